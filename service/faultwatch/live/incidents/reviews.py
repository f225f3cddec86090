"""What each incident did to a tree from its start to its end, and the downtime that it cost."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf
from operator import attrgetter
from typing import NamedTuple

from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.models.lineage import read_lineage
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.store.changes import StoredModel
from faultwatch_models.incidents.episodes import Episode
from faultwatch_models.incidents.impact import HARMLESS, Impact, Severity
from faultwatch_models.incidents.replay import Stretch, replay
from faultwatch_models.status.periods import Periods

# A replay begins this long before the first incident, to know the level from which the tree started.
_LEAD_SECONDS = 1e-3


class TreeReview(NamedTuple):
    key: AnalysisKey
    worst: Impact
    """With every component of the tree that the cause had out."""
    levels: Sequence[tuple[float, Severity]]
    """Each change of the tree's severity during the incident, whatever brought it about."""
    downtime: Periods


def reviews(
    episodes: Sequence[Episode],
    results: Mapping[AnalysisKey, Result],
    models: Mapping[str, StoredModel],
    snapshot: StateSnapshot,
) -> list[list[TreeReview]]:
    """For each episode, the trees that it touched. `results` are those of fault trees."""
    involving: dict[str, list[int]] = {}
    for index, episode in enumerate(episodes):
        for component in episode.components:
            involving.setdefault(component, []).append(index)
    found: list[list[TreeReview]] = [[] for _ in episodes]
    for key, result in results.items():
        tree = risk_of(result).tree
        lineage = read_lineage(models[key.model].lineage if key.model in models else "")
        recorded = lineage.impacts.get(key.name, ())
        former = (name for each in recorded for impact in each.impacts for name in impact.components)
        if not (indices := {index for name in {*tree.inputs, *former} for index in involving.get(name, ())}):
            continue
        start = min(episodes[index].start for index in indices) - _LEAD_SECONDS
        rates, own = replace(result.scenario, needs=snapshot.needs), [episodes[index] for index in indices]
        # A discovered tree had other components before its present version.
        since = min(max(start, lineage.since or start), snapshot.now)
        stretches = [
            *_filled(recorded, start, since),
            *replay(tree, rates, snapshot.views, since, snapshot.now, own),
        ]
        for index in indices:
            if review := _review(key, episodes[index], stretches, models.get(key.model)):
                found[index].append(review)
    return found


def _filled(recorded: Sequence[Stretch], start: float, end: float) -> Iterator[Stretch]:
    """The recorded stretches between two times, with harmless ones in the gaps."""
    for each in recorded:
        if each.end > start:
            if each.start > start:
                yield Stretch(start, each.start, HARMLESS, ())
            yield each
            start = each.end
    if start < end:
        yield Stretch(start, end, HARMLESS, ())


def _review(
    key: AnalysisKey, episode: Episode, stretches: Sequence[Stretch], model: StoredModel | None
) -> TreeReview | None:
    first = max(bisect_right(stretches, episode.start, key=attrgetter("start")) - 1, 0)
    last = bisect_right(stretches, episode.end, key=attrgetter("start"))
    during = stretches[first:last]
    # What was recorded for an earlier version of the tree names a service's instances.
    causes = {episode.cause, *episode.instances}
    own = [impact for each in during for impact in each.impacts if impact.cause in causes]
    if not own:
        return None
    components = tuple(sorted({name for impact in own for name in impact.components}))
    worst = max(own, key=attrgetter("severity"))._replace(components=components)
    # Each moment is charged to the tree's worst incident alone, so that none counts twice.
    charged = [each for each in during if each.impacts and each.impacts[0].cause in causes]
    downtime = Periods((each.start, each.end) for each in charged if each.severity.occurred)
    if model and key.name in model.earlier_outages:
        # As for the error budget, the time before a redesign is judged by the design that then held.
        earlier = Periods((began, ended) for began, ended in model.earlier_outages[key.name])
        downtime -= Periods([(-inf, model.replaced_at)])
        downtime |= earlier & Periods((each.start, each.end) for each in charged)
    before = stretches[first - 1].severity if first else HARMLESS
    return TreeReview(key, worst, list(_changes(before, during, episode.start)), downtime)


def _changes(before: Severity, during: Sequence[Stretch], start: float) -> Iterator[tuple[float, Severity]]:
    for each in during:
        if each.start >= start and each.severity != before:
            yield each.start, each.severity
        before = each.severity
