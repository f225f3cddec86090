"""The rates that had been learned by past times. All trees share each component's evidence."""

from array import array
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from faultwatch.live.state.learners import Learners
from faultwatch.live.state.past import PastViews
from faultwatch.live.state.rates import PLAIN_READINGS, Rates
from faultwatch.live.state.snapshot import Group, StateSnapshot
from faultwatch.live.state.views import ComponentView
from faultwatch_models.engine.results import Floats
from faultwatch_models.learning.pausing import pausable
from faultwatch_models.learning.rate_arrays import (
    OWN_TOTALS,
    POOLED_TOTALS,
    RateArrays,
    own_totals,
    pooled_totals,
    rate_arrays,
)
from faultwatch_models.learning.settings import Learning


class _Totals(NamedTuple):
    """The evidence at one time, with a row for each component and `when`."""

    own: Floats
    pooled: Floats | None
    """None if there are no groups."""


class PastRates:
    def __init__(self, snapshot: StateSnapshot, settings: Learning) -> None:
        self._snapshot, self._settings = snapshot, settings
        self._views = PastViews(snapshot.views, snapshot.now)
        # The evidence of former members is stored as one sum, which cannot be taken back to a time.
        by_name = {each.name: Group(each.name, each.members) for each in snapshot.groups.values()}
        self._groups = {name: by_name[each.name] for name, each in snapshot.groups.items()}
        self._rows: dict[tuple[str, str], int] = {}
        self._totals: dict[float, _Totals] = {}
        self._for_symptoms: dict[float, Rates] = {}

    def snapshot_at(self, time: float) -> StateSnapshot:
        return self._snapshot._replace(now=time, views=self._views.at(time), groups=self._groups)

    def expect(self, learners: Learners) -> list[int]:
        """Have their evidence gathered with that of all others. Returns their rows."""
        rows, keys = self._rows, zip(learners.components, learners.whens, strict=True)
        return [rows.setdefault(key, len(rows)) for key in keys]

    def clear(self) -> None:
        """Free the past views. They are made again if they are needed."""
        self._views.clear()

    def has(self, time: float) -> bool:
        return time in self._totals and len(self._totals[time].own) == len(self._rows)

    def gather(self, time: float) -> None:
        """The evidence of all that are expected. Histories are made least often if times come in order."""
        if self.has(time):
            return
        past, rates, known = self.snapshot_at(time), Rates(self._settings), self._totals.get(time)
        own, pooled = array("d"), array("d")
        for component, when in pausable(islice(self._rows, len(known.own) if known else 0, None)):
            evidence, pool = rates.evidence(component, PLAIN_READINGS[when], past)
            own.extend(own_totals(evidence, pool))
            if self._groups:
                pooled.extend(pooled_totals(pool))
        self._totals[time] = _Totals(
            _extended(known.own if known else None, own, OWN_TOTALS),
            _extended(known.pooled if known else None, pooled, POOLED_TOTALS) if self._groups else None,
        )

    def of(self, learners: Learners, times: Sequence[float]) -> RateArrays:
        if not learners:
            return RateArrays(np.empty((len(times), 0)), np.empty((len(times), 0)))
        rows = np.array(self.expect(learners))
        for time in times:
            self.gather(time)
        totals, pooled = [self._totals[time] for time in times], None
        if any(each in self._groups for each in learners.components):
            pooled = np.array([each.pooled[rows] for each in totals if each.pooled is not None])
        own = np.array([each.own[rows] for each in totals])
        found = rate_arrays(learners.priors, own, pooled, self._settings)
        views = enumerate(self._snapshot.views_of(learners.components))
        if columns := [at for at, view in views if view and _may_lack_a_cause(view, learners.shares)]:
            symptoms = learners.at(columns)
            for row, time in enumerate(times):
                found.failure[row, columns], found.repair[row, columns] = self._one_by_one(symptoms, time).T
        return found

    def _one_by_one(self, learners: Learners, time: float) -> Floats:
        rates = self._for_symptoms.setdefault(time, Rates(self._settings))
        estimates = rates.estimates(learners, self.snapshot_at(time))
        rates.keep_only_pools()
        return estimates.pairs


def _may_lack_a_cause(view: ComponentView, shares: Mapping[str, float]) -> bool:
    """Its evidence then depends on its model, and is not that which all share."""
    return bool(view.symptoms) and any(shares.get(each, 0.0) < 1 for each in view.past_causes)


def _extended(known: Floats | None, values: Sequence[float], width: int) -> Floats:
    rows = np.array(values).reshape(-1, width)
    return rows if known is None else np.concatenate((known, rows))
