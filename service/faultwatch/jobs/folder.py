"""Keeps the stored models in step with the files of a folder.

A broken file leaves its last good version. A file that vanishes leaves its model until that is green.
"""

import asyncio
import logging
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from faultwatch.doubts import Doubt
from faultwatch.intake.models import RefusedModels, Registrar
from faultwatch.jobs.dropped_risk import Dropped, Trees, dropped, ignored, is_out, trees_of
from faultwatch.jobs.folder_files import FolderFiles, Listing, ParsedFile
from faultwatch.jobs.lease_holder import LeaseHolder
from faultwatch.jobs.staging import Staged, Staging, in_parts
from faultwatch.live.replica import Replica
from faultwatch.logs import encodable
from faultwatch.store.changes import StoredModel
from faultwatch_models import InputError, Problem
from faultwatch_models.formats.foreign import foreign_file_warning
from faultwatch_models.formats.loading import MODEL_SUFFIXES

logger = logging.getLogger(__name__)

_LEASE = "folder"

# A large folder is looked at less often, so that looking takes about 1% of the time.
_SECONDS_A_FILE = 0.001
# Each file's status is a system call, which holds up the threads at work. So a folder at rest waits longer.
_PAUSES_AT_REST = 3
_SLOW_POLL_SECONDS = 0.5


def list_models(folder: Path) -> Listing:
    """Each model file, with enough to tell that it changed. Links are followed, as ConfigMaps need."""
    return list_folder(folder).models


class FolderListing(NamedTuple):
    models: Listing
    foreign: Sequence[Problem]
    """A warning for each file that its suffix shows to be another program's model."""


def list_folder(folder: Path) -> FolderListing:
    try:
        with os.scandir(folder) as entries:
            visible = {entry.name: entry for entry in entries if not entry.name.startswith(".")}
    except OSError as error:
        message = f"the models folder cannot be read: {error.strerror}"
        raise InputError(Problem(message, file=str(folder))) from None
    models, foreign = {}, []
    for name in sorted(visible):
        if name.lower().endswith(MODEL_SUFFIXES):
            models[name] = _signature(visible[name])
        elif (warning := foreign_file_warning(encodable(name))) and not visible[name].is_dir(
            follow_symlinks=False
        ):
            foreign.append(warning)
    return FolderListing(models, foreign)


def _signature(entry: os.DirEntry[str]) -> tuple[int, ...]:
    try:
        status = entry.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _source(model: StoredModel) -> tuple[str | None, str, str]:
    """What its file decides. The rest of a discovered model moves with the inventory."""
    return model.file, model.checksum, model.overlay or model.document


def _heirs(
    gone: Iterable[str], stored: Mapping[str, StoredModel], wanted: Mapping[str, StoredModel]
) -> dict[str, str]:
    """For each model that was renamed, its new name: that of the same file, or of one with the same bytes."""
    by_file = {model.file: name for name, model in wanted.items()}
    by_content = {model.checksum: name for name, model in wanted.items()}
    found = {name: by_file.get(stored[name].file) or by_content.get(stored[name].checksum) for name in gone}
    return {name: heir for name, heir in found.items() if heir}


class FolderSync:
    def __init__(self, folder: Path, replica: Replica, registrar: Registrar, holder: LeaseHolder) -> None:
        self.doubt: Doubt | None = None
        self.errors: Mapping[str, str] = {}
        """By file, why it is not running, or what went with its last reload."""
        self.warnings: Sequence[str] = []
        """About files that run all the same, or that are another program's. They raise no alert."""
        self.is_syncing = False
        """Whether this replica holds the lease and has looked. Only then do its doubt and errors count."""
        self.has_loaded = False
        """Whether it has once dealt with every file: each model runs, or its error is known."""
        self.folder = folder
        self._replica = replica
        self._registrar = registrar
        self._lease_holder = holder
        self._not_before = 0.0
        self._last_listing: Listing | None = None
        self._synced: tuple[Listing, int] | None = None
        self._files = FolderFiles(folder, replica.compiler)
        self._parsing_warnings: Sequence[str] = []
        self._file_errors: Mapping[str, str] = {}
        self.dropped: dict[str, list[Dropped]] = {}
        self._is_waiting = False
        self._staging = Staging(replica.compiler)
        self._is_compiling = False
        holder.want(_LEASE, self._on_lease_gained)

    def _on_lease_gained(self) -> None:
        """A store that was restored may hold other models at the same revision."""
        self._synced = None

    def inherit(self, warnings: Mapping[str, Sequence[Dropped]]) -> None:
        """Keep another replica's warnings that end with a recovery, in case the lease comes here."""
        if _LEASE not in self._lease_holder.held:
            self.dropped = {name: [each for each in found if each.out] for name, found in warnings.items()}

    async def poll(self) -> None:
        """At a start, it returns only once no file is being compiled."""
        await self._look()
        while self._is_compiling and not self.has_loaded:
            await asyncio.sleep(_SLOW_POLL_SECONDS)
            await self._look()

    async def _look(self) -> None:
        if _LEASE not in self._lease_holder.held:
            self._is_compiling = self.is_syncing = False
            self.errors, self.doubt, self._last_listing, self._synced = {}, None, None, None
            return
        if (began := time.monotonic()) < self._not_before:
            return
        try:
            listing, foreign = await asyncio.to_thread(list_folder, self.folder)
        except InputError as error:
            # A volume that is not mounted must not pass for a folder that was emptied.
            self._keep_all(str(error))
            return
        self._not_before = began + len(listing) * _SECONDS_A_FILE
        # A file that is being written may be valid and yet half there, so it must first hold still.
        steady, self._last_listing = self._last_listing is None or self._last_listing == listing, listing
        if not steady:
            return
        if (
            self._is_waiting
            or self._is_compiling
            or self._synced != (listing, self._replica.catalog.revision)
        ):
            await self._replica.follower.catch_up()
            catalog = self._replica.catalog
            if not listing and (kept := sorted(name for name, each in catalog.models.items() if each.file)):
                self._set_warnings(list(map(str, foreign)))
                self._keep_all(
                    f"{self.folder}: the models folder is empty, but its models still run ({len(kept)}); "
                    f"put the files back, or delete each, as in `{self._registrar.delete_command(kept[0])}`"
                )
                return
            revision = catalog.revision
            self._file_errors = await self._sync(listing)
            self.doubt, self._synced = None, (listing, revision)
            self.has_loaded = self.has_loaded or not self._is_compiling
        else:
            self._not_before = began + len(listing) * _SECONDS_A_FILE * _PAUSES_AT_REST
        self._set_warnings([*self._parsing_warnings, *map(str, foreign)])
        self._set_errors(self._file_errors)

    def _keep_all(self, problem: str) -> None:
        """The folder as a whole is at fault, so nothing is removed."""
        self._synced, self._file_errors = None, {".": problem}
        self._is_compiling, self.has_loaded = False, True
        has_models = any(model.file for model in self._replica.catalog.models.values())
        self.doubt = Doubt("models", problem) if has_models else None
        self._set_errors(self._file_errors)

    def _set_warnings(self, warnings: Sequence[str]) -> None:
        for warning in sorted(set(warnings) - set(self.warnings)):
            logger.warning("%s", warning)
        self.warnings = warnings

    def _set_errors(self, file_errors: Mapping[str, str]) -> None:
        errors = dict(file_errors)
        for name, found in list(self.dropped.items()):
            model = self._replica.catalog.models.get(name)
            found[:] = [
                each for each in found if not each.out or any(is_out(self._replica, c) for c in each.out)
            ]
            if found and model and model.file:
                errors.setdefault(model.file, f"{model.file}: {'; '.join(each.message for each in found)}")
            else:
                del self.dropped[name]
        for file, error in errors.items():
            if self.errors.get(file) != error:
                logger.error("%s", error)
        self.errors, self.is_syncing = errors, True

    async def _sync(self, listing: Listing) -> dict[str, str]:
        stored = self._replica.catalog.models
        running = {model.file: ParsedFile(name, model) for name, model in stored.items() if model.file}
        outcomes = await self._files.read_all(listing, running)
        errors = {file: outcome for file, outcome in outcomes.items() if isinstance(outcome, str)}
        # A file that is running keeps its name against a newcomer, and a broken one keeps it too.
        wanted = {running[file].name: running[file].model for file in errors.keys() & running.keys()}
        good = [outcome for outcome in outcomes.values() if isinstance(outcome, ParsedFile)]
        good.sort(key=lambda each: each.name not in stored or stored[each.name].file != each.model.file)
        self._parsing_warnings = [str(each.warning) for each in good if each.warning]
        for name, model, _ in good:
            if (rival := wanted.setdefault(name, model)) is not model:
                file = str(model.file)
                errors[file] = f"{file}: the model {name!r} is already defined in {rival.file}"
        changes: dict[str, StoredModel | None] = {
            name: model
            for name, model in wanted.items()
            if name not in stored or _source(stored[name]) != _source(model)
        }
        gone = {name: str(each.file) for name, each in stored.items() if each.file and name not in wanted}
        heirs = _heirs(gone, stored, wanted)
        changes |= dict.fromkeys(heirs)
        kept = {}
        for name in gone.keys() - heirs.keys():
            if gone[name] in errors:
                continue
            if reason := await self._reason_to_keep(name):
                kept[gone[name]] = f"{gone[name]}: {reason}"
            else:
                changes[name] = None
        self._is_waiting = bool(kept)
        staged = await self._staging.stage(stored, changes, heirs)
        self._is_compiling = len(staged.changes) < len(changes)
        return errors | kept | await self._reload(staged, heirs)

    async def _reason_to_keep(self, name: str) -> str | None:
        trees = await trees_of(self._replica, name)
        if trees is not None and all(tree.level == "green" for tree in trees.values()):
            return None
        return (
            f"the file has gone, but the model {name!r} stays until its trees are green; "
            f"put the file back, or run `{self._registrar.delete_command(name)}`"
        )

    async def _reload(self, staged: Staged, heirs: Mapping[str, str]) -> dict[str, str]:
        """Apply changes, and note what they take out of sight. Returns why any were refused."""
        replica = self._replica
        before: dict[str, Trees] = {}
        meant: dict[str, set[str]] = {}
        for name, model in staged.changes.items():
            if name in replica.catalog.models and (model or name in heirs):
                before[heirs.get(name, name)] = await trees_of(replica, name) or {}
                meant[heirs.get(name, name)] = await ignored(replica, name, model) if model else set()
        errors: dict[str, str] = {}
        for part in in_parts(staged.changes, replica.catalog.models, heirs):
            errors |= await self._apply(staged._replace(changes=part), heirs)
        for name, trees in before.items():
            if name in replica.catalog.models and (after := await trees_of(replica, name)) is not None:
                earlier = [each for each in self.dropped.get(name, ()) if not each.is_back_in(after)]
                lasting = [each for each in earlier if each.out]
                self.dropped[name] = [*lasting, *dropped(replica, trees, after, meant[name])]
        return errors

    async def _apply(self, staged: Staged, heirs: Mapping[str, str]) -> dict[str, str]:
        """Register all at once, since files may have changed together. Returns why any were refused."""
        stored, waiting, errors = self._replica.catalog.models, dict(staged.changes), {}
        while waiting:
            try:
                await self._registrar.register(waiting, precompiled=staged.compiled)
            except RefusedModels as refusal:
                for name, error in refusal.reasons.items():
                    errors[str((waiting.pop(name) or stored[name]).file)] = str(error)
                for name, heir in heirs.items():
                    if heir in refusal.reasons:
                        waiting.pop(name, None)
            else:
                for name, model in waiting.items():
                    what = f"loaded from {model.file}" if model else "went with its file"
                    logger.info("model %r %s", name, what)
                break
        return errors
