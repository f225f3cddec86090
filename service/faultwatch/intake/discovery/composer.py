"""Makes a discovered model, and the one entry of the log in which it and its observations take effect."""

import asyncio
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from faultwatch.config import Settings
from faultwatch.errors import Conflict
from faultwatch.intake.discovery.generations import Turnover, retire, with_joint_failures, with_past
from faultwatch.intake.discovery.past_impacts import with_impacts
from faultwatch.intake.discovery.sightings import Sighting, sighting_field, stored_sighting, warnings_field
from faultwatch.intake.discovery.single_points import single_points
from faultwatch.intake.observations import logged
from faultwatch.live.incidents.episodes import EpisodeCache
from faultwatch.live.models.compiler import overlay_of, unbuilt
from faultwatch.live.models.lineage import InventoryChange, Lineage, read_lineage
from faultwatch.live.replica import Replica
from faultwatch.store.changes import Change, Forgotten, StoredModel, Superseded, Withdrawn
from faultwatch.store.log import Field
from faultwatch_models import CompiledModel, InputError
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.errors import unknown
from faultwatch_models.inventory import Inventory, difference, notices, observations
from faultwatch_models.inventory.layout import missing_instance
from faultwatch_models.schema.needs import Ref
from faultwatch_models.status.condition import Status
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.observation import Observation
from faultwatch_models.status.reports import Report

_MAX_WARNINGS = 50
_NOT_FOUND = "the overlay names it, and discovery has not found it"

Past = Mapping[str, Collection[ImportedHistory]]


class Run(NamedTuple):
    """The part of a version that comes from a run of the source, and not from a change of overlay."""

    previous: Inventory | None
    past: Past
    fields: Sequence[Field]
    on_dated: Callable[[], object]
    """Called as the observations get their time, after which no older ones may be said again."""


class Version(NamedTuple):
    """A discovered model that has yet to be stored."""

    model: StoredModel
    sighting: Sighting
    observations: Sequence[Observation]
    warnings: Sequence[str]
    not_found: Sequence[str]
    """The names in the overlay that match nothing."""
    run: Run | None = None
    """None if it is the overlay that has changed."""


class Composer:
    def __init__(self, replica: Replica, settings: Settings) -> None:
        self._replica = replica
        self._settings = settings
        margin = settings.causes.notice_margin
        self._episodes = EpisodeCache(settings.learning.flap_gap, margin, replica.catalog)

    async def version(self, name: str, written: StoredModel | None, sighting: Sighting) -> Version:
        """An inventory under the overlay of `written`."""
        written, inventory = written or unbuilt(name), sighting.inventory
        model = await self._replica.compiler.compose(name, written, inventory)

        def read() -> Version:
            overlay = overlay_of(written)
            noticed = notices(inventory, overlay)
            warnings = [each.message for each in noticed]
            not_found = [each.name for each in noticed if each.kind == "not_found"]
            if len(warnings) > _MAX_WARNINGS:
                warnings[_MAX_WARNINGS:] = [f"there are {len(warnings) - _MAX_WARNINGS} more warnings"]
            return Version(model, sighting, observations(inventory, overlay), warnings, not_found)

        return await asyncio.to_thread(read)

    async def overlaid(
        self, name: str, written: StoredModel | None, sources: Collection[str]
    ) -> tuple[StoredModel | None, Version | None]:
        """The model to store when an overlay changes, and its version if the source has ever answered."""
        is_overlay = bool(written and written.discovered)
        if name not in sources:
            if is_overlay:
                problem = unknown("discovery source", name, sources)
                raise InputError(f"{problem}; list it under `discovery` in the config")
            return written, None
        if written and not is_overlay:
            raise Conflict(
                f"the model {name!r} is discovered; add `discover: {name}` to this one, or rename it"
            )
        sighting = await asyncio.to_thread(stored_sighting, self._replica.follower.contents.cursors, name)
        if sighting is None:
            return written, None
        version = await self.version(name, written, sighting)
        return version.model, version

    async def inherit(
        self, name: str, version: Version, outgoing: CompiledModel | None, compiled: CompiledModel
    ) -> tuple[str, list[str]]:
        """The lineage of a version, and the components that are forgotten with it."""
        catalog, snapshot, run = self._replica.catalog, self._replica.state.snapshot(), version.run
        old, new = catalog.models.get(name) or unbuilt(name), version.model
        inventory = version.sighting.inventory
        present, learning = set(new.components), self._settings.learning
        left = {
            each: old.groups.get(each)
            for each in old.components
            if each not in present and catalog.users[each].keys() == {name}
        }

        period, results = self._settings.budget.period, self._replica.quantifier.results
        rates = {
            key.name: each.scenario
            for key, each in results.items()
            if (key.model, key.section) == (name, TREES.section)
        }

        def group_of(service: str) -> str:
            members = inventory.services[service].instances if service in inventory.services else ()
            return next((new.groups[each] for each in members if each in new.groups), service)

        def work() -> tuple[Lineage, list[str]]:
            lineage = with_past(
                read_lineage(old.lineage), run.past if run else {}, group_of, snapshot.now, learning
            )
            turnover = Turnover(left, present, set(new.groups.values()))
            lineage, expired = retire(lineage, turnover, snapshot, learning, period)
            episodes = self._episodes.lasting_beyond(snapshot.now - period, snapshot)
            lineage = with_joint_failures(lineage, episodes, present)
            lineage = with_impacts(lineage, outgoing, compiled.trees, rates, snapshot, period)
            points = single_points(
                lineage.single_points, compiled, inventory, snapshot.now, by_inventory=bool(run)
            )
            changes = list(_changes(run.previous, inventory)) if run and run.previous else None
            return lineage._replace(single_points=points, changes=changes), expired

        lineage, expired = await asyncio.to_thread(work)
        timelines = self._replica.follower.ledger.timelines
        # What another source or model says of a component is not ours to drop.
        forgotten = [
            each
            for each in expired
            if each not in catalog.users
            and (each not in timelines or timelines[each].sources.keys() <= {name})
        ]
        return lineage.dump(), forgotten

    def entry(
        self, name: str, version: Version, forgotten: Sequence[str] = ()
    ) -> tuple[list[Change], list[Field]]:
        """All that is stored with a version, but for its model."""
        now, sighting = self._replica.clock(), version.sighting
        timelines, old = self._replica.follower.ledger.timelines, self._replica.catalog.models.get(name)
        fields, said = [warnings_field(name, version.warnings)], list(version.observations)
        if version.run:
            version.run.on_dated()
            sighting = sighting._replace(time=now)
            fields += [sighting_field(name, sighting), *version.run.fields]

        def current_report(component: str) -> Report | None:
            log = timelines[component].sources.get(name) if component in timelines else None
            return log.reports[-1] if log and log.reports and not log.reports[-1].has_ended(now) else None

        def report(observation: Observation) -> Report:
            made = Report.of(observation, now, sighting.ttl, sighting.forget_after)
            # A new overlay is no news from the source, so what follows from it goes stale no later.
            return made if version.run else made._replace(ttl=max(sighting.time + sighting.ttl - now, 0.0))

        if not version.run:
            said = [
                each
                for each in said
                if (last := current_report(each.component)) is None or last.status is not each.status
            ]
        inventory = sighting.inventory
        ended = set(old.components if old else ()).difference(version.model.components)
        # A workload is a component of its own only while it has no instances to stand for it.
        ended |= {
            n
            for n, each in inventory.services.items()
            if not (each.is_single or each.origin in inventory.silent)
        }
        ended -= {each.component for each in version.observations}
        not_found = set(version.not_found).intersection(version.model.components)
        heard = {each for each in not_found if each in timelines and timelines[each].sources.keys() - {name}}
        ended |= heard
        changes: list[Change] = [Forgotten(each) for each in forgotten]
        past = self._replica.follower.ledger.past_needs.versions
        if dropped := [(ref, until) for ref in map(Ref, forgotten) for until, _ in past.get(ref, ())]:
            changes.append(Superseded([], dropped))
        if pairs := [(component, name) for component in sorted(ended) if current_report(component)]:
            changes.append(Withdrawn(now, pairs))
        if said:
            changes.append(logged((each.component, name, report(each)) for each in said))
        # A report that has run out as it is made leaves its component unknown and stale, so no gate passes.
        unheard = [
            Observation(component=each, status=Status.UP, detail=_NOT_FOUND)
            for each in sorted(not_found - heard)
            if not current_report(each)
        ]
        if unheard:
            changes.append(logged((each.component, name, report(each)._replace(ttl=0.0)) for each in unheard))
        return changes, fields


def _changes(before: Inventory, after: Inventory) -> Iterator[InventoryChange]:
    for line in difference(before, after):
        subject = line.partition(": ")[0]
        instances = after.services[subject].instances if subject in after.services else ()
        yield InventoryChange(line, [subject, *instances, missing_instance(subject, 1)])
