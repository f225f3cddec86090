"""The models folder at a start, which is in doubt for as long as a file has neither a model nor an error."""

import asyncio
from collections.abc import Collection
from contextlib import suppress

from faultwatch.jobs.folder import FolderSync, list_models
from faultwatch.jobs.folder_reports import FolderReports
from faultwatch.live.replica import Replica
from faultwatch_models import InputError


class FolderLoading:
    def __init__(self, sync: FolderSync, reports: FolderReports, replica: Replica) -> None:
        self.is_done = False
        self._sync = sync
        self._reports = reports
        self._replica = replica
        self._files: Collection[str] = ()

    def missing_files(self) -> list[str]:
        """Those whose models are still awaited. Threads may ask."""
        running = {model.file for model in list(self._replica.catalog.models.values())}
        return [each for each in self._files if each not in running]

    async def wait(self) -> None:
        """After a loss of data nothing loads until a person decides, for which the replica must be ready."""
        follower = self._replica.follower
        await follower.progress.until(lambda: self.is_done or follower.doubt is not None)

    async def poll(self) -> None:
        """The first need not be enough: the store may fail it, or another replica may hold the lease."""
        if self.is_done:
            await self._sync.poll()
            return
        with suppress(InputError):  # The sync reports it.
            self._files = list(await asyncio.to_thread(list_models, self._sync.folder))
        await self._sync.poll()
        if not self._sync.has_loaded and self.missing_files():
            await self._reports.poll()
            if not self._reports.is_loaded_elsewhere:
                return
            await self._replica.follower.catch_up()
        self.is_done, self._files = True, ()
        self._replica.follower.progress.notify()
