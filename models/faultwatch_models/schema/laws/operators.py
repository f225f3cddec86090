"""The operators of expressions, under their Open-PSA names. They take numbers or arrays of samples."""

import math
import sys
from collections.abc import Callable, Container
from functools import reduce
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from faultwatch_models.schema.laws.periodic_test import periodic_test

_MANY = sys.maxsize


class Operator(NamedTuple):
    arity: Container[int]
    takes: str
    """Its arguments, in words."""
    value: Callable[..., Any]
    """For a random deviate, its mean."""
    accepts: Callable[..., Any] | None = None
    draw: Callable[..., Any] | None = None
    """For a random deviate: a generator, a count and the arguments, to samples."""


def _unary(function: Callable[[Any], Any]) -> Operator:
    return Operator((1,), "one argument", function)


def _binary(function: Callable[[Any, Any], Any]) -> Operator:
    return Operator((2,), "two arguments", lambda left, right: 1.0 * function(left, right))


def _folded(function: Callable[[Any, Any], Any]) -> Operator:
    return Operator(range(1, _MANY), "one or more arguments", lambda *values: reduce(function, values))


def _logical(function: Callable[[Any, Any], Any], start: bool) -> Operator:
    return _folded(function)._replace(value=lambda *values: 1.0 * reduce(function, values, start))


def _switch(*parts: Any) -> Any:
    result = parts[-1]
    for condition, value in zip(parts[-3::-2], parts[-2::-2], strict=True):
        result = np.where(condition, value, result)
    return result


def _glm(demand: Any, rate: Any, repair: Any, time: Any) -> Any:
    total = rate + repair
    settled = -np.expm1(-total * time)
    return demand * (1 - settled) + np.where(total > 0, np.divide(rate, total), 0) * settled


def _weibull(scale: Any, shape: Any, start: Any, time: Any) -> Any:
    return -np.expm1(-np.power(np.maximum(time - start, 0) / scale, shape))


def _valid_test(*values: float) -> bool:
    if len(values) < 11:
        return min(values) >= 0 and values[-3] > 0
    return min(values) >= 0 and values[6] <= values[3] > 0 and max(values[5], *values[8:10]) <= 1


def _quantile(level: float) -> float:
    return NormalDist().inv_cdf(level) if 0 < level < 1 else math.nan


def log_parameters(*values: Any) -> tuple[Any, Any]:
    """A lognormal's μ and σ, from those or from its mean, error factor and level."""
    if len(values) == 2:
        return values[0], values[1]
    mean, factor, level = values
    sigma = np.log(factor) / (np.vectorize(_quantile)(level) if np.ndim(level) else _quantile(level))
    return np.log(mean) - sigma**2 / 2, sigma


def _lognormal_mean(*values: Any) -> Any:
    return values[0] if len(values) == 3 else np.exp(values[0] + np.square(values[1]) / 2)


def _valid_lognormal(*values: float) -> bool:
    return values[1] > 0 if len(values) == 2 else values[0] >= 0 and values[1] >= 1 and 0.5 < values[2] < 1


def _draw_lognormal(rng: np.random.Generator, count: int, *values: Any) -> Any:
    mu, sigma = log_parameters(*values)
    return np.exp(mu + sigma * rng.standard_normal(count))


def _bins(values: tuple[Any, ...]) -> list[tuple[Any, Any, Any]]:
    return list(zip((values[0], *values[1:-2:2]), values[1::2], values[2::2], strict=True))


def _histogram_mean(*values: Any) -> Any:
    return sum((low + high) / 2 * weight for low, high, weight in _bins(values)) / sum(values[2::2])


def _valid_histogram(*values: float) -> bool:
    return all(low < high and weight >= 0 for low, high, weight in _bins(values)) and sum(values[2::2]) > 0


def _draw_histogram(rng: np.random.Generator, count: int, *values: Any) -> Any:
    mass, result = rng.random(count) * sum(values[2::2]), np.zeros(count)
    for low, high, weight in _bins(values):
        result = np.where((mass >= 0) & (weight > 0), low + (high - low) * mass / weight, result)
        mass = mass - weight
    return result


_UNARY: dict[str, Callable[[Any], Any]] = {
    "neg": np.negative,
    "not": lambda value: 1.0 * np.logical_not(value),
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("cos", "sin", "tan")},
    **{name: getattr(np, name) for name in ("cos", "sin", "tan", "cosh", "sinh", "tanh")},
    **{name: getattr(np, name) for name in ("abs", "exp", "log", "log10", "sqrt", "ceil", "floor")},
}

OPERATORS: dict[str, Operator] = {
    **{name: _unary(function) for name, function in _UNARY.items()},
    "pi": Operator((0,), "no argument", lambda: math.pi),
    "add": _folded(np.add),
    "sub": _folded(np.subtract),
    "mul": _folded(np.multiply),
    "div": _folded(np.divide),
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
    "mean": _folded(np.add)._replace(value=lambda *values: sum(values) / len(values)),
    "mod": _binary(lambda left, right: np.fmod(np.trunc(left), np.trunc(right))),
    "pow": _binary(np.power),
    "and": _logical(np.logical_and, True),
    "or": _logical(np.logical_or, False),
    "eq": _binary(np.equal),
    "df": _binary(np.not_equal),
    "lt": _binary(np.less),
    "gt": _binary(np.greater),
    "leq": _binary(np.less_equal),
    "geq": _binary(np.greater_equal),
    "ite": Operator((3,), "a condition and two values", _switch),
    "switch": Operator(range(1, _MANY, 2), "pairs of condition and value, then a default", _switch),
    "exponential": Operator(
        (2,),
        "a rate and a time, neither negative",
        lambda rate, time: -np.expm1(-rate * time),
        lambda *values: min(values) >= 0,
    ),
    "GLM": Operator(
        (4,),
        "a probability on demand, a failure rate, a repair rate and a time, none negative",
        _glm,
        lambda *values: min(values) >= 0 and values[0] <= 1,
    ),
    "Weibull": Operator(
        (4,),
        "a positive scale and shape, then a start and a time that are not negative",
        _weibull,
        lambda scale, shape, start, time: min(scale, shape) > 0 and min(start, time) >= 0,
    ),
    "periodic-test": Operator(
        (4, 5, 11),
        "4, 5 or 11 arguments, none negative, with a positive interval that is no shorter than the test",
        periodic_test,
        _valid_test,
    ),
    "uniform-deviate": Operator(
        (2,),
        "a low and a higher value",
        lambda low, high: (low + high) / 2,
        lambda low, high: low < high,
        lambda rng, count, low, high: low + (high - low) * rng.random(count),
    ),
    "normal-deviate": Operator(
        (2,),
        "a mean and a positive standard deviation",
        lambda mean, deviation: mean,
        lambda mean, deviation: deviation > 0,
        lambda rng, count, mean, deviation: mean + deviation * rng.standard_normal(count),
    ),
    "lognormal-deviate": Operator(
        (2, 3),
        "a mean, an error factor from 1 and a level between 0.5 and 1; or μ and a positive σ",
        _lognormal_mean,
        _valid_lognormal,
        _draw_lognormal,
    ),
    "gamma-deviate": Operator(
        (2,),
        "a positive shape and scale",
        np.multiply,
        lambda *values: min(values) > 0,
        lambda rng, count, shape, scale: rng.gamma(shape, scale, count),
    ),
    "beta-deviate": Operator(
        (2,),
        "two positive shapes",
        lambda alpha, beta: alpha / (alpha + beta),
        lambda *values: min(values) > 0,
        lambda rng, count, alpha, beta: rng.beta(alpha, beta, count),
    ),
    "histogram": Operator(
        range(3, _MANY, 2),
        "a lowest value, then pairs of a higher bound and a weight",
        _histogram_mean,
        _valid_histogram,
        _draw_histogram,
    ),
}
