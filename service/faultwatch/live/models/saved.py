"""Reads and writes the stored cache of compiled models in batches. Trouble with it only costs time."""

import asyncio
import logging
from itertools import islice

from faultwatch.store.compiled import CompiledModels
from faultwatch.store.errors import StoreUnavailable

logger = logging.getLogger(__name__)

_BATCH = 200


class SavedEntries:
    def __init__(self, store: CompiledModels) -> None:
        self._store = store
        self._wanted: dict[str, asyncio.Future[str]] = {}
        self._unwritten: dict[str, str] = {}
        self._reading: asyncio.Task[None] | None = None
        self._writing: asyncio.Task[None] | None = None
        self._is_pruned = False

    async def get(self, name: str) -> str:
        """A model's entry, which has yet to be checked; empty if there is none."""
        if name not in self._wanted:
            self._wanted[name] = asyncio.get_running_loop().create_future()
        if self._reading is None or self._reading.done():
            self._reading = asyncio.create_task(self._read())
        return await asyncio.shield(self._wanted[name])

    def put(self, name: str, entry: str) -> None:
        """Store an entry soon, or delete it if it is empty."""
        self._unwritten[name] = entry
        if self._writing is None or self._writing.done():
            self._writing = asyncio.create_task(self._write())

    async def _read(self) -> None:
        while names := list(islice(self._wanted, _BATCH)):
            try:
                entries = await self._store.read(names)
            except StoreUnavailable as error:
                logger.debug("compiled models could not be read: %s", error)
                names = list(self._wanted)
                entries = [""] * len(names)
            for name, entry in zip(names, entries, strict=True):
                self._wanted.pop(name).set_result(entry)

    async def _write(self) -> None:
        try:
            while names := list(islice(self._unwritten, _BATCH)):
                await self._store.write({name: self._unwritten.pop(name) for name in names})
                if not self._is_pruned:
                    # A replica may have stopped between the removal of a model and that of its entry.
                    await self._store.prune()
                    self._is_pruned = True
        except StoreUnavailable as error:
            logger.debug("compiled models could not be stored: %s", error)
            self._is_pruned = False
