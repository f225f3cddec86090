"""Which permits must give way, in a tree where some were granted above the limit.

A repair is harmless only while its component stays down. So each permit is judged again, in the order of the
grants, beside what is down and the earlier permits that stand. Every replica has the same order.
"""

from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.permits.check import Displaced, harm
from faultwatch.permits.situation import Situation
from faultwatch.permits.what_if import Reading, Supposition
from faultwatch.store.changes import Permit
from faultwatch_models import Level


def displaced(live: Supposition, situation: Situation, renewed: Permit | None = None) -> Displaced:
    """`renewed` is a permit that the situation leaves out."""
    by_component = {**situation.returning, **situation.held}
    if renewed:
        by_component |= dict.fromkeys(renewed.components, renewed)
    excused = {(model, tree) for each in by_component.values() for model, tree, *_ in each.excused}
    return {
        key: _in_tree(live, situation, key, {n: p for n, p in by_component.items() if n in touched.inputs})
        for key, touched in situation.scope.analyses.items()
        if (key.model, key.name) in excused
    }


def _in_tree(
    live: Supposition, situation: Situation, key: AnalysisKey, by_component: dict[str, Permit]
) -> dict[str, list[Reading]]:
    permits = {each.id: each for each in by_component.values() if each.max_level != "red"}
    # Windows and permits with the limit red give way to nothing.
    out = {each.component for each in situation.windows if each.start <= situation.start}
    out.update(name for name, each in by_component.items() if each.id not in permits)
    found, strictest = {}, Level.RED
    for permit in sorted(permits.values(), key=lambda each: (each.start, each.id)):
        limit = min(strictest, Level[permit.max_level.upper()])
        if readings := harm(live, situation, permit, key, limit, frozenset(out)):
            found[permit.id] = readings
            continue
        out.update(name for name, each in by_component.items() if each.id == permit.id)
        if permit.is_open(situation.snapshot.now):
            strictest = limit
    return found
