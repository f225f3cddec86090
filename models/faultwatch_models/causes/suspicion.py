"""Suspected causes: hosts and zones that are not observed, and on which all that is seen failed together."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from itertools import chain
from math import inf
from typing import NamedTuple

from faultwatch_models.causes.dependencies import Dependencies
from faultwatch_models.causes.episodes import Margins, Seen
from faultwatch_models.causes.posterior import Posterior, TooManyCases
from faultwatch_models.causes.tracks import Track, value_at
from faultwatch_models.schema.needs import Node, Prior, Ref
from faultwatch_models.status.periods import Periods

THRESHOLD = 0.75
"""A place is suspected if it is out with this probability. Even odds with one instance fall well short."""

_PLACES = ("zone", "host", "other")
_MAX_GROUPS = 6
_UNSEEN = Seen()


class Suspicion(NamedTuple):
    start: float
    end: float
    posterior: float
    """That the place itself has failed, given the failures seen when the suspicion arose."""
    rivals: tuple[str, ...] = ()
    """The unobserved places that it stands in or that stand in it, which may have failed instead."""


class _Failure(NamedTuple):
    start: float
    end: float
    name: str


class Sites:
    """Finds suspicions. A site is a set of components that are linked by the places which they need."""

    def __init__(
        self,
        dependencies: Dependencies,
        margins: Margins,
        seen: Mapping[str, Seen],
        symptoms: Mapping[str, Track],
    ) -> None:
        """`symptoms` are those of observed causes, which are no evidence of any other."""
        self._dependencies = dependencies
        self._margin = margins.notice_margin
        self._seen = seen
        self._symptoms = symptoms
        self._on: dict[str, set[str]] = defaultdict(set)
        self._groups: dict[str, set[str]] = defaultdict(set)
        self._last_places: dict[str, tuple[float, set[str]]] = {}
        self.site_of: dict[str, frozenset[str]] = {}
        linked: dict[str, set[str]] = defaultdict(set)
        versions = {ref.name: each for ref, each in dependencies.versions.items() if not ref.model}
        places = {name for name, each in versions.items() if any(node.kind in _PLACES for _, node in each)}
        for name, each in versions.items():
            for _, node in each:
                for place in places.intersection(_needed_outright(node)):
                    self._on[place].add(name)
                    linked[place].add(name)
                    linked[name].add(place)
                if node.prior and node.prior.group:
                    self._groups[node.prior.group].add(name)
        for name in linked:
            if name not in self.site_of:
                site, pending = {name}, [name]
                for member in pending:
                    pending += linked[member] - site
                    site |= linked[member]
                self.site_of |= dict.fromkeys(site, frozenset(site))

    def sites_of(self, name: str) -> set[frozenset[str]]:
        """The sites on whose suspicions a component bears: its own, and those of its common-cause group."""
        priors = (node.prior for _, node in self._dependencies.versions.get(Ref(name), ()))
        peers = {name}.union(*(self._groups[prior.group] for prior in priors if prior and prior.group))
        return {self.site_of[peer] for peer in peers if peer in self.site_of}

    def suspicions(self, site: Set[str], start: float) -> tuple[float, dict[str, list[Suspicion]]]:
        """A time no later than `start`, and by place each suspicion that arose from then on."""
        while True:
            outages = ((name, self._seen_of(name).down.reaching(start - self._margin)) for name in site)
            failures = sorted(_Failure(*each, name) for name, own in outages for each in own)
            recent = [each.start for each in failures if start - self._margin <= each.start < start]
            if not recent:
                break
            start = recent[0]
        if all(self._is_observed(place, start) for place in self._on.keys() & site):
            return start, {}
        bursts: list[list[_Failure]] = []
        for failure in failures:
            if failure.start >= start and not value_at(self._symptoms.get(failure.name, ()), failure.start):
                if not bursts or failure.start > bursts[-1][-1].start + self._margin:
                    bursts.append([])
                bursts[-1].append(failure)
        found = defaultdict(list)
        for burst in bursts:
            for place, suspicion in self._explain(burst):
                found[place].append(suspicion)
        return start, found

    def watched(self, place: str, suspicions: Iterable[Suspicion]) -> Periods:
        """When anything was freshly seen that stood on a place as it came to be suspected."""
        members = set[str]().union(*(self._members(place, each.start) for each in suspicions))
        records = map(self._seen_of, members)
        return Periods(each for seen in records for each in chain(seen.working, seen.down - seen.stale))

    def _is_observed(self, place: str, start: float) -> bool:
        """Whether a place was seen throughout, from a time on."""
        seen = self._seen_of(place)
        recent = (each.reaching(start) for each in (seen.working, seen.unwell, seen.maintenance))
        return not Periods([(start, inf)]) - Periods(chain(*recent))

    def _explain(self, burst: Sequence[_Failure]) -> Iterator[tuple[str, Suspicion]]:
        failures = {
            each.name: each for each in burst if each.start not in self._seen_of(each.name).maintenance
        }
        above = {name: self._places_of(name, each.start) for name, each in failures.items()}
        below = defaultdict(list)
        for name, places in above.items():
            for place in places:
                below[place].append(failures[name])
        ends = {place: self._possible_until(place, each) for place, each in below.items()}
        if not (possible := {place for place, end in ends.items() if end is not None}):
            return
        time = burst[-1].start
        priors = {place: self._prior(place, time).own for place in possible}
        outer = {place: self._places_of(place, time) & possible for place in possible}
        clauses = {name: frozenset(places & possible) for name, places in above.items()}
        posterior = self._posterior(priors, clauses, failures)
        try:
            own = {place: posterior.of_any({place}) for place in sorted(possible)}
            out = [place for place in own if posterior.of_any({place, *outer[place]}) >= THRESHOLD]
        except TooManyCases:
            return
        # A place that is out has failed itself, or what it stands in has. The likeliest of them is named.
        named = {max([place, *sorted(outer[place])], key=lambda p: round(own[p], 12)) for place in out}
        for place in sorted(named.union(out)):
            began = min(each.start for each in below[place])
            inner = (each for each in out if place in outer[each] and place not in out)
            yield (
                place,
                Suspicion(began, ends[place] or began, own[place], (*sorted(outer[place]), *sorted(inner))),
            )

    def _posterior(
        self,
        places: Mapping[str, float],
        clauses: Mapping[str, frozenset[str]],
        failures: Mapping[str, _Failure],
    ) -> Posterior:
        """A written common cause that no member rules out is a rival to the places."""
        priors = {name: self._prior(name, each.start) for name, each in failures.items()}
        members = defaultdict(list)
        for name, prior in priors.items():
            if prior.group:
                members[prior.group].append(failures[name])
        rivals = {
            group: priors[each[0].name].shared
            for group, each in members.items()
            if not self._is_ruled_out(self._groups[group], max(failure.start for failure in each))
        }
        # The keys hold a line break, which no component's name can.
        weighed = sorted(rivals, key=lambda group: (-len(members[group]), group))[:_MAX_GROUPS]
        evidence = []
        for name, prior in priors.items():
            if prior.group in weighed:
                evidence.append((clauses[name] | {f"\n{prior.group}"}, prior.own))
            else:
                evidence.append((clauses[name], prior.own + (prior.shared if prior.group in rivals else 0.0)))
        return Posterior({**places, **{f"\n{group}": rivals[group] for group in weighed}}, evidence)

    def _possible_until(self, place: str, failures: Sequence[_Failure]) -> float | None:
        """When a place was first seen, or anything on it seen to work, after these failures.

        None if it cannot explain them.
        """
        time, seen = max(each.start for each in failures), self._seen_of(place)
        if time in seen.unwell or time in seen.maintenance or self._is_ruled_out([place], time):
            return None
        members = self._members(place, time)
        if self._is_ruled_out(members, time) or time >= (end := max(each.end for each in failures)):
            return None
        later = [seen.down, seen.working, *(self._seen_of(name).working for name in members)]
        return min([end, *(began for each in later for began, _ in each.reaching(time, end) if began > time)])

    def _is_ruled_out(self, members: Iterable[str], time: float) -> bool:
        """Whether any member that was not down at a time was seen to work then, or within the margin."""
        return any(
            time not in seen.down
            and any(end > time for _, end in seen.working.reaching(time, time + self._margin))
            for seen in map(self._seen_of, members)
        )

    def _places_of(self, name: str, time: float) -> set[str]:
        """The places that a component stood in, directly or not."""
        if name in self._last_places and self._last_places[name][0] == time:
            return self._last_places[name][1]
        found, pending = set[str](), [name]
        self._last_places[name] = time, found
        for each in pending:
            for place in _needed_outright(self._node(each, time)):
                if place not in found and place != name and self._node(place, time).kind in _PLACES:
                    found.add(place)
                    pending.append(place)
        return found

    def _members(self, place: str, time: float) -> set[str]:
        found, pending = set[str](), [place]
        for each in pending:
            for name in self._on.get(each, set()) - found:
                if Ref(each) in (node := self._node(name, time)).needs:
                    found.add(name)
                    if node.kind in _PLACES:
                        pending.append(name)
        return found

    def _node(self, name: str, time: float) -> Node:
        return self._dependencies.node_at(Ref(name), time)

    def _prior(self, name: str, time: float) -> Prior:
        return self._node(name, time).prior or Prior()

    def _seen_of(self, name: str) -> Seen:
        return self._seen.get(name, _UNSEEN)


def _needed_outright(node: Node) -> list[str]:
    """The components that a node needs with no choice."""
    return [
        need.name
        for need in node.needs
        if isinstance(need, Ref) and not need.model and need.when in ("", "down")
    ]
