"""Makes replicas agree on trouble with the models folder. Each stores its report, and reads the others'."""

import asyncio
import json
import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from faultwatch.doubts import Doubt
from faultwatch.jobs.dropped_risk import Dropped
from faultwatch.jobs.folder import FolderSync
from faultwatch.jobs.folder_differences import Difference, FolderScan
from faultwatch.live.replica import Replica
from faultwatch.store import Store

logger = logging.getLogger(__name__)

# Replicas that share a folder differ from the running models until the one that syncs it has seen a change.
_GRACE_SECONDS = 2.0
_SECONDS_A_FILE = 0.005


class Report(NamedTuple):
    replica: str
    differences: Mapping[str, Difference]
    syncs: bool = False
    """Whether this is the replica that syncs its folder. Only that one has the fields below."""
    problem: str | None = None
    errors: Mapping[str, str] = {}
    dropped: Mapping[str, Sequence[Dropped]] = {}
    file_warnings: Sequence[str] = ()

    @classmethod
    def parse(cls, text: str) -> "Report":
        replica, differences, syncs, problem, errors, dropped, *later = json.loads(text)
        warnings = {
            model: [Dropped(tree, name, frozenset(out), message) for tree, name, out, message in rows]
            for model, rows in dropped.items()
        }
        files = {file: Difference(*row) for file, row in differences.items()}
        return cls(replica, files, syncs, problem, errors, warnings, *later)

    def text(self) -> str:
        return json.dumps(self, default=sorted)


class FolderReports:
    """A replica with no folder has no `sync`, and only reads."""

    def __init__(self, sync: FolderSync | None, store: Store, replica: Replica) -> None:
        self._sync = sync
        self._scan = FolderScan(sync.folder) if sync else None
        self._board = store.folder_reports
        self._replica = replica
        self._own = Report(f"{store.location.url} on {store.location.host}", {})
        self._others: list[Report] = []
        self._of_syncer = Report("", {})
        self._differs_since: dict[str, float] = {}
        self._warnings: Mapping[str, str] = {}
        self._not_before = 0.0

    @property
    def doubt(self) -> Doubt | None:
        if self._sync and self._sync.is_syncing:
            return self._sync.doubt
        return Doubt("models", self._of_syncer.problem) if self._of_syncer.problem else None

    @property
    def errors(self) -> dict[str, str]:
        """By file: why it is not running, what went with its last reload, or which replica has another."""
        errors = self._sync.errors if self._sync and self._sync.is_syncing else self._of_syncer.errors
        return {**self._warnings, **errors}

    @property
    def file_warnings(self) -> Sequence[str]:
        """These raise no alert."""
        return self._sync.warnings if self._sync and self._sync.is_syncing else self._of_syncer.file_warnings

    @property
    def is_loaded_elsewhere(self) -> bool:
        """A replica reports that it syncs only once it has dealt with every file."""
        return any(each.syncs for each in self._others)

    async def differences(self) -> list[tuple[str, Difference]]:
        """Each file that is not the one that runs, in this replica's folder just now or in another's."""
        found = list((await self._scan_folder()).items())
        return found + [each for report in self._others for each in self._still_differing(report)]

    async def poll(self) -> None:
        if self._replica.follower.problem:
            return
        sync, now = self._sync, time.monotonic()
        if self._scan and now >= self._not_before:
            found = await self._scan_folder()
            self._not_before = now + self._scan.size * _SECONDS_A_FILE
            self._differs_since = since = {file: self._differs_since.get(file, now) for file in found}
            grace = 0.0 if sync and sync.is_syncing else _GRACE_SECONDS
            lasting = {file: found[file] for file in found if now - since[file] >= grace}
            self._own = self._own._replace(differences=lasting)
        own = self._own
        if sync and sync.is_syncing and sync.has_loaded:
            problem = sync.doubt.detail if sync.doubt else None
            own = own._replace(
                syncs=True,
                problem=problem,
                errors=sync.errors,
                dropped=sync.dropped,
                file_warnings=sync.warnings,
            )
        self._others = list(map(Report.parse, await self._board.exchange(own.text() if sync else None)))
        reports = [own, *self._others]
        # While the lease moves, the last report stands. With no folder here, there may never be another.
        last = self._of_syncer if sync else Report("", {})
        self._of_syncer = next((each for each in reports if each.syncs), last)
        if sync and not sync.is_syncing:
            sync.inherit(self._of_syncer.dropped)
        warnings = dict(self._disagreements(reports))
        for warning in sorted(set(warnings.values()) - set(self._warnings.values())):
            logger.warning("%s", warning)
        self._warnings = warnings

    async def _scan_folder(self) -> dict[str, Difference]:
        if self._scan is None:
            return {}
        return await asyncio.to_thread(self._scan.differences, self._running())

    def _running(self) -> dict[str, str]:
        return {each.file: each.checksum for each in self._replica.catalog.models.values() if each.file}

    def _still_differing(self, report: Report) -> list[tuple[str, Difference]]:
        """A file may have been loaded since the report was made."""
        running = self._running() if report.differences else {}
        return [
            (file, each) for file, each in report.differences.items() if each.checksum != running.get(file)
        ]

    def _disagreements(self, reports: Sequence[Report]) -> Iterator[tuple[str, str]]:
        """A file that the syncing replica has too is either on its way, or has an error of its own."""
        shared = self._of_syncer.differences
        for report in sorted(reports, key=lambda each: each.replica):
            for file, difference in self._still_differing(report):
                if file not in shared or shared[file].checksum != difference.checksum:
                    yield (
                        file,
                        f"{file}: the models folder of the replica {report.replica} differs here from the "
                        "running models, which change if it takes over; give every replica the same files",
                    )
