"""Learned rates for the live trees: when each is estimated, and a cache of the estimates.

Evidence is taken at fixed ticks of the clock and at a component's own changes. So estimates follow from
the log and the time alone, and replicas agree on them.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from faultwatch.live.state.components import ComponentView
from faultwatch.live.state.counted_causes import counted_shares, uncounted_causes
from faultwatch.live.state.snapshot import Group, StateSnapshot
from faultwatch_models import Model, Status
from faultwatch_models.engine.dependence import Shocks
from faultwatch_models.learning.estimates import Estimate, estimate, learns
from faultwatch_models.learning.evidence import Evidence, evidence_of
from faultwatch_models.learning.pool import Pool
from faultwatch_models.learning.settings import Learning
from faultwatch_models.schema.model import Event
from faultwatch_models.status.history import OutageLevel

TICK = 300

_MAX_POOLS_OF_A_GROUP = 64


def tick_of(time: float) -> float:
    return time - time % TICK


class Learner(NamedTuple):
    """An event whose rates are learned."""

    name: str
    component: str
    event: Event
    prior: tuple[object, ...]
    """Events of one component that agree on this have one estimate, in whichever model they are."""
    shares: Mapping[str, float]
    """The `counted_shares` of its model."""


def learners_of(model: Model) -> dict[str, list[Learner]]:
    """By component."""
    found: dict[str, list[Learner]] = {}
    priors: dict[tuple[object, ...], tuple[object, ...]] = {}
    shares = counted_shares(model)
    for name, event in model.events.items():
        if learns(event):
            component = model.component_of(name)
            prior = event.when, event.mtbf, event.mttr, event.prior_weight
            learner = Learner(name, component, event, priors.setdefault(prior, prior), shares)
            found.setdefault(component, []).append(learner)
    return found


_Reading = tuple[OutageLevel, frozenset[str]]
"""What counts as an outage, and the causes whose outages count as those of their symptoms."""

_Pooled = tuple[Pool, dict[str, Evidence]]
"""A group's pool, and each member's part in it."""


class _Cached(NamedTuple):
    view: ComponentView
    group: Group | None
    tick: float
    evidence: dict[_Reading, tuple[Evidence, Pool]]
    estimates: dict[tuple[object, ...], Estimate]


class Rates:
    """A cache that threads may share. Each entry names its inputs, so a race only repeats work."""

    def __init__(self, settings: Learning, *, frozen: bool = True) -> None:
        """If `frozen`, a component that is out keeps the rates it had, so that its alert does not fade."""
        self._settings = settings
        self._frozen = frozen
        self.shocks: Shocks | None = None
        """The learned shared causes, which are found for all components at once."""
        self._cache: dict[str, _Cached] = {}
        self._pools: dict[str, tuple[Group, dict[tuple[_Reading, float], _Pooled]]] = {}

    @property
    def settings(self) -> Learning:
        return self._settings

    def estimates(self, learners: Iterable[Learner], snapshot: StateSnapshot) -> dict[str, Estimate]:
        """By event."""
        tick, found = tick_of(snapshot.now), {}
        for name, component, event, prior, shares in learners:
            view, group = snapshot.view(component), snapshot.groups.get(component)
            cached = self._cache.get(component)
            if cached is None or cached.view is not view or cached.group is not group or cached.tick != tick:
                cached = self._cache[component] = _Cached(view, group, tick, {}, {})
            uncounted = frozenset[str]()
            if view.symptoms:
                uncounted = uncounted_causes(view, shares, snapshot.views, self._time(view, tick))
            key = (*prior, uncounted) if uncounted else prior
            if (known := cached.estimates.get(key)) is None:
                when: OutageLevel = "degraded" if event.when == "degraded" else "down"
                if (reading := (when, uncounted)) not in cached.evidence:
                    cached.evidence[reading] = self._evidence(component, reading, cached, snapshot)
                known = cached.estimates[key] = estimate(event, *cached.evidence[reading], self._settings)
            found[name] = known
        return found

    def keep_only(self, components: Iterable[str], groups: Iterable[str]) -> None:
        self._cache = {name: cached for name in components if (cached := self._cache.get(name))}
        self._pools = {name: pools for name in groups if (pools := self._pools.get(name))}

    def _time(self, view: ComponentView, tick: float) -> float:
        """When a component's evidence is taken."""
        is_out = view.condition.status not in (Status.UP, Status.UNKNOWN)
        since = view.since or 0.0
        return since if is_out and self._frozen else max(since, tick)

    def _evidence(
        self, component: str, reading: _Reading, cached: _Cached, snapshot: StateSnapshot
    ) -> tuple[Evidence, Pool]:
        time = self._time(cached.view, cached.tick)
        own = evidence_of(cached.view.history_when(*reading), time, self._settings)
        if cached.group is None:
            return own, Pool([own])
        pool, members = self._pool(cached.group, reading, tick_of(time), snapshot)
        return own, pool.replacing(members[component], own)

    def _pool(self, group: Group, reading: _Reading, time: float, snapshot: StateSnapshot) -> _Pooled:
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
