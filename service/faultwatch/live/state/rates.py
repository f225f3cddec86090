"""Learned rates for the live trees: when each is estimated, and a cache of the evidence.

Evidence is taken at fixed ticks of the clock and at a component's own changes. So estimates follow from
the log and the time alone, and replicas agree on them.
"""

from array import array
from collections.abc import Iterable, Mapping
from math import inf
from typing import NamedTuple

import numpy as np

from faultwatch.live.state.counted_causes import uncounted_causes
from faultwatch.live.state.estimates import ComponentEvidence, Estimates, RatePair
from faultwatch.live.state.layered_map import get_many
from faultwatch.live.state.learners import Learners
from faultwatch.live.state.snapshot import Group, StateSnapshot
from faultwatch.live.state.views import UNSEEN, ComponentView
from faultwatch_models import Status
from faultwatch_models.engine.dependence import Shocks
from faultwatch_models.learning.estimates import learned_rates
from faultwatch_models.learning.evidence import Evidence, evidence_of
from faultwatch_models.learning.pool import Pool
from faultwatch_models.learning.rate_arrays import OWN_TOTALS, own_totals, rate_arrays
from faultwatch_models.learning.settings import Learning
from faultwatch_models.status.history import OutageLevel

TICK = 300

_NOT_OUT = Status.UP, Status.UNKNOWN


def tick_of(time: float) -> float:
    return time - time % TICK


Reading = tuple[OutageLevel, frozenset[str]]
"""What counts as an outage, and the causes whose outages count as those of their symptoms."""

PLAIN_READINGS: Mapping[str, Reading] = {"down": ("down", frozenset()), "degraded": ("degraded", frozenset())}
"""By an event's `when`, the reading of a component all of whose causes are counted."""

_Input = tuple[str, str, ComponentView | None, Group | None]
"""A learner's component and `when`, and that component's state."""


class _Pooled(NamedTuple):
    group: Group
    pool: Pool
    members: dict[str, Evidence]
    """Each one's part in the pool."""


class Rates:
    """A cache that threads may share. Each entry names its inputs, so a race only repeats work."""

    def __init__(self, settings: Learning, *, frozen: bool = True) -> None:
        """If `frozen`, a component that is out keeps the rates it had, so that its alert does not fade."""
        self._settings = settings
        self._frozen = frozen
        self.shocks: Shocks | None = None
        """The learned shared causes, which are found for all components at once."""
        self._tick = -inf
        self._cache: dict[str | tuple[str, Reading], ComponentEvidence] = {}
        """By component, and by reading unless that is the usual one. It lasts for a tick."""
        self._pools: dict[tuple[str, Reading, float], _Pooled] = {}
        """By group, reading and time."""
        self._earlier_pools = self._pools
        """Those of the last tick. A member that is out goes on asking for the same."""

    @property
    def settings(self) -> Learning:
        return self._settings

    def estimates(self, learners: Learners, snapshot: StateSnapshot) -> Estimates:
        components, settings = learners.components, self._settings
        views, groups = snapshot.views_of(components), get_many(snapshot.groups, components)
        inputs = zip(components, learners.whens, views, groups, strict=True)
        evidence = self._gather(inputs, learners.shares, snapshot)
        totals = np.frombuffer(b"".join([each.totals for each in evidence])).reshape(-1, OWN_TOTALS)
        pairs = np.column_stack(rate_arrays(learners.priors, totals, None, settings))
        # Numpy's logarithm may differ in the last digit, and a change must give what a refresh gives.
        for row, each in enumerate(evidence) if snapshot.groups else ():
            if each.group:
                pairs[row] = learned_rates(learners.events[row], each.own, each.pool, settings)
        return Estimates(learners, pairs, evidence, {}, settings)

    def updated(
        self, last: Estimates, components: Iterable[str], snapshot: StateSnapshot
    ) -> tuple[Estimates, dict[str, RatePair]]:
        """With those of some components estimated anew, and their rates by event."""
        learners, views, groups = last.learners, snapshot.views, snapshot.groups
        rows, inputs = [], []
        for name in components:
            for row in learners.rows_of(name):
                rows.append(row)
                inputs.append((name, learners.whens[row], views.get(name), groups.get(name)))
        if not rows:
            return last, {}
        evidence, changed = self._gather(inputs, learners.shares, snapshot), {}
        for row, each in zip(rows, evidence, strict=True):
            pair = learned_rates(learners.events[row], each.own, each.pool, self._settings)
            changed[learners.names[row]] = pair
        return last.replacing(rows, changed.values(), evidence), changed

    def keep_only_pools(self) -> None:
        self._cache = {}

    def _gather(
        self, inputs: Iterable[_Input], shares: Mapping[str, float], snapshot: StateSnapshot
    ) -> list[ComponentEvidence]:
        tick = tick_of(snapshot.now)
        # A thread may still be at work on a snapshot of the last tick.
        if tick not in (self._tick, self._tick - TICK):
            self._tick, self._cache, self._pools, self._earlier_pools = tick, {}, {}, self._pools
        cache, usual, found = self._cache, PLAIN_READINGS["down"], []
        for component, when, view, group in inputs:
            view, reading = view or UNSEEN, PLAIN_READINGS[when]
            if view.symptoms and (
                causes := uncounted_causes(view, shares, snapshot.views, self._time(view, tick))
            ):
                reading = reading[0], causes
            key = component if reading is usual else (component, reading)
            known = cache.get(key)
            if known is None or known.view is not view or known.group is not group or known.tick != tick:
                own, pool = self.evidence(component, reading, snapshot)
                totals = array("d", own_totals(own, pool)).tobytes()
                known = cache[key] = ComponentEvidence(own, pool, totals, view, group, tick)
            found.append(known)
        return found

    def _time(self, view: ComponentView, tick: float) -> float:
        """When a component's evidence is taken."""
        is_out = view.condition.status not in _NOT_OUT
        since = view.since or 0.0
        return since if is_out and self._frozen else max(since, tick)

    def evidence(self, component: str, reading: Reading, snapshot: StateSnapshot) -> tuple[Evidence, Pool]:
        """A component's own, and its group's. Only what the group shares is cached."""
        view = snapshot.view(component)
        time = self._time(view, tick_of(snapshot.now))
        own = evidence_of(view.history_when(*reading), time, self._settings)
        if (group := snapshot.groups.get(component)) is None:
            return own, Pool((own,))
        _, pool, members = self._pool(group, reading, tick_of(time), snapshot)
        return own, pool.replacing(members[component], own)

    def _pool(self, group: Group, reading: Reading, time: float, snapshot: StateSnapshot) -> _Pooled:
        key = group.name, reading, time
        pooled = self._pools.get(key) or self._earlier_pools.get(key)
        if pooled is None or pooled.group is not group:
            histories = {name: snapshot.view(name).history_when(*reading) for name in group.members}
            members = {
                name: evidence_of(history, time, self._settings) for name, history in histories.items()
            }
            former = [group.former.at(time, self._settings)] if group.former and reading[0] == "down" else []
            pooled = _Pooled(group, Pool([*members.values(), *former]), members)
        self._pools[key] = pooled
        return pooled
