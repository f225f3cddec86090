"""Chooses what the map shows. A small one is shown whole; a large one keeps its trouble in view."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from faultwatch.questions.map import WORST_FIRST, State, SystemMap

_MAX_WHOLE_GRAPH = 30
_MAX_DRAWN = 16
_MAX_USERS = 5
_MAX_WHOLE_PLACEMENT = 80
_MAX_ALIKE = 6
_MAX_CAUSES = 60
_HEALTHY = ("up", "unknown", "reduced")


class Fold(NamedTuple):
    """Nodes in one state that are shown as a count."""

    key: str
    """What `open` names to unfold it."""
    state: str
    stale: bool
    names: list[str]
    is_open: bool
    within: Counter[State]
    """What stands on them, by state."""


class Listing(NamedTuple):
    shown: list[str]
    folds: list[Fold]


class Folding:
    def __init__(self, system: SystemMap, opened: Collection[str], wanted: Collection[str]) -> None:
        """`wanted` are nodes that the reader asked for, which are never folded."""
        self._system, self._opened, self._wanted = system, opened, wanted
        self._is_small = sum(map(len, system.placed.values())) <= _MAX_WHOLE_PLACEMENT

    def drawn(self, around: Sequence[str]) -> list[str]:
        """The services to draw: `around`, or else the worst, and then their neighbours."""
        system, neighbours = self._system, self._system.neighbours
        if len(neighbours) <= _MAX_WHOLE_GRAPH and not around:
            return list(neighbours)

        def rank(name: str) -> tuple[int, int, int]:
            own = (name, *system.nodes[name].instances)
            is_asked_for = any(each in self._wanted for each in own)
            return not is_asked_for, min(map(self._severity, own)), -len(neighbours[name])

        ranked = sorted(neighbours, key=rank)
        troubled = [
            name for name in ranked if any(map(self._stands_out, (name, *system.nodes[name].instances)))
        ]
        chosen = list(around or troubled or ranked[:1])[:_MAX_DRAWN]
        for name in list(chosen):
            fresh = sorted(sorted(neighbours[name].difference(chosen)), key=self._severity)
            needs = [each for each in fresh if each in system.nodes[name].needs]
            users = [each for each in fresh if each not in needs][:_MAX_USERS]
            chosen += (needs + users)[: _MAX_DRAWN - len(chosen)]
        return chosen

    def listing(self, key: str, names: Sequence[str]) -> Listing:
        """Some nodes, with those that are alike folded. `key` sets their folds apart from others."""
        shown, alike = list[str](), dict[tuple[str, bool], list[str]]()
        for name in sorted(names, key=self._severity):
            if self._holds_news(name) and len(shown) < _MAX_CAUSES:
                shown.append(name)
            else:
                mark = self._system.marks[name]
                alike.setdefault((mark.state, mark.stale), []).append(name)
        folds = []
        for (state, stale), group in alike.items():
            if len(group) <= _MAX_ALIKE and (stale or state not in _HEALTHY):
                shown += group
                continue
            fold = f"{key}:{'stale ' if stale else ''}{state}"
            within = Counter(self._system.marks[each].state for name in group for each in self._upon(name))
            folds.append(Fold(fold, state, stale, group, fold in self._opened, within))
        return Listing(shown, folds)

    def placed_on(self, place: str) -> Listing:
        """What stands on a zone or a host, or with "" on nothing."""
        names = self._system.placed.get(place, [])
        return Listing(names, []) if self._is_small else self.listing(place, names)

    def _upon(self, place: str) -> Iterator[str]:
        for name in self._system.placed.get(place, ()):
            yield name
            yield from self._upon(name)

    def _severity(self, name: str) -> int:
        return WORST_FIRST.index(self._system.marks[name].state)

    def _stands_out(self, name: str) -> bool:
        return name in self._wanted or self._system.marks[name].state not in (*_HEALTHY, "symptom", "cut_off")

    def _holds_news(self, name: str) -> bool:
        """Whether it, or something on it, has trouble that a count of its like would hide."""
        marks = self._system.marks
        return self._stands_out(name) or any(
            self._stands_out(each) or (marks[each].stale and not marks[name].stale)
            for each in self._upon(name)
        )
