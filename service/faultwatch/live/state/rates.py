"""Learned rates for the live trees: as of which moment each is taken, and how they are kept between uses.

Evidence is taken at fixed ticks of the clock and at a component's own changes. So estimates follow from
the log and the time alone, and replicas agree on them.
"""

from collections.abc import Iterable
from typing import NamedTuple

from faultwatch.live.state.components import ComponentView
from faultwatch.live.state.snapshot import Group, World
from faultwatch_models import Model, Status
from faultwatch_models.learning.estimates import Estimate, estimate, learns
from faultwatch_models.learning.evidence import Evidence, evidence_of
from faultwatch_models.learning.pool import Pool
from faultwatch_models.learning.settings import Learning
from faultwatch_models.schema.model import Event
from faultwatch_models.status.history import Unwell

TICK = 300

_MOST_POOLS_OF_A_GROUP = 64


def tick_of(time: float) -> float:
    return time - time % TICK


class Learner(NamedTuple):
    """An event whose rates are learned."""

    name: str
    component: str
    event: Event
    prior: tuple[object, ...]
    """Events of one component that agree on this have one estimate, in whichever model they are."""


def learners_of(model: Model) -> dict[str, list[Learner]]:
    """By component."""
    found: dict[str, list[Learner]] = {}
    priors: dict[tuple[object, ...], tuple[object, ...]] = {}
    for name, event in model.events.items():
        if learns(event):
            component, prior = (
                model.component_of(name),
                (event.when, event.mtbf, event.mttr, event.prior_weight),
            )
            found.setdefault(component, []).append(
                Learner(name, component, event, priors.setdefault(prior, prior))
            )
    return found


class _Memo(NamedTuple):
    view: ComponentView
    group: Group | None
    tick: float
    evidence: dict[Unwell, tuple[Evidence, Pool]]
    estimates: dict[tuple[object, ...], Estimate]


class Rates:
    """Threads may share this: each entry says what it was made from, and a race only repeats work."""

    def __init__(self, settings: Learning, *, frozen: bool = True) -> None:
        """If `frozen`, a component that is out keeps the rates it had, so that its alert does not fade."""
        self._settings = settings
        self._frozen = frozen
        self._memos: dict[str, _Memo] = {}
        self._pools: dict[
            str, tuple[Group, dict[tuple[Unwell, float], tuple[Pool, dict[str, Evidence]]]]
        ] = {}

    def estimates(self, learners: Iterable[Learner], world: World) -> dict[str, Estimate]:
        """By event."""
        tick, found = tick_of(world.now), {}
        for name, component, event, prior in learners:
            view, group, memo = world.view(component), world.groups.get(component), self._memos.get(component)
            if memo is None or memo.view is not view or memo.group is not group or memo.tick != tick:
                memo = self._memos[component] = _Memo(view, group, tick, {}, {})
            if (known := memo.estimates.get(prior)) is None:
                when: Unwell = "degraded" if event.when == "degraded" else "down"
                if when not in memo.evidence:
                    memo.evidence[when] = self._evidence(component, when, memo, world)
                known = memo.estimates[prior] = estimate(event, *memo.evidence[when], self._settings)
            found[name] = known
        return found

    def keep_only(self, components: Iterable[str], groups: Iterable[str]) -> None:
        self._memos = {name: memo for name in components if (memo := self._memos.get(name))}
        self._pools = {name: pools for name in groups if (pools := self._pools.get(name))}

    def _evidence(self, component: str, when: Unwell, memo: _Memo, world: World) -> tuple[Evidence, Pool]:
        view = memo.view
        is_out = view.condition.status not in (Status.UP, Status.UNKNOWN)
        time = view.since or 0.0
        if not (is_out and self._frozen):
            time = max(time, memo.tick)
        own = evidence_of(view.history_when(when), time, self._settings)
        if memo.group is None:
            return own, Pool([own])
        pool, members = self._pool(memo.group, when, tick_of(time), world)
        return own, pool.replacing(members[component], own)

    def _pool(
        self, group: Group, when: Unwell, time: float, world: World
    ) -> tuple[Pool, dict[str, Evidence]]:
        made_for, pools = self._pools.get(group.name, (None, {}))
        if made_for is not group or len(pools) > _MOST_POOLS_OF_A_GROUP:
            pools = {}
            self._pools[group.name] = group, pools
        if (when, time) not in pools:
            histories = {name: world.view(name).history_when(when) for name in group.members}
            members = {
                name: evidence_of(history, time, self._settings) for name, history in histories.items()
            }
            pools[when, time] = Pool(members.values()), members
        return pools[when, time]
