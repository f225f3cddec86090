"""What each cause does to each tree now, cached for as long as the tree's result stands."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from faultwatch.live.incidents.episodes import EpisodeCache, is_planned_service
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.incidents.episodes import is_planned
from faultwatch_models.incidents.impact import Impact, components_by_cause, impacts


class _Cached(NamedTuple):
    result: Result
    causes: Collection[str]
    planned: set[str]
    services: dict[str, str]
    impacts: Sequence[Impact]


class ImpactCache:
    """Threads may share this: a race only repeats work."""

    def __init__(self, episodes: EpisodeCache) -> None:
        self.episodes = episodes
        self._cache: dict[AnalysisKey, _Cached] = {}

    def of(self, key: AnalysisKey, result: Result, snapshot: StateSnapshot) -> Sequence[Impact]:
        """Worst first. Empty unless the result is that of a fault tree with something out."""
        cached = self._cache.get(key)
        if not (cached and cached.result is result):
            cached = None
            if key.section != TREES.section or not risk_of(result).components_out:
                self.forget(key)
                return ()
        risk = risk_of(result)
        causes = cached.causes if cached else components_by_cause(risk, result.scenario).keys()
        planned, services = _planned(causes, result, snapshot), self._services(causes, snapshot)
        if not planned.isdisjoint(services):
            episodes = self.episodes.of_services(snapshot)
            planned |= {each.cause for each in episodes if is_planned_service(each, snapshot)}
        if not (cached and cached.planned == planned and cached.services == services):
            scenario = snapshot.around(result.scenario) if len(causes) > 1 else result.scenario
            found = impacts(risk, scenario, planned, services)
            cached = self._cache[key] = _Cached(result, causes, planned, services, found)
        return cached.impacts

    def _services(self, causes: Collection[str], snapshot: StateSnapshot) -> dict[str, str]:
        """For each of these causes that is part of a service's incident, that service."""
        if snapshot.needs.services.keys().isdisjoint(causes):
            return {}
        parts = ((part, each.cause) for each in self.episodes.of_services(snapshot) for part in each.parts)
        return {part.cause: service for part, service in parts if part.is_open and part.cause in causes}

    def forget(self, key: AnalysisKey) -> None:
        self._cache.pop(key, None)


def _planned(causes: Collection[str], result: Result, snapshot: StateSnapshot) -> set[str]:
    """A cause need not be in the tree, and then only the snapshot has its condition."""
    conditions = result.scenario.conditions
    return {cause for cause in causes if is_planned(conditions.get(cause) or snapshot.view(cause).condition)}
