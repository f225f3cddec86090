"""The posterior of a common-cause group's leaves, given which members are down.

A member that is down may have failed on its own or by a shared cause, and the two end differently. Within
each explanation the leaves are independent, so a forecast is a weighted sum over them.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from faultwatch_models.engine.results import Floats

Explanation = tuple[float, dict[int, float]]
"""A weight, and the leaves that it decides, by column."""


def explanations(p: Floats, failed: Mapping[int, Sequence[int]], most: int) -> list[Explanation] | None:
    """`failed` gives the causes of each member that is down. None if there are more than `most`."""
    # A failure that the model holds to be impossible says nothing about its cause.
    impossible = {member: 1.0 for member, causes in failed.items() if not p[[member, *causes]].any()}
    possible = [member for member in failed if member not in impossible]
    found = list(islice(_disjoint(p, failed, possible), most + 1))
    total = sum(weight for weight, _ in found)
    if len(found) > most or not total:
        return None
    return [(weight / total, decided | impossible) for weight, decided in found if weight]


def _disjoint(p: Floats, failed: Mapping[int, Sequence[int]], members: list[int]) -> Iterator[Explanation]:
    """Each member is explained by the first of its causes that is true, or else by its own leaf."""
    stack: list[tuple[float, dict[int, float], list[int]]] = [(1.0, {}, members)]
    while stack:
        weight, decided, left = stack.pop()
        if not left:
            yield weight, decided
            continue
        for cause in failed[left[0]]:
            if p[cause] and cause not in decided:
                rest = [member for member in left if cause not in failed[member]]
                stack.append((weight * p[cause], decided | {cause: 1.0}, rest))
                weight, decided = weight * (1 - p[cause]), decided | {cause: 0.0}
        stack.append((weight * p[left[0]], decided | {left[0]: 1.0}, left[1:]))
