"""Turns the point of a front into rules: when these failures are seen, take those steps."""

from collections.abc import Iterator, Sequence
from itertools import islice

from typing_extensions import TypedDict

from faultwatch_models.analyses.attack_trees.fronts import Point

MAX_RULES = 50

_NEVER, _ALWAYS = 0, 1

Seen = tuple[tuple[str, bool], ...]


class FrontPointJson(TypedDict):
    probability: float
    cost: float


class AttackRuleJson(TypedDict):
    when: dict[str, bool]
    take: list[str]


class StrategyJson(FrontPointJson):
    steps: list[str]
    strategy: list[AttackRuleJson]
    complete: bool


class Strategies:
    """The points of one front share most of their strategies, so one object reads them all."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        # The conditions form a reduced decision diagram, so a failure that makes no difference drops out.
        self._conditions: list[tuple[str, int, int]] = [("", 0, 0), ("", 1, 1)]
        self._numbers: dict[tuple[str, int, int], int] = {}
        self._read: dict[int, dict[str, int]] = {}

    def steps(self, point: Point) -> list[str]:
        """Every step that the strategy may take."""
        return list(self._taken(point))

    def to_json(self, point: Point) -> StrategyJson:
        rules: dict[Seen, list[str]] = {}
        for step, condition in self._taken(point).items():
            for seen in islice(self._cases(condition, ()), MAX_RULES + 1):
                rules.setdefault(seen, []).append(step)
        shown = sorted(rules, key=len)[:MAX_RULES]
        return {
            "probability": min(point[1], 1.0),
            "cost": point[0],
            "steps": self.steps(point),
            "strategy": [{"when": dict(seen), "take": rules[seen]} for seen in shown],
            "complete": len(shown) == len(rules),
        }

    def _taken(self, point: Point) -> dict[str, int]:
        """The condition under which each step is taken."""
        _, _, variable, low, high = point
        if variable < 0:
            return {}
        if id(point) not in self._read:
            name, if_true = self._names[variable], self._taken(high)
            if low is None:
                taken = {name: _ALWAYS} | if_true
            else:
                if_false = self._taken(low)
                taken = {
                    step: self._condition(name, if_false.get(step, _NEVER), if_true.get(step, _NEVER))
                    for step in if_false | if_true
                }
            self._read[id(point)] = taken
        return self._read[id(point)]

    def _condition(self, failure: str, low: int, high: int) -> int:
        if low == high:
            return low
        if (failure, low, high) not in self._numbers:
            self._numbers[failure, low, high] = len(self._conditions)
            self._conditions.append((failure, low, high))
        return self._numbers[failure, low, high]

    def _cases(self, condition: int, seen: Seen) -> Iterator[Seen]:
        if condition == _ALWAYS:
            yield seen
        elif condition != _NEVER:
            failure, low, high = self._conditions[condition]
            yield from self._cases(high, (*seen, (failure, True)))
            yield from self._cases(low, (*seen, (failure, False)))
