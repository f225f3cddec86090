"""Arithmetic over numbers, parameters and random deviates. Times are in hours, as in Open-PSA.

An expression is a number, the name of a parameter, or `{operator: [arguments]}`.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from graphlib import TopologicalSorter
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, WithJsonSchema

from faultwatch_models.errors import unknown
from faultwatch_models.schema.laws.operators import OPERATORS
from faultwatch_models.values import parse_name, parse_probability

Term: TypeAlias = float | str | dict[str, list["Term"]]

HOUR = 3600.0
MISSION_TIME = "mission_time"
"""The parameter that every model has."""


def parse_expression(value: object) -> Term:
    if isinstance(value, dict) and len(value) == 1:
        [(name, given)] = value.items()
        if name not in OPERATORS:
            raise ValueError(unknown("operator", str(name), OPERATORS))
        arguments = given if isinstance(given, list | tuple) else [] if given is None else [given]
        if len(arguments) not in OPERATORS[name].arity:
            raise ValueError(f"{name} takes {OPERATORS[name].takes}, but has {len(arguments)} here")
        return {name: [parse_expression(each) for each in arguments]}
    if not isinstance(value, int | float | str):
        raise ValueError("expected a number, a parameter, or one operator, as in {mul: [2, rate]}")
    if isinstance(value, str) and value.strip().endswith("%"):
        return parse_probability(value)
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return parse_name(str(value))
    if not math.isfinite(number):
        raise ValueError(f"{value!r} is not a finite number")
    return number


_DESCRIPTION = "A number, a parameter, or {operator: [arguments]}"
Expression = Annotated[
    Any,
    BeforeValidator(parse_expression),
    WithJsonSchema({"type": ["number", "string", "object"], "description": _DESCRIPTION}),
]


def apply(operator: str, *arguments: Term) -> Term:
    return {operator: list(arguments)}


def _parts(term: Term) -> Iterator[Term]:
    yield term
    if isinstance(term, dict):
        for argument in next(iter(term.values())):
            yield from _parts(argument)


def parameters_in(term: Term) -> list[str]:
    return [part for part in _parts(term) if isinstance(part, str)]


def is_random(term: Term) -> bool:
    """Whether it holds a deviate itself, leaving aside its parameters."""
    return any(isinstance(part, dict) and OPERATORS[next(iter(part))].draw for part in _parts(term))


def substitute(term: Term, change: Callable[[str], Term]) -> Term:
    """Replace each parameter."""
    if isinstance(term, dict):
        return {name: [substitute(each, change) for each in arguments] for name, arguments in term.items()}
    return change(term) if isinstance(term, str) else term


def required_parameters(parameters: Mapping[str, Term], names: Iterable[str]) -> list[str]:
    """These parameters and all that they use, each after those it uses. Raises graphlib's CycleError."""
    uses: dict[str, list[str]] = {}
    stack = sorted(names)
    while stack:
        if (name := stack.pop()) in parameters and name not in uses:
            uses[name] = parameters_in(parameters[name])
            stack += uses[name]
    return [name for name in TopologicalSorter(uses).static_order() if name in parameters]


def point_value(term: Term, parameters: Mapping[str, float]) -> float:
    """The value with each deviate at its mean. Raises ValueError where there is none."""
    if isinstance(term, str):
        if term not in parameters:
            raise ValueError(unknown("parameter", term, parameters))
        return parameters[term]
    if not isinstance(term, dict):
        return term
    [(name, arguments)] = term.items()
    if name in ("ite", "switch"):
        # A branch that is not taken may well divide by zero.
        cases = zip(arguments[:-1:2], arguments[1::2], strict=True)
        taken = next((value for test, value in cases if point_value(test, parameters)), arguments[-1])
        return point_value(taken, parameters)
    operator, values = OPERATORS[name], [point_value(each, parameters) for each in arguments]
    if operator.accepts and not operator.accepts(*values):
        raise ValueError(f"{name} takes {operator.takes}, but has {_shown(values)}")
    with np.errstate(all="ignore"):
        result = float(operator.value(*values))
    if not math.isfinite(result):
        raise ValueError(f"{name} of {_shown(values)} is not a finite number")
    return result


def _shown(values: list[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)


def array_value(
    term: Term,
    parameters: Mapping[str, float | NDArray[np.float64]],
    rng: np.random.Generator | None = None,
    count: int = 1,
) -> Any:
    """The value over arrays of parameters. Deviates are drawn if there is a generator, else at their mean."""
    if not isinstance(term, dict):
        return parameters[term] if isinstance(term, str) else np.float64(term)
    [(name, arguments)] = term.items()
    operator, values = OPERATORS[name], [array_value(each, parameters, rng, count) for each in arguments]
    with np.errstate(all="ignore"):
        return operator.draw(rng, count, *values) if rng and operator.draw else operator.value(*values)
