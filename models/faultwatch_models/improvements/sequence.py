"""A short sequence of improvements that reaches the objective. It is greedy, so a shorter one may exist.

It has at most six steps, and takes wishes only if changes alone fall short. It makes a need optional only
if that has a cost.
"""

from collections.abc import Callable

from faultwatch_models.improvements.design import Candidate, Design
from faultwatch_models.improvements.search import Outcome, Search

MAX_STEPS = 6

# Redundancy can make a later step worth more than an earlier one, so a step may fall short of its share.
_LEAST_PART_OF_SHARE = 0.25
_CHANGE_OVER_WISH = 0.5


def find_sequence(first: Search, search_of: Callable[[Design], Search]) -> list[Outcome]:
    """Changes alone if they get there. Otherwise wishes join in, and the result may still fall short."""
    searches = {first.design: first}

    def walk(with_wishes: bool) -> list[Outcome]:
        design, steps = first.design, list[Outcome]()
        while len(steps) < MAX_STEPS and not design.meets_objective:
            if design not in searches:
                searches[design] = search_of(design)
            if (step := _next(searches[design], steps, with_wishes)) is None:
                break
            steps.append(step)
            design = step.after
        return steps

    changes = walk(with_wishes=False)
    if changes and changes[-1].after.meets_objective:
        return changes
    mixed = walk(with_wishes=True)
    return min(changes, mixed, key=lambda steps: steps[-1].after.unavailability if steps else 1.0)


def _next(search: Search, taken: list[Outcome], with_wishes: bool) -> Outcome | None:
    excess = search.design.excess or 0.0

    def rank(candidate: Candidate, saving: float) -> tuple[float, ...]:
        """By what it closes of the gap: for its cost, if it has one."""
        cost = search.cost(candidate)
        return (0, saving) if cost is None else (1, min(saving, excess) / max(cost, 1e-9), saving)

    def is_allowed(candidate: Candidate) -> bool:
        """A wish is granted once. Doing without a dependency counts only if it has been given a price."""
        if candidate.kind == "make_optional" and search.cost(candidate) is None:
            return False
        return all(candidate.id != each.candidate.id for each in taken)

    least = _LEAST_PART_OF_SHARE * excess / (MAX_STEPS - len(taken))
    if not with_wishes:
        return next(iter(search.best("change", 1, least=least, rank=rank)), None)
    wishes = search.best("wish", 1, least=least, allowed=is_allowed, rank=rank)
    if search.prices_optional:
        wishes += search.best("optional", 1, least=least, allowed=is_allowed, rank=rank)
    wishes = search.ranked(wishes, rank) or search.best(
        "wish", 1, allowed=is_allowed, rank=lambda _, saving: (saving,)
    )
    least = min(_CHANGE_OVER_WISH * wishes[0].saving, excess) if wishes else 0.0
    return next(iter(search.best("change", 1, least=least, rank=rank) or wishes), None)
