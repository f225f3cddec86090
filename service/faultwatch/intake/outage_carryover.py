"""A new version of a model inherits its trees' past outages: a redesign does not refund error budget."""

from math import inf

from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.store.changes import StoredModel
from faultwatch_models import CompiledModel
from faultwatch_models.forecast.occurrence import occurrence
from faultwatch_models.status.periods import Periods


def carry_over_outages(
    old: StoredModel,
    before: CompiledModel,
    new: StoredModel,
    after: CompiledModel,
    snapshot: StateSnapshot,
    period: float,
) -> StoredModel:
    start = snapshot.now - period
    earlier, differs = {}, False
    # New needs can turn a past failure into a symptom of planned work, which these views do not yet show.
    has_other_needs = _needs(before) != _needs(after)
    for name in before.trees.keys() & after.trees.keys():
        by_old, by_new = (
            occurrence(each.trees[name], snapshot.views, start, snapshot.now).periods
            for each in (before, after)
        )
        differs |= by_old.intervals != by_new.intervals or (has_other_needs and bool(by_old))
        if name in old.earlier_outages:
            inherited = Periods((began, ended) for began, ended in old.earlier_outages[name] if ended > start)
            by_old = (by_old - Periods([(-inf, old.replaced_at)])) | inherited
        earlier[name] = by_old.intervals
    # If both versions see the same past, it stays open to history that is imported later.
    if not differs:
        return new._replace(replaced_at=old.replaced_at, earlier_outages=old.earlier_outages)
    return new._replace(replaced_at=snapshot.now, earlier_outages=earlier)


def _needs(compiled: CompiledModel) -> dict[str, object]:
    return {name: each.needs for name, each in compiled.model.components.items() if each.needs}
