"""Commands that save the store to a file, put it back, and recover it after a loss."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from faultwatch.cli.client import DEFAULT_URL, Url, call_api
from faultwatch.cli.printing.terminal import AsJson, echo, print_json
from faultwatch.cli.running.serving import ConfigFile, DataDir, RedisUrl
from faultwatch_models import InputError

if TYPE_CHECKING:
    from faultwatch.live.state.recovery import RecoveryReply

commands = typer.Typer()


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
    from faultwatch.store.opening import restore_backup

    settings = load_config(config, {"data_dir": data_dir, "redis_url": redis_url}, collectors=False).settings
    asyncio.run(restore_backup(settings, file, replace=replace))
    if as_json:
        print_json({"file": str(file), "restored": True})
    else:
        echo(f"Restored the store from {file}.")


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
    else:
        echo("The store has no loss to recover from. Nothing was changed.")
