"""Keeps the stored models in step with the files of a folder. A broken file leaves its last good version."""

import asyncio
import logging
import os
import time
from collections.abc import Mapping
from hashlib import sha256
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from faultwatch.doubts import Doubt
from faultwatch.intake.models import RefusedModels, Registrar
from faultwatch.jobs.lease_holder import LeaseHolder
from faultwatch.live.replica import Replica
from faultwatch.store.changes import StoredModel
from faultwatch_models import InputError, Problem
from faultwatch_models.formats.loading import MODEL_SUFFIXES
from faultwatch_models.formats.text import read_bytes

logger = logging.getLogger(__name__)

_LEASE = "folder"

# A large folder is looked at less often, so that looking takes about 1% of the time.
_SECONDS_A_FILE = 0.001

_source = attrgetter("file", "checksum", "document")

Listing = Mapping[str, tuple[int, ...]]


def list_models(folder: Path) -> Listing:
    """Each model file, with enough to tell that it changed. Links are followed, as ConfigMaps need."""
    listing: dict[str, tuple[int, ...]] = {}
    try:
        with os.scandir(folder) as entries:
            for entry in entries:
                if entry.name.lower().endswith(MODEL_SUFFIXES) and not entry.name.startswith("."):
                    listing[entry.name] = _signature(entry)
    except OSError as error:
        message = f"the models folder cannot be read: {error.strerror}"
        raise InputError(Problem(message, file=str(folder))) from None
    return dict(sorted(listing.items()))


def _signature(entry: os.DirEntry[str]) -> tuple[int, ...]:
    try:
        status = entry.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class _ParsedFile(NamedTuple):
    name: str
    model: StoredModel


class FolderSync:
    def __init__(self, folder: Path, replica: Replica, registrar: Registrar, holder: LeaseHolder) -> None:
        self.doubt: Doubt | None = None
        self.errors: Mapping[str, str] = {}
        """By file, why it is not running."""
        self._folder = folder
        self._replica = replica
        self._registrar = registrar
        self._lease_holder = holder
        self._not_before = 0.0
        self._last_listing: Listing | None = None
        self._synced: tuple[Listing, int] | None = None
        self._parsed: dict[str, tuple[tuple[int, ...], _ParsedFile | str]] = {}
        holder.want(_LEASE, self._on_lease_gained)

    def _on_lease_gained(self) -> None:
        """A store that was restored may hold other models at the same revision."""
        self._synced = None

    async def poll(self) -> None:
        if _LEASE not in self._lease_holder.held:
            self.errors, self._last_listing, self._synced = {}, None, None
            return
        if (began := time.monotonic()) < self._not_before:
            return
        try:
            listing = await asyncio.to_thread(list_models, self._folder)
        except InputError as error:
            # A volume that is not mounted must not pass for a folder that was emptied.
            self._synced = None
            self._set_errors({".": str(error)})
            return
        self._not_before = began + len(listing) * _SECONDS_A_FILE
        # A file that is being written may be valid and yet half there, so it must first hold still.
        steady, self._last_listing = self._last_listing is None or self._last_listing == listing, listing
        if steady and self._synced != (listing, self._replica.catalog.revision):
            await self._replica.follower.catch_up()
            revision = self._replica.catalog.revision
            self._set_errors(await self._sync(listing))
            self._synced = listing, revision

    def _set_errors(self, errors: Mapping[str, str]) -> None:
        for file, error in errors.items():
            if self.errors.get(file) != error:
                logger.error("%s", error)
        self.errors = errors

    async def _sync(self, listing: Listing) -> dict[str, str]:
        stored = self._replica.catalog.models
        running = {model.file: _ParsedFile(name, model) for name, model in stored.items() if model.file}
        outcomes = await asyncio.gather(
            *(self._read(file, listing[file], running.get(file)) for file in listing)
        )
        self._parsed = {
            file: (listing[file], outcome) for file, outcome in zip(listing, outcomes, strict=True)
        }
        errors = {file: outcome for file, (_, outcome) in self._parsed.items() if isinstance(outcome, str)}
        # A file that is running keeps its name against a newcomer, and a broken one keeps it too.
        wanted = {running[file].name: running[file].model for file in errors.keys() & running.keys()}
        good = [outcome for outcome in outcomes if isinstance(outcome, _ParsedFile)]
        good.sort(key=lambda each: each.name not in stored or stored[each.name].file != each.model.file)
        for name, model in good:
            if (rival := wanted.setdefault(name, model)) is not model:
                file = str(model.file)
                errors[file] = f"{file}: the model {name!r} is already defined in {rival.file}"
        changes: dict[str, StoredModel | None] = {
            name: model
            for name, model in wanted.items()
            if name not in stored or _source(stored[name]) != _source(model)
        }
        for file, (name, _) in running.items():
            if name not in wanted and file not in errors:
                changes[name] = None
        return errors | await self._apply(changes)

    async def _read(
        self, file: str, signature: tuple[int, ...], running: _ParsedFile | None
    ) -> _ParsedFile | str:
        if file in self._parsed and self._parsed[file][0] == signature:
            return self._parsed[file][1]
        try:
            content = await asyncio.to_thread(read_bytes, self._folder / file)
            checksum = sha256(content).hexdigest()
            if running and running.model.checksum == checksum:
                return running
            name, model = await self._replica.compiler.read(content, file, Path(file).stem, force_name=False)
        except InputError as error:
            return str(error)
        return _ParsedFile(name, model._replace(file=file, checksum=checksum))

    async def _apply(self, changes: Mapping[str, StoredModel | None]) -> dict[str, str]:
        """Register all at once, since files may have changed together. Returns why any were refused."""
        stored, waiting, errors = self._replica.catalog.models, dict(changes), {}
        while waiting:
            try:
                await self._registrar.register(waiting)
            except RefusedModels as refusal:
                for name, error in refusal.reasons.items():
                    errors[str((waiting.pop(name) or stored[name]).file)] = str(error)
            else:
                for name, model in waiting.items():
                    what = f"loaded from {model.file}" if model else "went with its file"
                    logger.info("model %r %s", name, what)
                break
        return errors
