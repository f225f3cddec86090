"""From settings to a store: the user's Redis, or else the embedded server."""

import asyncio
import os
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from uuid import uuid4

from faultwatch.config import Settings
from faultwatch.store import Store, backup
from faultwatch.store.connection import connect
from faultwatch.store.embedded import DataDirInUse, EmbeddedServer
from faultwatch.store.location import Location
from faultwatch_models import InputError, Problem


@asynccontextmanager
async def opened(
    settings: Settings, *, share: bool = False
) -> AsyncIterator[tuple[Store, EmbeddedServer | None]]:
    """With `share`, an embedded server that a service is running is used, and left running."""
    async with AsyncExitStack() as stack:
        server = None
        if settings.redis_url is not None:
            passwords = settings.secret("redis_password"), settings.secret("sentinel_password")
            client = connect(settings.redis_url.get_secret_value(), *passwords)
            store = Store(client, uuid4().hex, settings.redis_min_replicas)
        else:
            server = EmbeddedServer(settings.data_dir)
            stack.callback(server.stop)
            try:
                await asyncio.to_thread(server.start)
            except DataDirInUse:
                if not share:
                    raise
            # Only one service can use the folder, so the leases of a killed one may be taken over at once.
            store = Store(connect(server.url), "embedded", diagnose=server.diagnose)
        store.location = Location.of(settings)
        stack.push_async_callback(store.close)
        yield store, server


async def save_backup(settings: Settings, file: Path) -> int:
    """Returns the file's size. An older file of that name is replaced only by a whole new one."""
    if settings.redis_url is None and not settings.data_dir.is_dir():
        raise InputError(f"there is no store in {settings.data_dir}; give --data-dir or --redis-url")
    async with opened(settings, share=True) as (store, _):
        content = await backup.back_up(store)
    await asyncio.to_thread(_write, file, content)
    return len(content)


def _write(file: Path, content: bytes) -> None:
    partial = file.parent / f".{file.name}.{uuid4().hex}"
    try:
        with partial.open("xb") as output:
            partial.chmod(0o600)
            output.write(content)
            output.flush()
            os.fsync(output.fileno())
        partial.replace(file)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise InputError(Problem(f"cannot be written: {error.strerror}", file=str(file))) from None
