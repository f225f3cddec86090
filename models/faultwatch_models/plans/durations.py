"""How long a task takes.

PERT is the beta distribution with the mean (shortest + 4 * likeliest + longest) / 6.
"""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_serializer, model_validator

from faultwatch_models.engine.results import Floats
from faultwatch_models.values import Duration, Record, format_duration, parse_duration

_POINTS = {
    "uniform": ("shortest", "longest"),
    "triangular": ("shortest", "likeliest", "longest"),
    "pert": ("shortest", "likeliest", "longest"),
}


class DurationDistribution(Record):
    """A fixed time, or one of three distributions."""

    fixed: Duration | None = None
    uniform: tuple[Duration, ...] | None = None
    triangular: tuple[Duration, ...] | None = None
    pert: tuple[Duration, ...] | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        given = [shape for shape, value in self if value is not None]
        if len(given) != 1:
            raise ValueError("give a time, or one of uniform, triangular, pert, as in {pert: [20m, 30m, 1h]}")
        names, points = _POINTS.get(given[0], ("fixed",)), self.points
        if len(points) != len(names) or list(points) != sorted(points):
            raise ValueError(f"{given[0]} takes [{', '.join(names)}], in that order")
        return self

    @model_serializer
    def _as_written(self) -> str | dict[str, list[str]]:
        times = [format_duration(point) for point in self.points]
        return next(({shape: times} for shape in _POINTS if getattr(self, shape)), times[0])

    @property
    def points(self) -> tuple[float, ...]:
        return (self.uniform or self.triangular or self.pert or ()) if self.fixed is None else (self.fixed,)

    @property
    def shortest(self) -> float:
        return self.points[0]

    @property
    def longest(self) -> float:
        return self.points[-1]

    @property
    def mean(self) -> float:
        if self.pert:
            return (self.shortest + 4 * self.pert[1] + self.longest) / 6
        return sum(self.points) / len(self.points)

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        low, width = self.shortest, self.longest - self.shortest
        if not width:
            return np.full(count, low)
        mode = (self.points[1] - low) / width
        if self.pert:
            return low + width * random.beta(1 + 4 * mode, 1 + 4 * (1 - mode), count)
        return low + width * (
            random.triangular(0, mode, 1, count) if self.triangular else random.random(count)
        )


def _plain_time(value: Any) -> Any:
    if isinstance(value, list):
        raise ValueError("name the distribution, as in {uniform: [20m, 1h]} or {pert: [20m, 30m, 1h]}")
    return value if isinstance(value, dict | DurationDistribution) else {"fixed": parse_duration(value)}


TaskDuration = Annotated[
    DurationDistribution, BeforeValidator(_plain_time, json_schema_input_type=DurationDistribution | Duration)
]
