"""Decides whether components may be taken out. It only computes, so call it off the event loop.

A tree objects if, at any time of the permit, it would be above the limit and worse for the permit. What has
failed is taken to stay so, and what is under a permit to stay out. An input that is not seen is taken to be
down, so it matters exactly when that would change the answer. Where a component that is up can add risk, or
what is out may hide the harm of the work, `either_state` tries more.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from faultwatch.intake.windows import PREFIX
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.permits.either_state import MAX_VARIED, is_monotone, subsets, worsened_in_some_state
from faultwatch.permits.replies import ObjectionJson, ObstacleJson, ObstacleKind, Refused
from faultwatch.permits.situation import Situation, Window
from faultwatch.permits.what_if import Reading, Supposition
from faultwatch.questions.overview import optional_time
from faultwatch.store.changes import Permit
from faultwatch_models import Condition, Level, Status
from faultwatch_models.values import format_duration, format_time

_NONE = frozenset[str]()

CERTAINLY_DOWN_AFTER = 60.0
"""For a moment, as in an election, healthy members of a cluster may fail their checks."""

Displaced = Mapping[AnalysisKey, Mapping[str, list[Reading]]]
"""By analysis and id, the permits that must give way, with the harm that each would do."""


class _Objection(NamedTuple):
    readings: list[Reading]
    at: float
    limit: Level
    obstacles: list[ObstacleJson]


def refusal(live: Supposition, situation: Situation, permit: Permit, displaced: Displaced) -> Refused | None:
    """Why a permit, new or renewed, cannot be given. None if it can. `live` is of the same situation."""
    check = _Check(live, situation, permit)
    objections = {
        key: found
        for key in sorted(situation.scope.analyses)
        if (found := check.objection(key, displaced.get(key, {})))
    }
    # Two holders must not work on one component at once, whatever the trees say.
    obstacles = [_held(name, situation.held[name]) for name in permit.components if name in situation.held]
    # Nothing tells which input has taken its place. A renewal was checked beside it before it left.
    if permit.max_level != "red" and situation.start <= permit.start:
        for name, other in situation.unmodelled.items():
            obstacles.append({**_held(name, other), "kind": "unmodelled"})
    if not (objections or obstacles):
        return None
    trees: list[ObjectionJson] = []
    for key, (readings, at, limit, more) in objections.items():
        obstacles += more
        is_down = any(each.is_outage for each in live.read(key, _NONE))
        trees += (
            {
                **each.to_json(key),
                "at": format_time(at),
                "outage": each.is_outage,
                "down_already": is_down,
                "max_level": limit.as_text,
            }
            for each in readings
        )
    distinct = {(each["component"], each["kind"], each["window"]): each for each in obstacles}
    advice = ""
    if objections and all(map(check.is_repair, objections)):
        advice = (
            f"a repair may join other work once the failure is {format_duration(CERTAINLY_DOWN_AFTER)} old, "
            "if it came before that work; max_level red overrides this"
        )
    elif any(each["down_already"] for each in trees):
        advice = "if this work is the repair, ask with max_level red"
    return Refused(
        advice=advice,
        trees=sorted(trees, key=lambda each: -each["probability"]),
        in_the_way=sorted(distinct.values(), key=lambda each: each["component"]),
        retry=not any(map(check.is_hopeless, objections)),
    )


def harm(
    live: Supposition,
    situation: Situation,
    permit: Permit,
    key: AnalysisKey,
    limit: Level,
    others: frozenset[str],
) -> list[Reading]:
    """What a permit takes above the limit, beside what is down and `others`."""
    ours = situation.snapshot.needs.out_with(frozenset(permit.components))
    silent = ours & situation.unseen & situation.scope.analyses[key].inputs
    # What has only fallen silent has not been seen back.
    if any(situation.snapshot.condition(name).health in (Status.DOWN, Status.UNKNOWN) for name in silent):
        return []
    return _Check(live, situation, permit).worsened(key, limit, others, _NONE)


class _Check:
    def __init__(self, live: Supposition, situation: Situation, permit: Permit) -> None:
        self._situation = situation
        self._id = permit.id
        self._limit = Level[permit.max_level.upper()]
        self._ours = frozenset(permit.components)
        self._reach = situation.snapshot.needs.out_with(self._ours)
        self._live = self._without_own_work(live, permit)
        conditions = self._live.conditions
        causes = {cause for each in conditions.values() for cause in each.caused_by}
        suspected = {name for name in causes if conditions.get(name, Condition()).health is Status.UNKNOWN}
        down = (name for name, each in conditions.items() if each.health is Status.DOWN and not each.stale)
        self._down = frozenset(suspected.union(down))

    @cached_property
    def _healthy(self) -> Supposition:
        return self._live.with_only(_NONE)

    @cached_property
    def _only_ours_down(self) -> Supposition:
        return self._live.with_only(self._reach)

    def _without_own_work(self, live: Supposition, permit: Permit) -> Supposition:
        """What a permit has itself taken down is no excuse for renewing it."""
        conditions, is_renewal = live.conditions, self._situation.start > permit.start
        taken_down = [
            name
            for name in self._reach & conditions.keys()
            if is_renewal and conditions[name].is_unwell and (conditions[name].since or 0.0) >= permit.start
        ]
        return live.with_up(taken_down) if taken_down else live

    def objection(self, key: AnalysisKey, displaced: Mapping[str, list[Reading]]) -> _Objection | None:
        if self._limit is Level.RED:
            return None
        situation, inputs = self._situation, self._situation.scope.analyses[key].inputs
        held = frozenset(n for n, p in situation.held.items() if n in inputs and p.id not in displaced)
        permitted = held | {
            n for n, p in situation.returning.items() if n in inputs and p.id not in displaced
        }
        # The limit of every open permit is a promise to its holder. Only `red` overrides it.
        limit = min([self._limit, *(Level[situation.held[name].max_level.upper()] for name in held)])
        if readings := displaced.get(self._id):
            return _Objection(readings, situation.start, limit, self._obstacles(inputs, (), _NONE))
        scheduled = [each for each in situation.windows if each.component in inputs]
        for at, windows in _stretches(scheduled, situation.start, situation.end):
            others = permitted.union(each.component for each in windows)
            if readings := self.worsened(key, limit, others, _NONE):
                return _Objection(readings, at, limit, self._obstacles(inputs, windows, _NONE))
            unseen = (situation.unseen & inputs) - situation.snapshot.needs.out_with(others | self._ours)
            if unseen and (readings := self.worsened(key, limit, others, unseen)):
                return _Objection(readings, at, limit, self._obstacles(inputs, windows, unseen))
            if self._may_change_on_return(key, limit, others, unseen) and (
                readings := worsened_in_some_state(
                    self._live, situation, key, limit, ours=self._ours, down=self._down, others=others
                )
            ):
                return _Objection(readings, at, limit, self._obstacles(inputs, windows, unseen))
        if (
            permitted
            and (readings := self._broken_by_permits(key, limit, permitted))
            and not self._repairs_earlier_failure(key, permitted)
        ):
            obstacles = self._obstacles(inputs, (), _NONE)
            return _Objection(readings, situation.start, limit, obstacles)
        return None

    def _may_change_on_return(
        self, key: AnalysisKey, limit: Level, others: frozenset[str], unseen: frozenset[str]
    ) -> bool:
        """Whether work that does no harm as things are may break the limit once something is back."""
        if not is_monotone(self._situation.scope.analyses[key].subject):
            return True
        worst = self._live.read(key, others | self._ours, unseen)
        return any(each.level > limit for each in worst) and not self.is_repair(key)

    def worsened(
        self, key: AnalysisKey, limit: Level, others: frozenset[str], unseen: frozenset[str]
    ) -> list[Reading]:
        live, out = self._live, others | self._ours
        # Only a failure excuses one of our components. One that is merely in a window may still be serving.
        serving, out_with = self._reach - self._down, self._situation.snapshot.needs.out_with
        apart = frozenset(name for name in others if serving.isdisjoint(out_with(frozenset([name]))))
        out_anyway = apart | (self._ours & self._down)
        components = self._situation.scope.analyses[key].subject.components
        if serving.isdisjoint(components):
            cut_off = live.changes(out, unseen).keys() - live.changes(out_anyway, unseen).keys()
            if components.isdisjoint(cut_off - self._down):
                return []
        after = live.read(key, out, unseen)
        if all(each.level <= limit for each in after):
            return []
        return [
            new
            for new, old in zip(after, live.read(key, out_anyway), strict=True)
            if new.level > limit and (new.is_worse_than(old) or self._may_hide_harm(key, old))
        ]

    def _may_hide_harm(self, key: AnalysisKey, before: Reading) -> bool:
        """An outage cannot get likelier, but can be prolonged, unless it is of what we take out anyway."""
        if before.is_outage:
            is_ours = self._only_ours_down.read(key, self._ours & self._down)[0].is_outage
            return not (is_ours or self.is_repair(key))
        return not before.is_exact

    def is_repair(self, key: AnalysisKey) -> bool:
        """Whether all that we take from a tree is down, or serves only what is down, as a host may."""
        situation = self._situation
        taken = self._reach & situation.scope.analyses[key].inputs
        if not (working := taken - self._down):
            return bool(taken)
        out_with = situation.snapshot.needs.out_with
        for name in working:
            served = (out_with(frozenset([name])) & taken) - working
            if not served:
                return False
        after, before = (self._only_ours_down.read(key, out) for out in (self._ours, self._ours & self._down))
        return not any(map(Reading.is_worse_than, after, before))

    def _repairs_earlier_failure(self, key: AnalysisKey, permitted: frozenset[str]) -> bool:
        """Whether what we repair is certainly down, and cannot merely seem so for the work of others."""
        situation = self._situation
        starts = [(situation.held.get(name) or situation.returning[name]).start for name in permitted]
        latest = min(situation.snapshot.now - CERTAINLY_DOWN_AFTER, *starts)
        failed = self._reach & self._down & situation.scope.analyses[key].inputs
        times = [since for name in failed if (since := situation.snapshot.condition(name).since) is not None]
        return bool(times) and max(times) <= latest and self.is_repair(key)

    def _broken_by_permits(self, key: AnalysisKey, limit: Level, held: frozenset[str]) -> list[Reading]:
        """What has failed may come back, and the permits must then still be within the limit together."""
        if all(each.level <= limit for each in self._healthy.read(key, held | self._ours)):
            return []
        ours = self._healthy.read(key, self._ours)
        # Some of the others may hide what ours does to the rest, and then end.
        for others in [held, *subsets(held)] if len(held) <= MAX_VARIED else [held]:
            together, theirs = self._healthy.read(key, others | self._ours), self._healthy.read(key, others)
            if broken := [
                both
                for both, *each in zip(together, theirs, ours, strict=True)
                if both.level > limit and all(map(both.is_worse_than, each))
            ]:
                return broken
        return []

    def is_hopeless(self, key: AnalysisKey) -> bool:
        """Whether our components break our limit with all else up."""
        if self._down.issuperset(self._reach & self._situation.scope.analyses[key].inputs):
            return False
        pairs = zip(self._healthy.read(key, self._ours), self._healthy.read(key, _NONE), strict=True)
        return any(new.level > self._limit and new.is_worse_than(old) for new, old in pairs)

    def _obstacles(
        self, inputs: frozenset[str], windows: Iterable[Window], unseen: frozenset[str]
    ) -> list[ObstacleJson]:
        situation, others = self._situation, inputs - self._ours
        found = [_held(name, situation.held[name]) for name in situation.held.keys() & others]
        for name in (situation.returning.keys() & others) - situation.held.keys():
            found.append(_obstacle(name, "returning", situation.returning[name]))
        for window in windows:
            if window.component in others:
                name, until = window.source.removeprefix(PREFIX), optional_time(window.end)
                found.append({**_obstacle(window.component, "window"), "window": name, "until": until})
        found += (_obstacle(name, "stale") for name in unseen)
        explained = self._ours.union(each["component"] for each in found)
        for name in others - explained:
            if (condition := self._live.conditions.get(name)) and condition.is_unwell:
                kind: ObstacleKind = "down" if condition.health is Status.DOWN else "degraded"
                found += (_obstacle(each, kind) for each in {*(condition.caused_by or [name])} - explained)
        return found


def _stretches(windows: Iterable[Window], start: float, end: float) -> Iterator[tuple[float, list[Window]]]:
    """Each different set of components that are in windows together, with when it first is so."""
    coming = sorted(windows, key=lambda each: -each.start)
    edges = {edge for each in coming for edge in (each.start, each.end) if start < edge < end}
    opened: list[Window] = []
    seen: set[frozenset[str]] = set()
    for at in [start, *sorted(edges)]:
        while coming and coming[-1].start <= at:
            opened.append(coming.pop())
        opened = [each for each in opened if each.end > at]
        if (names := frozenset(each.component for each in opened)) not in seen:
            seen.add(names)
            yield at, list(opened)


def _obstacle(component: str, kind: ObstacleKind, permit: Permit | None = None) -> ObstacleJson:
    holder, permit_id = (permit.holder, permit.id) if permit else (None, None)
    return ObstacleJson(
        component=component, kind=kind, holder=holder, permit=permit_id, window=None, until=None
    )


def _held(component: str, permit: Permit) -> ObstacleJson:
    return {**_obstacle(component, "permit", permit), "until": format_time(permit.end)}
