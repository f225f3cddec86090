"""A bounded search for the smallest sets that meet a goal.

It is the hitting-set tree of Reiter, "A theory of diagnosis from first principles" (1987).
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

Names = frozenset[str]
Goal = Callable[[Names], bool]


@dataclass
class Effort:
    """The work that a search may still do. It is counted, not timed, so that replicas agree."""

    left: int

    @property
    def is_spent(self) -> bool:
        return self.left <= 0


def shrink(names: Sequence[str], goal: Goal, effort: Effort) -> Names:
    """A subset that still meets the goal, dropping the first names first. It is minimal if effort lasts."""
    kept, blocks = frozenset(names), [names]
    while blocks and not effort.is_spent:
        block = blocks.pop()
        if goal(fewer := kept.difference(block)):
            kept = fewer
        elif (middle := len(block) // 2) > 0:
            blocks += [block[middle:], block[:middle]]
    return kept


def smallest_sets(
    names: Sequence[str], goal: Goal, effort: Effort, *, monotone: bool
) -> tuple[list[Names], bool]:
    """The smallest sets that meet a goal which the empty set does not, and whether those are all.

    The goal spends the effort. It is `monotone` if adding a name never undoes it.
    """
    everything, conflicts = frozenset(names), list[Names]()
    if monotone and not goal(everything):
        return [], True

    def additions(chosen: Names) -> Iterable[str]:
        """Names of which any set that holds `chosen` and meets the goal holds one more."""
        rest = [name for name in names if name not in chosen]
        if not monotone:
            return rest
        conflict = next((each for each in conflicts if each.isdisjoint(chosen)), None)
        if conflict is None:
            conflict = shrink(rest, lambda left_out: not goal(everything - left_out), effort)
            conflicts.append(conflict)
        return sorted(conflict)

    level = [Names()]
    while level:
        tried: dict[Names, bool] = {}
        for larger in (chosen | {name} for chosen in level for name in additions(chosen)):
            if effort.is_spent:
                return [each for each, meets in tried.items() if meets], False
            if larger not in tried:
                tried[larger] = goal(larger)
        if found := [each for each, meets in tried.items() if meets]:
            return found, True
        level = list(tried)
    return [], True
