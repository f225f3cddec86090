"""Learned rates for the live trees: when each is estimated, and a cache of the evidence.

Evidence is taken at fixed ticks of the clock and at a component's own changes. So estimates follow from
the log and the time alone, and replicas agree on them.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from faultwatch.live.state.counted_causes import CountedShares, uncounted_causes
from faultwatch.live.state.snapshot import Group, StateSnapshot
from faultwatch.live.state.views import UNSEEN, ComponentView
from faultwatch_models import Model, Status
from faultwatch_models.engine.dependence import Shocks
from faultwatch_models.learning.estimates import Estimate, estimate
from faultwatch_models.learning.evidence import Evidence, evidence_of
from faultwatch_models.learning.pool import Pool
from faultwatch_models.learning.settings import Learning
from faultwatch_models.schema.model import Event
from faultwatch_models.status.history import OutageLevel

TICK = 300

_MAX_POOLS_OF_A_GROUP = 64
_NOT_OUT = Status.UP, Status.UNKNOWN


def tick_of(time: float) -> float:
    return time - time % TICK


class Learner(NamedTuple):
    """An event whose rates are learned."""

    name: str
    component: str
    event: Event
    shares: Mapping[str, float]
    """The `counted_shares` of its model."""


def learners_of(model: Model) -> dict[str, Sequence[Learner]]:
    """By component."""
    found: dict[str, Sequence[Learner]] = {}
    shares = CountedShares(model)
    for name, event in model.events.items():
        if event.learns:
            component = event.component or name
            learner = Learner(name, component, event, shares)
            found[component] = (*found[component], learner) if component in found else (learner,)
    return found


Reading = tuple[OutageLevel, frozenset[str]]
"""What counts as an outage, and the causes whose outages count as those of their symptoms."""

PLAIN_READINGS: Mapping[str, Reading] = {"down": ("down", frozenset()), "degraded": ("degraded", frozenset())}
"""By an event's `when`, the reading of a component all of whose causes are counted."""

_Pooled = tuple[Pool, dict[str, Evidence]]
"""A group's pool, and each member's part in it."""


class _Cached(NamedTuple):
    view: ComponentView
    group: Group | None
    tick: float
    evidence: dict[Reading, tuple[Evidence, Pool]]


class Rates:
    """A cache that threads may share. Each entry names its inputs, so a race only repeats work."""

    def __init__(self, settings: Learning, *, frozen: bool = True) -> None:
        """If `frozen`, a component that is out keeps the rates it had, so that its alert does not fade."""
        self._settings = settings
        self._frozen = frozen
        self.shocks: Shocks | None = None
        """The learned shared causes, which are found for all components at once."""
        self._cache: dict[str, _Cached] = {}
        self._pools: dict[str, tuple[Group, dict[tuple[Reading, float], _Pooled]]] = {}

    @property
    def settings(self) -> Learning:
        return self._settings

    def estimates(self, learners: Iterable[Learner], snapshot: StateSnapshot) -> dict[str, Estimate]:
        """By event."""
        tick, found = tick_of(snapshot.now), {}
        views, groups, cache, settings = snapshot.views, snapshot.groups, self._cache, self._settings
        for name, component, event, shares in learners:
            view, group, cached = views.get(component, UNSEEN), groups.get(component), cache.get(component)
            if cached is None or cached.view is not view or cached.group is not group or cached.tick != tick:
                cached = cache[component] = _Cached(view, group, tick, {})
            reading = PLAIN_READINGS[event.when]
            if view.symptoms:
                reading = reading[0], uncounted_causes(view, shares, views, self._time(view, tick))
            if (known := cached.evidence.get(reading)) is None:
                known = cached.evidence[reading] = self.evidence(component, reading, snapshot)
            found[name] = estimate(event, known[0], known[1], settings)
        return found

    def keep_only(self, components: Iterable[str], groups: Iterable[str]) -> None:
        for name in self._cache.keys() - components:
            self._cache.pop(name, None)
        for name in self._pools.keys() - groups:
            self._pools.pop(name, None)

    def keep_only_pools(self) -> None:
        self._cache.clear()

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
        pool, members = self._pool(group, reading, tick_of(time), snapshot)
        return own, pool.replacing(members[component], own)

    def _pool(self, group: Group, reading: Reading, time: float, snapshot: StateSnapshot) -> _Pooled:
        made_for, pools = self._pools.get(group.name, (None, {}))
        if made_for is not group or len(pools) > _MAX_POOLS_OF_A_GROUP:
            pools = {}
            self._pools[group.name] = group, pools
        if (reading, time) not in pools:
            histories = {name: snapshot.view(name).history_when(*reading) for name in group.members}
            members = {
                name: evidence_of(history, time, self._settings) for name, history in histories.items()
            }
            former = [group.former.at(time, self._settings)] if group.former and reading[0] == "down" else []
            pools[reading, time] = Pool([*members.values(), *former]), members
        return pools[reading, time]
