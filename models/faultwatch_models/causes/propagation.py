"""Carries outages along the graph of needs, and so finds each symptom's root causes.

The result is a function of the records and the graph alone. An update works only on the time after a
change, and stops at each node whose track stays the same.
"""

import heapq
from collections import deque
from collections.abc import Iterable, Mapping, Set
from itertools import pairwise
from math import inf
from typing import NamedTuple

from faultwatch_models.causes.dependencies import Dependencies
from faultwatch_models.causes.episodes import Margins, Seen, explanation
from faultwatch_models.causes.tracks import (
    Step,
    Track,
    combined,
    first_difference,
    spliced,
    stretches,
    tail,
    union,
    value_at,
)
from faultwatch_models.schema.needs import Ref, Rule, refs_in
from faultwatch_models.status.periods import Interval, Periods


class Levels(NamedTuple):
    """Two tracks. They are one object wherever nothing is degraded, which halves the work."""

    down: Track = ()
    """Explains being down or degraded."""
    unwell: Track = ()
    """Down or degraded, which explains only being degraded."""


class _Record(NamedTuple):
    seen: Seen = Seen()
    as_cause: Levels = Levels()
    in_maintenance: Track = ()


_NOTHING = Levels()
_UNSEEN = _Record()


class Propagation:
    def __init__(self, dependencies: Dependencies, margins: Margins) -> None:
        self.symptoms: dict[str, Track] = {}
        """By component, its root causes while it is a symptom."""
        self._dependencies = dependencies
        self._margins = margins
        self._records: dict[str, _Record] = {}
        self._own: dict[str, Levels] = {}
        """When a component is itself out, by its root causes or as one."""
        self._out: dict[Ref, Levels] = {}
        """The same, or that anything which it needs is out."""
        self._watched_alone: set[str] = set()

    def copy(self) -> "Propagation":
        """One that goes its own way from here. Tracks are never changed, so the two share them."""
        other = Propagation(self._dependencies, self._margins)
        other.symptoms, other._records = dict(self.symptoms), dict(self._records)
        other._own, other._out = dict(self._own), dict(self._out)
        other._watched_alone = self._watched_alone
        return other

    def set_dependencies(self, dependencies: Dependencies) -> None:
        """`update` must then be given the nodes that differ."""
        for ref in self._dependencies.versions.keys() - dependencies.versions.keys():
            self._out.pop(ref, None)
            for by_name in () if ref.model else (self.symptoms, self._records, self._own):
                by_name.pop(ref.name, None)
        self._dependencies = dependencies
        needs = (need for each in dependencies.versions.values() for _, node in each for need in node.needs)
        self._watched_alone = {ref.name for ref in refs_in(needs) if ref.when}

    def record(self, name: str, seen: Seen) -> float:
        """Returns the time from which `update` must look at the component; infinite if it need not."""
        margins, old = self._margins, self._records.get(name, _UNSEEN)
        down = seen.as_cause(name, seen.down, margins)
        unwell = down if seen.unwell is seen.down else seen.as_cause(name, seen.unwell, margins)
        as_cause = Levels(down, unwell) if down or unwell else _NOTHING
        self._records[name] = _Record(seen, as_cause, seen.as_cause(name, Periods(), margins))
        return min(
            old.seen.down.first_difference(seen.down),
            old.seen.unwell.first_difference(seen.unwell),
            old.seen.maintenance.first_difference(seen.maintenance),
            _differs_from(old.as_cause, as_cause),
        )

    def update(self, changes: Mapping[Ref, float]) -> dict[str, float]:
        """Take in nodes that have changed from a time on. Returns the same for the tracks in `symptoms`."""
        graph, changed = self._dependencies, dict[str, float]()
        starts: dict[int, float] = {}
        queue: list[int] = []

        def enqueue(ref: Ref, start: float) -> None:
            if (rank := graph.rank[ref]) not in starts:
                heapq.heappush(queue, rank)
            starts[rank] = min(start, starts.get(rank, inf))

        for ref, start in changes.items():
            if start < inf:
                enqueue(ref, start)
        while queue:
            group = graph.groups[rank := heapq.heappop(queue)]
            names = [ref.name for ref in group if not ref.model]
            start = self._before_episodes(names, starts[rank])
            out = {ref: self._out.get(ref, _NOTHING) for ref in group}
            symptoms = {name: self.symptoms.get(name, ()) for name in names}
            if cycle := graph.cycle_of(group[0]):
                self._solve_cycle(cycle, start)
            else:
                self._solve(group[0], start)
            for name in names:
                if (time := first_difference(symptoms[name], self.symptoms.get(name, ()))) < inf:
                    changed[name] = time
            for ref in group:
                is_watched = not ref.model and ref.name in self._watched_alone
                if (time := start if is_watched else _differs_from(out[ref], self._out[ref])) < inf:
                    for dependent in graph.dependents.get(ref, ()):
                        if dependent not in cycle:
                            enqueue(dependent, time)
        return changed

    def _episodes(self, name: str, start: float) -> list[Interval]:
        """Those that last until a time, or beyond."""
        return self._records.get(name, _UNSEEN).seen.unwell.reaching(start)

    def _before_episodes(self, names: Iterable[str], start: float) -> float:
        """An episode is judged whole, so work starts at a time that is inside none."""
        while True:
            firsts = [episodes[0][0] for name in names if (episodes := self._episodes(name, start))]
            if min(firsts, default=inf) >= start:
                return start
            start = min(firsts)

    def _solve(self, ref: Ref, start: float) -> None:
        needs = self._needs(ref, start, frozenset())
        if not ref.model and (ref.name in self._own or self._records.get(ref.name, _UNSEEN).as_cause.unwell):
            self._judge(ref.name, needs, start, inf)
        self._publish(ref, needs, start)

    def _solve_cycle(self, cycle: Set[Ref], start: float) -> None:
        """Each episode is judged by those before it alone, so none can explain itself.

        First come those that nothing could explain, and then the rest in the order in which they began.
        """
        names = [ref.name for ref in cycle if not ref.model]
        episodes = [(each, name) for name in names for each in self._episodes(name, start)]
        if len(episodes) > 1:
            self._restart(cycle, start, {name: self._records.get(name, _UNSEEN).as_cause for name in names})
            episodes.sort(
                key=lambda each: (self._could_be_explained(each[0], each[1], cycle), each[0][0], each[1])
            )
        windows = {name: self._records.get(name, _UNSEEN).in_maintenance for name in names}
        self._restart(cycle, start, {name: Levels(track, track) for name, track in windows.items()})
        for (began, ended), name in episodes:
            needs = self._needs(Ref(name), began, cycle)
            down = _without(name, needs.down, began)
            unwell = down if needs.unwell is needs.down else _without(name, needs.unwell, began)
            self._judge(name, Levels(down, unwell), began, ended)
            self._spread([Ref(name)], cycle, began)

    def _could_be_explained(self, episode: Interval, name: str, cycle: Set[Ref]) -> bool:
        return any(explanation(episode, self._needs(Ref(name), episode[0], cycle).unwell, self._margins))

    def _restart(self, cycle: Set[Ref], start: float, own: Mapping[str, Levels]) -> None:
        """From a time on, forget what was found in a cycle, and spread these outages of its members."""
        for name, levels in own.items():
            self._own[name] = _with(self._own.get(name, _NOTHING), levels, start)
            self.symptoms[name] = spliced(self.symptoms.get(name, ()), start, ())
        for ref in cycle:
            self._out[ref] = _with(self._out.get(ref, _NOTHING), _NOTHING, start)
        self._spread(sorted(cycle), cycle, start)

    def _spread(self, refs: Iterable[Ref], cycle: Set[Ref], start: float) -> None:
        """Tracks only grow here, so this ends, and the order does not matter."""
        queue = deque(refs)
        waiting, forced = set(queue), {ref for ref in queue if ref.name in self._watched_alone}
        while queue:
            waiting.remove(ref := queue.popleft())
            old = self._out[ref]
            self._publish(ref, _union([self._needs(ref, start, cycle), old], start), start)
            if self._out[ref] != old or ref in forced:
                forced.discard(ref)
                further = {each for each in self._dependencies.dependents[ref] if each in cycle} - waiting
                waiting |= further
                queue += further

    def _judge(self, name: str, needs: Levels, start: float, end: float) -> None:
        """Find what explains a component's episodes between two times."""
        seen, as_cause, _ = self._records.get(name, _UNSEEN)

        def explained(episodes: Periods, track: Track) -> Track:
            within = episodes.reaching(start, end)
            return spliced((), start, (s for each in within for s in explanation(each, track, self._margins)))

        symptoms = explained(seen.down, needs.down)
        if seen.unwell is not seen.down:
            degraded, down = explained(seen.unwell, needs.unwell), seen.down.reaching(start)
            times = {time for time, _ in (*symptoms, *degraded)} | {edge for each in down for edge in each}
            steps = ((t, value_at(symptoms if t in seen.down else degraded, t)) for t in sorted(times))
            symptoms = spliced((), start, steps)
        self.symptoms[name] = _replaced(self.symptoms.get(name, ()), symptoms, start, end)
        own = down_only = _overlaid(as_cause.down, symptoms, seen.down, start)
        if as_cause.unwell is not as_cause.down:
            own = _overlaid(as_cause.unwell, symptoms, seen.unwell, start)
        self._own[name] = _with(self._own.get(name, _NOTHING), Levels(down_only, own), start, end)

    def _publish(self, ref: Ref, needs: Levels, start: float) -> None:
        own = _NOTHING if ref.model else self._own.get(ref.name, _NOTHING)
        self._out[ref] = _with(self._out.get(ref, _NOTHING), _union([own, needs], start), start)

    def _needs(self, ref: Ref, start: float, cycle: Set[Ref]) -> Levels:
        """From a time on, when anything that a node then needed was out."""
        found = _NOTHING
        for began, _, node in self._dependencies.since(ref, start):
            levels = _union([self._need(need, began, cycle) for need in node.needs], began)
            found = levels if began == start else _with(found, levels, began)
        return found

    def _need(self, need: Ref | Rule, start: float, cycle: Set[Ref]) -> Levels:
        if isinstance(need, Ref):
            if not need.when:
                return self._out.get(need, _NOTHING)
            own = self._own.get(need.name, _NOTHING)
            if need.when == "down":
                return own
            windows = self._records.get(need.name, _UNSEEN).in_maintenance
            return Levels(own.unwell, own.unwell) if need.when == "degraded" else Levels(windows, windows)
        # Inside a cycle a negation has no settled value, so it explains nothing.
        if need.connective != "atleast" and any(ref.node in cycle for ref in refs_in(need.members)):
            return _NOTHING
        members = [self._need(each, start, cycle) for each in need.members]
        down = combined((each.down for each in members), need.holds, start)
        if all(each.down is each.unwell for each in members):
            return Levels(down, down)
        return Levels(
            down, union([down, combined((each.unwell for each in members), need.holds, start)], start)
        )


def _union(parts: list[Levels], start: float) -> Levels:
    parts = [each for each in parts if each.unwell or each.down]
    if len(parts) <= 1:
        return parts[0] if parts else _NOTHING
    down = union((each.down for each in parts), start)
    if all(each.down is each.unwell for each in parts):
        return Levels(down, down)
    return Levels(down, union((each.unwell for each in parts), start))


def _with(old: Levels, new: Levels, start: float, end: float = inf) -> Levels:
    """`old`, with `new` in its place between two times."""
    if not (old.down or old.unwell or new.down or new.unwell):
        return _NOTHING
    down = _replaced(old.down, new.down, start, end)
    if old.down is old.unwell and new.down is new.unwell:
        return Levels(down, down)
    return Levels(down, _replaced(old.unwell, new.unwell, start, end))


def _replaced(old: Track, new: Track, start: float, end: float) -> Track:
    return spliced(old, start, tail(new, start, end) + (tail(old, end) if end < inf else []))


def _overlaid(as_cause: Track, symptoms: Track, episodes: Periods, start: float) -> Track:
    """A component's own track from a time on: where it is a symptom, its roots stand for it."""
    steps: list[Step] = []
    for began, ended, roots in stretches(symptoms, start):
        inside = (t for each in episodes.reaching(began, ended) for t in each if began < t < ended)
        for low, high in pairwise([began, *inside, ended]):
            steps += [(low, roots)] if roots and low in episodes else tail(as_cause, low, high)
    return spliced((), start, steps)


def _without(name: str, track: Track, start: float) -> Track:
    """Around a cycle, a component's own window or earlier outage comes back to it, and explains nothing."""
    others = (
        (time, [root for root in roots or () if root.name != name]) for time, roots in tail(track, start)
    )
    return spliced((), start, ((time, frozenset(roots) or None) for time, roots in others))


def _differs_from(old: Levels, new: Levels) -> float:
    return min(first_difference(old.down, new.down), first_difference(old.unwell, new.unwell))
