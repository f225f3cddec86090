"""Field types that several sections of a model share."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from math import fsum
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field

from faultwatch_models.errors import KeyPath, Problem
from faultwatch_models.values import Name, parse_name

_Node = TypeVar("_Node")
# Sums and products of amounts this large still fit a float.
_LARGEST_AMOUNT = 1e100
# Lets thirds be written with six digits.
_SUM_TOLERANCE = 1.5e-6


def _distinct_keys(value: Any) -> Any:
    """Refuse keys that become one once trimmed; one of them would silently replace the other."""
    if isinstance(value, dict):
        names = Counter(parse_name(key) for key in value if isinstance(key, str))
        for name, count in names.items():
            if count > 1:
                raise ValueError(f"{name!r} is defined twice, with different spaces or accents")
        return {key: {} if entry is None else entry for key, entry in value.items()}
    return {} if value is None else value


Section = BeforeValidator(_distinct_keys)
"""Marks a mapping of names to definitions."""

Amount = Annotated[float, Field(allow_inf_nan=False, ge=-_LARGEST_AMOUNT, le=_LARGEST_AMOUNT)]
"""Money, minutes or messages: whatever the model counts losses, payoffs and costs in."""
Cost = Annotated[float, Field(allow_inf_nan=False, ge=0, le=_LARGEST_AMOUNT)]
Positive = Annotated[float, Field(allow_inf_nan=False, ge=1 / _LARGEST_AMOUNT, le=_LARGEST_AMOUNT)]


def is_one(total: float) -> bool:
    return abs(total - 1) <= _SUM_TOLERANCE


def require_sum_of_one(probabilities: Iterable[float], what: str, *, or_less: bool = False) -> None:
    total = fsum(probabilities)
    if not (is_one(total) or (or_less and total < 1)):
        raise ValueError(f"{what} sum to {total:.9g}, and must sum to {'at most 1' if or_less else '1'}")


def require_distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{name!r} is listed twice")
    return names


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Names = Annotated[tuple[Name, ...], AfterValidator(require_distinct)]
OneOrMore = Annotated[Names, BeforeValidator(_listed, json_schema_input_type=str | list[str])]


def cycle_problems(edges: Mapping[str, Iterable[str]], what: str, path: KeyPath) -> Iterator[Problem]:
    try:
        TopologicalSorter(edges).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        shown = cycle if len(cycle) < 12 else [*cycle[:8], "...", cycle[-1]]
        yield Problem(f"the {what} form a cycle: {' -> '.join(shown)}", (*path, cycle[0]))


def source_of(edges: Mapping[str, Iterable[str]]) -> str:
    """The first name that no edge leads to or, in a cycle, any."""
    later = {name for names in edges.values() for name in names}
    return next((name for name in edges if name not in later), min(edges))


def reachable(edges: Mapping[_Node, Iterable[_Node]], starts: Iterable[_Node]) -> set[_Node]:
    found = set(starts)
    waiting = list(found)
    while waiting:
        fresh = set(edges.get(waiting.pop(), ())) - found
        found |= fresh
        waiting += fresh
    return found
