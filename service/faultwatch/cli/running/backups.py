"""Commands that save the store to a file, put it back, and recover it after a loss."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from faultwatch.cli.client import DEFAULT_URL, Url, call_api
from faultwatch.cli.printing.terminal import AsJson, echo, print_json
from faultwatch.cli.running.serving import ConfigFile, DataDir, RedisUrl
from faultwatch_models import InputError
from faultwatch_models.formatting import format_names

if TYPE_CHECKING:
    from faultwatch.live.state.holdings import DiscardedJson
    from faultwatch.live.state.recovery import RecoveryReply

commands = typer.Typer()


def _print_discarded(lost: "DiscardedJson | None") -> None:
    if lost is None:
        echo("No running replica remembers the state before the loss, so what went with it is unknown.")
        return
    rows = {
        "Components that were down, and are not shown so any more": lost["downs"],
        "Models that are gone or of another version, until the models folder has them again": lost["models"],
        "Components that lose a maintenance window": lost["windows"],
    }
    for title, names in rows.items():
        if names:
            echo(f"{title} ({len(names)}): {format_names(names)}.")
    for permit in lost["permits"]:
        echo(
            f"The permit {permit['id']} of {permit['holder']} for {format_names(permit['components'])} is "
            "lost or cut short. Others may be let in, so have its holder ask again."
        )
    if not (any(rows.values()) or lost["permits"]):
        echo("No down, model or window was discarded.")


@commands.command(epilog="Example: faultwatch backup faultwatch.backup --data-dir ./faultwatch-data")
def backup(
    file: Annotated[Path, typer.Argument(help="The file to write.")],
    config: ConfigFile = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    as_json: AsJson = False,
) -> None:
    """Save the whole store to a file. The service may be running."""
    import asyncio

    from faultwatch.config import load_config
    from faultwatch.store.opening import save_backup

    settings = load_config(config, {"data_dir": data_dir, "redis_url": redis_url}, collectors=False).settings
    size = asyncio.run(save_backup(settings, file))
    if as_json:
        print_json({"file": str(file), "bytes": size})
    else:
        echo(f"Saved the store to {file} ({size:,} bytes).")


@commands.command(epilog="Example: faultwatch restore faultwatch.backup --redis-url redis://127.0.0.1:6379/0")
def restore(
    file: Annotated[Path, typer.Argument(help="A file that `backup` wrote.")],
    replace: Annotated[bool, typer.Option("--replace", help="Discard what the store holds.")] = False,
    config: ConfigFile = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    as_json: AsJson = False,
) -> None:
    """Put a backup into a store, in one step. Replicas that are running reload it."""
    import asyncio

    from faultwatch.config import load_config
    from faultwatch.live.state.recovery import restore_over
    from faultwatch.store.location import Location
    from faultwatch.store.opening import opened
    from faultwatch_models.formats.text import read_bytes

    settings = load_config(config, {"data_dir": data_dir, "redis_url": redis_url}, collectors=False).settings
    content, place = read_bytes(file), Location.of(settings).store
    is_new = settings.redis_url is None and not settings.data_dir.exists()

    async def put_back() -> "DiscardedJson | None":
        async with opened(settings, share=True) as (store, _):
            return await restore_over(store, content, str(file), replace=replace)

    lost = asyncio.run(put_back())
    if as_json:
        print_json({"file": str(file), "restored": True, "store": place, "discarded": lost})
        return
    echo(f"Restored {place} from {file}.")
    if is_new:
        echo(
            "That folder is new. To restore a service's store, give its --config, --data-dir or --redis-url."
        )
    else:
        _print_discarded(lost)


@commands.command(epilog="Example: faultwatch recover --keep")
def recover(
    keep: Annotated[
        bool, typer.Option("--keep", help="Write back what the replica at --url remembers, models included.")
    ] = False,
    accept: Annotated[bool, typer.Option("--accept", help="Go on from the store as it is.")] = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Decide, for all replicas, how to go on after the store has lost data."""
    if keep == accept:
        raise InputError("give either --keep, to write back what the replica remembers, or --accept")
    reply: RecoveryReply = call_api(url, "POST", "/recover", decision="keep" if keep else "accept")
    if as_json:
        print_json(reply)
    elif reply["recovered"]:
        echo(f"Recovered the store. Models: {reply['models']}. Components: {reply['components']}.")
        _print_discarded(reply.get("discarded"))
    else:
        echo("The store has no loss to recover from. Nothing was changed.")
