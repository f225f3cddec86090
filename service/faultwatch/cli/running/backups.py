"""Commands that save the store to a file, and put it back."""

from pathlib import Path
from typing import Annotated

import typer

from faultwatch.cli.printing.terminal import AsJson, echo, print_json
from faultwatch.cli.running.serving import ConfigFile, DataDir, RedisUrl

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
