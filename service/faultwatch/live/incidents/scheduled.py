"""The outages that maintenance windows will bring, kept current in the background for this shard's trees."""

import asyncio
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from faultwatch.live.models.compiler import AnalysisKey, LiveAnalysis
from faultwatch.live.replica import Replica
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch_models import CompiledTree
from faultwatch_models.analyses.fault_trees.analysis import TreeAnalysis
from faultwatch_models.incidents.episodes import is_planned, is_unwell
from faultwatch_models.incidents.scheduled import ScheduledOutage, Work, scheduled_outages

Outages = dict[AnalysisKey, Sequence[ScheduledOutage]]


class _Cached(NamedTuple):
    tree: CompiledTree
    work: Mapping[str, Work]
    outages: Sequence[ScheduledOutage]


class ScheduledOutages:
    """A tree is looked at again only when it or its windows change. Threads may share this."""

    def __init__(self, replica: Replica) -> None:
        self.current: Outages = {}
        """Those that windows alone bring. It is replaced and never changed."""
        self._replica = replica
        self._cache: dict[AnalysisKey, _Cached] = {}
        self._inputs: object = None

    async def refresh(self) -> None:
        replica = self._replica
        work, subjects = self.work(replica.state.snapshot()), dict(replica.quantifier.subjects)
        if (inputs := (work, subjects)) != self._inputs:
            self.current = await asyncio.to_thread(self.by_windows, subjects, work)
            self._inputs = inputs
        for key in self._cache.copy():
            if key.model not in replica.catalog.models:
                self._cache.pop(key, None)

    def work(self, snapshot: StateSnapshot) -> dict[str, Work]:
        """Of every component that has an open or coming window."""
        return {name: Work(view.windows) for name, view in snapshot.views.items() if view.windows}

    def by_windows(self, subjects: Mapping[AnalysisKey, LiveAnalysis], work: Mapping[str, Work]) -> Outages:
        """The outages that windows alone bring."""
        found: Outages = {}
        for key, tree, own in _touched(subjects, work):
            cached = self._cache.get(key)
            if not (cached and cached.tree is tree and cached.work == own):
                cached = self._cache[key] = _Cached(tree, own, scheduled_outages(tree, own))
            if cached.outages:
                found[key] = cached.outages
        return found


def unless_restored(
    subjects: Mapping[AnalysisKey, LiveAnalysis], work: Mapping[str, Work], snapshot: StateSnapshot
) -> Outages:
    """The further outages that windows will bring if what has failed stays so."""
    found: Outages = {}
    for key, tree, own in _touched(subjects, work):
        conditions = ((name, snapshot.view(name).condition) for name in tree.triggers)
        if failed := {name: each for name, each in conditions if is_unwell(each) and not is_planned(each)}:
            found[key] = scheduled_outages(tree, own, failed)
    return found


def _touched(
    subjects: Mapping[AnalysisKey, LiveAnalysis], work: Mapping[str, Work]
) -> Iterable[tuple[AnalysisKey, CompiledTree, dict[str, Work]]]:
    """Each fault tree that has a component which the work takes out, with that part of the work."""
    taken_out_by: dict[str, list[str]] = {}
    for name, each in work.items():
        for component in (name, *each.dependents):
            taken_out_by.setdefault(component, []).append(name)
    for key, subject in subjects.items():
        if isinstance(subject.analysis, TreeAnalysis):
            tree = subject.analysis.tree
            if own := {
                name for each in tree.triggers.keys() & taken_out_by.keys() for name in taken_out_by[each]
            }:
                yield key, tree, {name: work[name] for name in own}
