"""All that bears on a permit: the analyses that it touches, and what is out, or will be, beneath them."""

import asyncio
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from faultwatch.live.models.catalog import Catalog, documents_for
from faultwatch.live.models.compiler import AnalysisKey, LiveAnalysis, LoadedModel
from faultwatch.live.replica import Replica
from faultwatch.live.state.permits import SOURCE_PREFIX
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.monitor import Monitor
from faultwatch.questions.overview import models_naming
from faultwatch.store.changes import Permit
from faultwatch_models import Condition, Model, Status
from faultwatch_models.analyses.event_trees.analysis import EventTreeAnalysis
from faultwatch_models.analyses.fault_trees.analysis import TreeAnalysis
from faultwatch_models.causes.dependents import Dependents


class Touched(NamedTuple):
    subject: LiveAnalysis
    model: Model
    inputs: frozenset[str]
    """Its components, and all that they need."""


class Scope(NamedTuple):
    """The analyses with a limit that some components can reach, on any shard."""

    analyses: Mapping[AnalysisKey, Touched]
    inputs: frozenset[str]
    documents: Mapping[str, tuple[str, ...]]
    """By model, what it was compiled from."""
    needs: Dependents
    trees: Mapping[str, Mapping[str, list[frozenset[str]]]]
    """By model and name, the components of every analysis with a limit in those models, touched or not."""

    def is_current(self, replica: Replica, components: Collection[str]) -> bool:
        """Whether the models that these components reach, and all needs, are still those that were read."""
        needs = replica.components.dependents()
        return needs is self.needs and _documents(replica, _reached(needs, components)) == self.documents

    def inputs_by_tree(self) -> dict[tuple[str, str], frozenset[str]]:
        """By model and name. A fault tree and an event tree may share a name."""
        found: dict[tuple[str, str], frozenset[str]] = {}
        for key, each in self.analyses.items():
            known = found.get((key.model, key.name))
            found[key.model, key.name] = known | each.inputs if known else each.inputs
        return found


class Departure(NamedTuple):
    """A component of a permit that is not where the permit noted it."""

    component: str
    model: str
    tree: str | None
    """None if the tree has gone too. Any tree of the model may then be its successor."""


class Window(NamedTuple):
    component: str
    start: float
    end: float
    source: str


@dataclass(frozen=True)
class Situation:
    """One moment of the state, as far as it concerns a scope. Threads may share it."""

    scope: Scope
    snapshot: StateSnapshot
    start: float
    end: float
    conditions: Mapping[str, Condition]
    """Health only: maintenance is in `windows` and `held`."""
    windows: frozenset[Window]
    held: Mapping[str, Permit]
    """By component, its open permit."""
    returning: Mapping[str, Permit]
    unseen: frozenset[str]
    """Those that are stale, or that something should observe and nothing does."""
    unmodelled: Mapping[str, Permit]
    """By component, an open permit that had it in one of these trees, which it has left."""

    @property
    def out_at_start(self) -> frozenset[str]:
        """What planned work has out."""
        in_windows = (each.component for each in self.windows if each.start <= self.start)
        return frozenset([*self.held, *self.returning, *in_windows])

    def has_work_of(self, other: "Situation") -> bool:
        """Whether the same planned work is in both, or less in this."""
        return (
            self.windows <= other.windows
            and self.unmodelled.keys() <= other.unmodelled.keys()
            and self.returning.keys() <= other.returning.keys() | other.held.keys()
            and all(name in other.held and other.held[name].id == p.id for name, p in self.held.items())
        )

    def has_health_of(self, other: "Situation") -> bool:
        return self.conditions == other.conditions and self.unseen == other.unseen


def _has_limit(subject: LiveAnalysis) -> bool:
    analysis = subject.analysis
    if isinstance(analysis, EventTreeAnalysis):
        return any(end.threshold is not None for end in analysis.definition.end_states.values())
    return isinstance(analysis, TreeAnalysis)


def _reached(needs: Dependents, components: Collection[str]) -> set[str]:
    return {each for name in components for each in needs.of(name)}


def _documents(replica: Replica, components: Collection[str]) -> dict[str, tuple[str, ...]]:
    names = sorted(models_naming(replica.catalog, components))
    return {name: documents_for(name, replica.catalog.models) for name in names}


async def scope_of(replica: Replica, components: Collection[str]) -> Scope:
    needs = replica.components.dependents()
    reached = _reached(needs, components)
    documents = _documents(replica, reached)
    models: Sequence[LoadedModel] = await asyncio.gather(*map(replica.models.get, documents))
    analyses, trees = {}, dict[str, dict[str, list[frozenset[str]]]]()
    for loaded in models:
        for key, subject in loaded.subjects.items():
            if not _has_limit(subject):
                continue
            trees.setdefault(key.model, {}).setdefault(key.name, []).append(subject.components)
            if not subject.components.isdisjoint(reached):
                inputs = needs.needed_by(subject.components) if needs.graph else subject.components
                analyses[key] = Touched(subject, loaded.compiled.model, inputs)
    all_inputs = frozenset(components).union(*(each.inputs for each in analyses.values()))
    return Scope(analyses, all_inputs, documents, needs, trees)


def departures(catalog: Catalog, scope: Scope, permit: Permit) -> Iterator[Departure]:
    """In the permit's own scope, all of them. In another, only those of that scope's models are true."""
    noted = {model for model, _, _ in permit.inputs}
    for model, tree, names in permit.inputs:
        trees = scope.trees.get(model, {})
        if model not in catalog.models:
            # It was renamed if another model has taken the component up.
            heirs = [each for name in scope.trees.keys() - noted for each in scope.trees[name].values()]
        else:
            heirs = [trees[tree]] if tree in trees else list(trees.values())
        for name in names:
            if all(scope.needs.of(name).isdisjoint(components) for each in heirs for components in each):
                yield Departure(name, model, tree if tree in trees else None)


def situation_of(monitor: Monitor, scope: Scope, start: float, end: float, without: str = "") -> Situation:
    """For the time from `start` to `end`, and as if the permit with the id `without` were not there."""
    snapshot, ledger = monitor.replica.state.snapshot(), monitor.replica.follower.ledger
    conditions, windows = dict[str, Condition](), set[Window]()
    for name in scope.inputs:
        if (view := snapshot.views.get(name)) is None:
            continue
        condition = view.condition
        conditions[name] = condition._replace(maintenance=False) if condition.maintenance else condition
        if view.windows and name in ledger.timelines:
            for source, log in ledger.timelines[name].sources.items():
                if not source.startswith(SOURCE_PREFIX):
                    windows.update(Window(name, *each[:2], source) for each in log.windows(snapshot.now))
    held, returning, unmodelled = dict[str, Permit](), dict[str, Permit](), dict[str, Permit]()
    touched = {(key.model, tree) for key in scope.analyses for tree in (key.name, None)}
    for permit in sorted(ledger.permits.active.values(), key=lambda each: each.end):
        if permit.id == without:
            continue
        if permit.is_open(snapshot.now):
            held |= dict.fromkeys(scope.inputs.intersection(permit.components), permit)
            if any(model in scope.trees for model, _, _ in permit.inputs):
                left = departures(monitor.replica.catalog, scope, permit)
                unmodelled |= {each.component: permit for each in left if (each.model, each.tree) in touched}
        elif not scope.inputs.isdisjoint(snapshot.needs.out_with(frozenset(permit.components))):
            awaiting = monitor.returns.awaiting(permit, snapshot.now)
            returning |= dict.fromkeys(scope.inputs.intersection(awaiting), permit)
    silent = {
        name
        for name in scope.inputs & monitor.returns.probed
        if snapshot.condition(name).health is Status.UNKNOWN
    }
    return Situation(
        scope,
        snapshot,
        start,
        end,
        conditions,
        frozenset(each for each in windows if (each.start < end or each.start <= start) and each.end > start),
        held,
        returning,
        frozenset(silent.union(name for name, each in conditions.items() if each.stale)),
        unmodelled,
    )
