"""When models change, their old needs are stored for as long as an outage on record was judged by them."""

from collections.abc import Iterator, Mapping
from math import inf, nextafter

from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.state.views import UNSEEN, ComponentView
from faultwatch.store.changes import Superseded
from faultwatch_models.causes.dependencies import Dependencies, Past
from faultwatch_models.causes.episodes import Margins, Seen
from faultwatch_models.schema.needs import Graph, Node, Ref
from faultwatch_models.status.periods import Periods

MAX_VERSIONS = 256
"""Of one component or gate. Beyond that, the oldest go."""


def superseded(
    old: Graph, new: Graph, past: Past, snapshot: StateSnapshot, margins: Margins, reorder_window: float
) -> list[Superseded]:
    """The change to store with models whose needs are `new`; none if there is nothing to keep or drop."""
    if old == new:
        return []
    before, after = Dependencies(old, {}).versions, Dependencies(new, {}).versions
    nodes = []
    for ref in before:
        # Needs that are stated for the first time hold for the past too.
        is_first = ref not in past and not old[ref].needs and ref in after and bool(new[ref].needs)
        if not is_first and old[ref] != (new[ref] if ref in after else Node()):
            last = past[ref][-1][0] if ref in past else -inf
            nodes.append((ref, max(snapshot.now, nextafter(last, inf)), old[ref]))
    margin = margins.notice_margin + margins.recovery_margin
    dropped = list(_unused(Dependencies(old, past), past, snapshot, margin, reorder_window)) if past else []
    return [Superseded(nodes, dropped)] if nodes or dropped else []


def _unused(
    dependencies: Dependencies, past: Past, snapshot: StateSnapshot, margin: float, reorder_window: float
) -> Iterator[tuple[Ref, float]]:
    """The versions in whose time nothing failed that they bear on, and for which no late news is expected."""
    settled = snapshot.now - reorder_window - margin
    is_any_settled = any(versions[0][0] < settled for versions in past.values())
    outages = _outages_concerned(dependencies, snapshot.views) if is_any_settled else {}
    for ref, versions in past.items():
        start = -inf
        for index, (until, _) in enumerate(versions):
            is_needed = until >= settled or outages.get(ref, Periods()).reaching(
                start - margin, until + margin
            )
            if not is_needed or index <= len(versions) - MAX_VERSIONS:
                yield ref, until
            start = until


def _outages_concerned(dependencies: Dependencies, views: Mapping[str, ComponentView]) -> dict[Ref, Periods]:
    """For each node: its outages, those of what needs it, and the failures on a place that it shares.

    On a place that is not observed, one member's being up rules the place out as the cause of the others.
    """
    below: dict[Ref, Periods] = {}
    for group in reversed(dependencies.groups):
        own = (views.get(ref.name, UNSEEN) for ref in group if not ref.model)
        parts = [Seen.of(view.spans, view.imported).unwell for view in own]
        dependents = {each for ref in group for each in dependencies.dependents.get(ref, ())}
        parts += [below[each] for each in dependents.difference(group)]
        below |= dict.fromkeys(group, Periods(interval for part in parts for interval in part))
    found, beside = {}, dict[Ref, Periods]()
    for group in dependencies.groups:
        cycle = dependencies.cycle_of(group[0])
        for ref in group:
            places = (each for each in dependencies.needed[ref] if not (each.model or each in cycle))
            shared = Periods(interval for place in places for interval in beside[place])
            found[ref] = below[ref] | shared
            is_observed = ref.name in views and not views[ref.name].suspicions
            beside[ref] = shared if is_observed else shared | below[ref]
    return found
