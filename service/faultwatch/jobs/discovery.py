"""Runs one discovery source, and keeps its model and observations in step with what it finds."""

import asyncio
import json
import logging
import time
from collections.abc import Iterable
from pathlib import Path

from faultwatch.doubts import Doubt
from faultwatch.intake.discovery.composer import Past, Run, Version
from faultwatch.intake.discovery.sightings import Sighting, inventory_key, stored_sighting
from faultwatch.intake.models import Registrar
from faultwatch.intake.observations import Intake
from faultwatch.jobs.drift import Drift
from faultwatch.jobs.runner import Runner
from faultwatch.live.models.compiler import overlay_of
from faultwatch.live.replica import Replica
from faultwatch.store import Store
from faultwatch.store.changes import StoredModel
from faultwatch.store.errors import StoreUnavailable
from faultwatch.store.log import Field
from faultwatch_collectors import Context, Source, Status, isolation
from faultwatch_models import FaultwatchError
from faultwatch_models.formatting import format_names
from faultwatch_models.inventory import Inventory, remember

logger = logging.getLogger(__name__)

_MAX_COMPILE_SECONDS = 60.0
"""For this long, the last observations are kept fresh while the model of newer ones is made."""


class SourceRunner(Runner):
    def __init__(
        self,
        source: Source,
        lease: str,
        folder: Path,
        store: Store,
        intake: Intake,
        replica: Replica,
        registrar: Registrar,
    ) -> None:
        super().__init__(source, lease, folder, store, intake)
        self.source = source
        self.may_begin = asyncio.Event()
        """Set once the models folder is read: a model without its overlay could be falsely red."""
        self._replica = replica
        self._registrar = registrar
        self._stored: Version | None = None

    @property
    def doubt(self) -> Doubt | None:
        model = self._replica.catalog.discovered.get(self.source.name)
        if model and model.lineage:
            return None
        reason = f": {self.last['error']}" if self.last["error"] else ""
        return Doubt(
            "collectors", f"the discovery source {self.source.name!r} has given no model yet{reason}"
        )

    def drop_cache(self) -> None:
        self._stored = None

    async def _run_once(self) -> bool:
        await self.may_begin.wait()
        leases = self._store.leases
        await self._replica.follower.catch_up()
        if self.last["last_run"] is None:
            self.last = await leases.run(self.lease) or self.last
        state = json.loads(self._replica.follower.contents.cursors.get(self.lease, "{}"))
        context, began = Context(self._intake.clock(), state, self._folder), time.monotonic()
        try:
            await self._follow(await isolation.discover(self.source, context), context)
            self._record_run(context, None)
        except StoreUnavailable:
            raise
        except Exception as error:
            if not isinstance(error, FaultwatchError):
                logger.exception("the inventory of %r could not be followed", self.source.name)
            self._record_run(context, error)
        self.seconds = time.monotonic() - began
        await self._store.log.append_if(leases.held(self.lease), [], [leases.new_run(self.lease, self.last)])
        return False

    async def _follow(self, found: Inventory, context: Context) -> None:
        for origin, reason in found.silent.items():
            if not any(reason in problem for problem in context.problems):
                context.warn(f"{origin} is silent, so what it reported stands and is stale: {reason}")
        state = self._store.leases.new_cursor(self.lease, json.dumps(context.state, allow_nan=False))
        renewing = asyncio.create_task(self._keep_fresh())
        try:
            async with self._registrar.discovery_lock:
                while not await self._store_inventory(found, context, state, renewing):
                    await self._replica.follower.catch_up()
        finally:
            renewing.cancel()

    async def _store_inventory(
        self, found: Inventory, context: Context, state: Field, renewing: asyncio.Task[None]
    ) -> bool:
        """Returns False if another replica has changed the model meanwhile."""
        source, name, composer = self.source, self.source.name, self._registrar.composer
        old, cursors = self._replica.catalog.models.get(name), self._replica.follower.contents.cursors
        if old and not old.discovered:
            raise FaultwatchError(
                f"a written model has the name {name!r}; add `discover: {name}` to it, remove it, "
                "or rename the source"
            )
        last = await asyncio.to_thread(stored_sighting, cursors, name)
        previous = last.inventory if last else None
        inventory = await asyncio.to_thread(self._remember, previous, found, context.now, old)
        inventory = self._with_probes(inventory, context.now)
        sighting = Sighting(inventory, context.now, source.time_to_live, source.forget_after)
        stored = self._stored
        if stored and old and _is_same(stored.model, old) and stored.sighting.inventory == inventory:
            version = stored._replace(sighting=sighting)
        else:
            version = await composer.version(name, old, sighting)
        past = {} if last else await self._past(inventory, context)
        version = version._replace(run=Run(previous, past, [state], renewing.cancel))
        if old and old.lineage and _is_same(version.model, old):
            changes, fields = composer.entry(name, version)
            if await self._store.log.append_if(self._store.leases.held(self.lease), changes, fields) is None:
                self.drop_cache()
                return True
        elif not await self._registrar.register_found(name, old, version):
            return False
        self._stored = version._replace(run=None)
        self._note_drift(version.not_found)
        return True

    def _note_drift(self, not_found: Iterable[str]) -> None:
        """A name in the overlay that nothing finds, and that no collector observes, needs a person."""
        view = self._replica.components.view
        drift = Drift(missing=frozenset(n for n in not_found if view(n).condition.status is Status.UNKNOWN))
        if drift.missing and drift != self.drift_check.drift:
            names = format_names(sorted(drift.missing))
            logger.warning("the overlay of %r names what has not been found: %s", self.source.name, names)
        self.drift_check.drift = drift

    def _remember(
        self, previous: Inventory | None, found: Inventory, now: float, model: StoredModel | None
    ) -> Inventory:
        overlay, source = overlay_of(model) if model else None, self.source
        return remember(
            previous, found, now, overlay, keep_calls=source.keep_calls, keep_gone=source.keep_gone
        )

    def _with_probes(self, inventory: Inventory, now: float) -> Inventory:
        """Mark the services that a collector or a person reports on by their own names."""
        timelines, services = self._replica.follower.ledger.timelines, dict(inventory.services)
        for name, service in inventory.services.items():
            logs = timelines[name].sources if name in timelines else {}
            is_probed = any(
                source != self.source.name and log.reports and not log.reports[-1].has_ended(now)
                for source, log in logs.items()
            )
            if is_probed != service.probed:
                services[name] = service.model_copy(update={"probed": is_probed})
        return inventory.model_copy(update={"services": services})

    async def _past(self, inventory: Inventory, context: Context) -> Past:
        try:
            return await isolation.recall(self.source, inventory, context)
        except FaultwatchError as error:
            logger.warning(
                "the past of %r was not read, so its rates start as guesses: %s", self.source.name, error
            )
            return {}

    async def _keep_fresh(self) -> None:
        """The source has answered, so the time that we take over its answer must not make anything stale."""
        name, replica = self.source.name, self._replica
        for _ in range(int(_MAX_COMPILE_SECONDS / self.source.interval)):
            await asyncio.sleep(self.source.interval / 2)
            stored, old = self._stored, replica.catalog.models.get(name)
            if not (stored and old and _is_same(stored.model, old)):
                return
            # What has gone stale is not renewed, and nothing is once a newer inventory is stored.
            views = replica.components.view
            fresh = [each for each in stored.observations if not views(each.component).condition.stale]
            key = inventory_key(name)
            unchanged = self._store.leases.new_cursor(key, replica.follower.contents.cursors.get(key, ""))
            try:
                await self._store.log.append_if(
                    unchanged, [self._intake.observed(fresh, replica.clock(), self.source)]
                )
            except StoreUnavailable:
                return
            await asyncio.sleep(self.source.interval / 2)


def _is_same(one: StoredModel, other: StoredModel) -> bool:
    return (one.document, one.overlay) == (other.document, other.overlay)
