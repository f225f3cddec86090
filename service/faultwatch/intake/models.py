"""Registers and removes models. A change is checked and compiled, and then stored whole or not at all."""

import asyncio
import os
from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import replace
from urllib.parse import quote

from faultwatch.config import Settings
from faultwatch.errors import Conflict, NotReady
from faultwatch.intake.discovery.composer import Composer, Version
from faultwatch.intake.discovery.sightings import sighting_field, warnings_field
from faultwatch.intake.model_conflicts import Changes, refusals
from faultwatch.intake.needs_carryover import superseded
from faultwatch.intake.outage_carryover import carry_over_outages
from faultwatch.live.models.cache import Documents
from faultwatch.live.models.catalog import documents_for, with_dependents
from faultwatch.live.models.compiler import LoadedModel
from faultwatch.live.replica import Replica
from faultwatch.store.changes import Change, StoredModel, Superseded
from faultwatch.store.log import ChangeLog
from faultwatch_models import FaultwatchError, InputError


class RefusedModels(FaultwatchError):
    def __init__(self, reasons: Mapping[str, InputError]) -> None:
        self.reasons = reasons
        """For each change that cannot be made, why."""
        super().__init__("\n".join(map(str, reasons.values())))


class Registrar:
    def __init__(
        self,
        log: ChangeLog,
        replica: Replica,
        settings: Settings,
        sources: Callable[[], Awaitable[Collection[str]]],
    ) -> None:
        """`sources` gives the names of the discovery sources that any replica runs."""
        self.composer = Composer(replica, settings)
        self.discovery_lock = asyncio.Lock()
        """Held while a discovered model is made, so that churn cannot starve a change of its overlay."""
        self._sources = sources
        self._log = log
        self._replica = replica
        self._shard = settings.shard
        self._limits = settings.limits
        self._margins = settings.causes
        self._reorder_window = settings.retention.reorder_window
        self._budget_period = settings.budget.period
        self._folder = settings.models
        self._url = str(settings.external_url or f"http://{settings.listen}").rstrip("/")
        self._has_tokens = bool(settings.tokens())
        self._lock = asyncio.Lock()

    async def register(
        self, changes: Changes, *, from_api: bool = False, precompiled: Mapping[Documents, LoadedModel] = {}
    ) -> None:
        """Returns once this replica has the results. Of a discovered model, only the overlay changes."""
        catalog = self._replica.catalog
        names = [
            name
            for name, model in changes.items()
            if name in catalog.discovered or (model and model.discovered)
        ]
        if not names:
            await self._register(changes, from_api, precompiled, {}, {})
            return
        async with self.discovery_lock:
            while True:
                await self._replica.follower.catch_up()
                bases = {name: catalog.models.get(name) for name in names}
                resolved, versions, reasons = dict(changes), {}, {}
                for name in names:
                    try:
                        resolved[name], version = await self.composer.overlaid(
                            name, changes[name], await self._sources()
                        )
                    except InputError as error:
                        reasons[name] = with_file(error, written.file if (written := changes[name]) else None)
                        continue
                    if version:
                        versions[name] = version
                if reasons:
                    raise RefusedModels(reasons)
                if await self._register(resolved, from_api, precompiled, bases, versions):
                    return

    async def register_found(self, name: str, base: StoredModel | None, version: Version) -> bool:
        """Store what a source has found, unless its model is no longer `base`. Hold `discovery_lock`."""
        return await self._register({name: version.model}, False, {}, {name: base}, {name: version})

    async def _register(
        self,
        changes: Changes,
        from_api: bool,
        precompiled: Mapping[Documents, LoadedModel],
        bases: Changes,
        versions: Mapping[str, Version],
    ) -> bool:
        """Returns False if a stored model is not the one in `bases`, from which its change was made."""
        replica, catalog = self._replica, self._replica.catalog
        compiled = dict(precompiled)
        outgoing: dict[Documents, LoadedModel | None] = {}
        checked_against = None
        with replica.models.reusing(compiled):
            # Compiling may take long, so it is done outside the lock, and other changes may come between.
            while True:
                async with self._lock:
                    await replica.follower.catch_up()
                    if any(catalog.models.get(name) != base for name, base in bases.items()):
                        return False
                    # A restore brings a new ledger, and may bring other models at the same revision.
                    if (stored := (catalog.revision, replica.follower.ledger)) != checked_against:
                        await self._check(changes, from_api)
                        checked_against = stored
                    after = {name: model for name, model in {**catalog.models, **changes}.items() if model}
                    affected = with_dependents(changes, after) & after.keys()
                    needed = {name: documents_for(name, after) for name in affected}
                    missing = {name: each for name, each in needed.items() if each not in compiled}
                    replaced = self._replaced(changes)
                    if not missing and all(each in outgoing for each in replaced.values()):
                        before = {name: outgoing[each] for name, each in replaced.items()}
                        loaded = {name: compiled[each] for name, each in needed.items()}
                        if await self._store(catalog.revision, changes, before, loaded, versions):
                            break
                compiled.update(await self._compile(missing, changes, after))
                await self._load_outgoing(changes, outgoing)
        for name in filter(self._shard.owns, affected & catalog.models.keys()):
            await replica.models.get(name)
        # A source's next run need not wait for slow trees.
        if not any(version.run for version in versions.values()):
            await replica.quantifier.settled(lambda key, _: key.model in affected)
        return True

    def _replaced(self, changes: Changes) -> dict[str, Documents]:
        """The stored versions that these changes put new ones in place of."""
        stored = self._replica.catalog.models
        return {
            name: documents_for(name, stored) for name, model in changes.items() if model and name in stored
        }

    async def _load_outgoing(self, changes: Changes, found: dict[Documents, LoadedModel | None]) -> None:
        """Add the versions that are to be replaced; None for one that cannot be compiled."""
        stored = self._replica.catalog.models
        for name, model in changes.items():
            if model and name in stored:
                documents = documents_for(name, stored)
                try:
                    found[documents] = await self._replica.models.get(name)
                except NotReady:
                    found[documents] = None

    async def _store(
        self,
        revision: int,
        changes: Changes,
        before: Mapping[str, LoadedModel | None],
        after: Mapping[str, LoadedModel],
        versions: Mapping[str, Version],
    ) -> bool:
        final = {
            name: model and await self._with_past_outages(name, model, before.get(name), after[name])
            for name, model in changes.items()
        }
        forgotten: dict[str, list[str]] = {}
        for name, version in versions.items():
            outgoing = loaded.compiled if (loaded := before.get(name)) else None
            lineage, forgotten[name] = await self.composer.inherit(
                name, version, outgoing, after[name].compiled
            )
            final[name] = (final[name] or version.model)._replace(lineage=lineage)
        more: list[Change] = [*await self._past_needs(changes)]
        fields = []
        for name, version in versions.items():
            own_changes, own_fields = self.composer.entry(name, version, forgotten[name])
            more += own_changes
            fields += own_fields
        for name, model in changes.items():
            if name in self._replica.catalog.discovered and not (model and model.discovered):
                fields += [sighting_field(name, None), warnings_field(name, ())]
        if arrival := await self._log.register(revision, final, *more, fields=fields):
            await self._replica.follower.reached(arrival)
        return arrival is not None

    async def _past_needs(self, changes: Changes) -> list[Superseded]:
        replica, catalog = self._replica, self._replica.catalog
        after = {name: model for name, model in {**catalog.models, **changes}.items() if model}
        old, past = catalog.needs, replica.follower.ledger.past_needs.versions
        new = await asyncio.to_thread(catalog.needs_index.graph, after)
        arguments = old, new, past, replica.state.snapshot(), self._margins, self._reorder_window
        return await asyncio.to_thread(superseded, *arguments)

    async def _with_past_outages(
        self, name: str, model: StoredModel, before: LoadedModel | None, after: LoadedModel
    ) -> StoredModel:
        if (old := self._replica.catalog.models.get(name)) is None:
            return model
        snapshot = self._replica.state.snapshot()
        arguments = old, (before or after).compiled, model, after.compiled, snapshot, self._budget_period
        return await asyncio.to_thread(carry_over_outages, *arguments)

    def delete_command(self, name: str) -> str:
        """What a person runs to remove a model whose file has gone."""
        command = f"curl -X DELETE {self._url}/api/v1/models/{quote(name, safe='')}"
        return f'{command} -H "Authorization: Bearer $FAULTWATCH_TOKEN"' if self._has_tokens else command

    async def _check(self, changes: Changes, from_api: bool) -> None:
        in_folder = await self._in_folder(changes) if from_api else ()
        catalog = self._replica.catalog
        if reasons := refusals(catalog, changes, self._limits, from_api=from_api, in_folder=in_folder):
            raise RefusedModels(reasons)

    async def _in_folder(self, changes: Changes) -> list[str]:
        """The models that come from the folder. One whose file has left it may be removed."""
        found = []
        for name, model in changes.items():
            old = self._replica.catalog.models.get(name)
            if self._folder and old and old.file:
                is_written = model is not None and bool(model.overlay or not model.discovered)
                if is_written or await asyncio.to_thread(os.path.lexists, self._folder / old.file):
                    found.append(name)
        return found

    async def _compile(
        self, documents: Mapping[str, Documents], changes: Changes, after: Mapping[str, StoredModel]
    ) -> dict[Documents, LoadedModel]:
        work = map(self._replica.compiler.compile, documents.values())
        outcomes = dict(zip(documents, await asyncio.gather(*work, return_exceptions=True), strict=True))
        compiled, reasons = {}, dict[str, InputError]()
        for name, outcome in outcomes.items():
            if isinstance(outcome, LoadedModel):
                compiled[documents[name]] = outcome
            elif not isinstance(outcome, InputError):
                raise outcome
            elif name in changes:
                reasons[name] = with_file(outcome, after[name].file)
            else:
                for culprit in (each for each in changes if name in with_dependents([each], after)):
                    message = f"model {name!r} transfers to {culprit!r}, and would break: {outcome}"
                    reasons.setdefault(culprit, Conflict(message))
        if reasons:
            raise RefusedModels(reasons)
        return compiled


def with_file(error: InputError, file: str | None) -> InputError:
    """The same error, with `file` as the place of each problem that names none."""
    return InputError(*(replace(each, file=each.file or file) for each in error.problems))
