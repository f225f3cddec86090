"""The outages that maintenance windows will bring."""

import asyncio
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from math import inf
from typing import NamedTuple

from faultwatch.live.models.compiler import AnalysisKey, LiveAnalysis
from faultwatch.live.results.quantifier import Quantifier
from faultwatch.live.state.layered_map import changed_keys
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.state.views import ComponentView
from faultwatch_models import CompiledTree
from faultwatch_models.analyses.fault_trees.analysis import TreeAnalysis
from faultwatch_models.causes.dependents import Dependents
from faultwatch_models.incidents.episodes import is_planned
from faultwatch_models.incidents.scheduled import ScheduledOutage, Work, scheduled_outages
from faultwatch_models.status.periods import Interval

Outages = dict[AnalysisKey, Sequence[ScheduledOutage]]


class _Cached(NamedTuple):
    tree: CompiledTree
    work: Work
    outages: Sequence[ScheduledOutage]


class ScheduledOutages:
    """A tree is looked at again only when it, its windows or the needs change."""

    def __init__(self, snapshot: Callable[[], StateSnapshot], quantifier: Quantifier) -> None:
        self._snapshot = snapshot
        self._quantifier = quantifier
        self._cache: dict[AnalysisKey, _Cached] = {}
        self._last: tuple[object, Outages] = None, {}
        self._windows: tuple[Mapping[str, ComponentView], Mapping[str, Sequence[Interval]]] = {}, {}
        """The views that were last looked at, and the windows in them."""

    async def refresh(self) -> None:
        """Work ahead, so that a scrape has only the latest changes left."""
        await asyncio.to_thread(self.of_shard, dict(self._quantifier.subjects), self._snapshot())

    def of_shard(
        self, subjects: Mapping[AnalysisKey, LiveAnalysis], snapshot: StateSnapshot, seconds: float = inf
    ) -> Outages:
        """Those that windows alone bring. The trees that are not reached in time keep their last ones."""
        work, deadline = self.work(snapshot), time.monotonic() + seconds
        inputs, found = self._last
        if inputs != (work, subjects):
            found = self.by_windows(subjects, work, deadline)
            if time.monotonic() < deadline:
                self._last = (work, subjects), found
            self._cache = {key: each for key, each in self._cache.copy().items() if key in subjects}
        return found

    def work(self, snapshot: StateSnapshot) -> Work:
        views, windows = self._windows
        changed = ((name, snapshot.view(name).windows) for name in changed_keys(views, snapshot.views))
        if new := {name: found for name, found in changed if found or name in windows}:
            windows = {name: found for name, found in {**windows, **new}.items() if found}
        self._windows = snapshot.views, windows
        return Work(windows, snapshot.needs)

    def by_windows(
        self, subjects: Mapping[AnalysisKey, LiveAnalysis], work: Work, deadline: float = inf
    ) -> Outages:
        """The outages that windows alone bring. Threads may ask: a race only repeats work."""
        found: Outages = {}
        for key, tree, own in _touched(subjects, work):
            cached = self._cache.get(key)
            if not (cached and cached.tree is tree and cached.work == own) and time.monotonic() < deadline:
                cached = self._cache[key] = _Cached(tree, own, scheduled_outages(tree, own))
            if cached and cached.outages:
                found[key] = cached.outages
        return found


def unless_restored(
    subjects: Mapping[AnalysisKey, LiveAnalysis], work: Work, snapshot: StateSnapshot
) -> Outages:
    """The further outages that windows will bring if what has failed stays so."""
    conditions = ((name, view.condition) for name, view in snapshot.views.items())
    failed = {name: each for name, each in conditions if each.is_unwell and not is_planned(each)}
    reaching = _by_dependent(failed, work.dependents)
    found: Outages = {}
    for key, tree, own in _touched(subjects, work):
        if names := _bearing_on(tree, reaching):
            found[key] = scheduled_outages(tree, own, {name: failed[name] for name in names})
    return found


def _touched(
    subjects: Mapping[AnalysisKey, LiveAnalysis], work: Work
) -> Iterator[tuple[AnalysisKey, CompiledTree, Work]]:
    """Each fault tree that has a component which the work may take out, with that part of the work."""
    if not (reaching := _by_dependent(work.windows, work.dependents)):
        return
    for key, subject in subjects.items():
        if isinstance(subject.analysis, TreeAnalysis) and (
            own := _bearing_on(subject.analysis.tree, reaching)
        ):
            yield (
                key,
                subject.analysis.tree,
                Work({name: work.windows[name] for name in own}, work.dependents),
            )


def _by_dependent(names: Iterable[str], dependents: Dependents) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name in names:
        for dependent in dependents.of(name):
            found.setdefault(dependent, []).append(name)
    return found


def _bearing_on(tree: CompiledTree, by_dependent: Mapping[str, Sequence[str]]) -> set[str]:
    return {
        name for component in tree.triggers.keys() & by_dependent.keys() for name in by_dependent[component]
    }
