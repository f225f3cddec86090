"""Records what incidents did to a version's trees, which a later version with other pods cannot replay."""

from collections.abc import Collection, Mapping

from faultwatch.live.models.lineage import Lineage
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch_models import CompiledModel, Scenario
from faultwatch_models.incidents.replay import Stretch, replay

_MAX_STRETCHES = 16
"""For each tree, of those with an outage, and again of the others."""


def with_impacts(
    lineage: Lineage,
    outgoing: CompiledModel | None,
    trees: Collection[str],
    rates: Mapping[str, Scenario],
    snapshot: StateSnapshot,
    period: float,
) -> Lineage:
    """The lineage of a version that has these `trees`, and replaces `outgoing` now. `rates` is by tree."""
    now, impacts = snapshot.now, {}
    start = max(lineage.since or now, now - period)
    touched = {
        name
        for name, view in snapshot.views.items()
        if view.spans
        and (view.spans[-1].start > start or view.condition.is_unwell or view.condition.maintenance)
    }
    for name in trees:
        stretches = [each for each in lineage.impacts.get(name, ()) if each.end > now - period]
        tree = outgoing.trees.get(name) if outgoing else None
        if tree and start < now and not touched.isdisjoint(tree.inputs):
            for each in replay(tree, rates.get(name, Scenario()), snapshot.views, start, now):
                _append(stretches, each)
        outages = [each for each in stretches if each.severity.occurred][-_MAX_STRETCHES:]
        others = [each for each in stretches if not each.severity.occurred][-_MAX_STRETCHES:]
        if stretches:
            impacts[name] = sorted([*outages, *others])
    return lineage._replace(impacts=impacts, since=now)


def _append(stretches: list[Stretch], new: Stretch) -> None:
    if not new.impacts or new.start == new.end:
        return
    last = stretches[-1] if stretches else None
    if last and (last.end, last.severity, list(last.impacts)) == (new.start, new.severity, list(new.impacts)):
        stretches[-1] = last._replace(end=new.end)
    else:
        stretches.append(new)
