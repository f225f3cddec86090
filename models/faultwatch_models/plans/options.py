"""How a plan is to be reviewed. The limits bound what one request can cost."""

from typing import Self

from pydantic import Field, model_validator

from faultwatch_models.values import DAY, PositiveDuration, Record, Time, format_duration, format_time

DEFAULT_SAMPLES = 10_000
MAX_SAMPLES = 200_000
MAX_DRAWS = 2_000_000
"""Samples times tasks."""
MAX_RANGE = 90 * DAY


class Options(Record):
    start: Time | None = Field(None, description="In place of the start of the plan's window.")
    samples: int | None = Field(None, ge=100, le=MAX_SAMPLES, description="Runs of the simulation.")
    seed: int = Field(0, ge=0, lt=2**63)
    suggest: bool = Field(False, description="Look for the start and order that add least risk.")
    from_: Time | None = Field(None, alias="from", description="The earliest start to suggest.")
    to: Time | None = Field(None, description="The latest finish to suggest.")
    step: PositiveDuration | None = Field(None, description="Between the starts that are tried.")

    @model_validator(mode="after")
    def _range_is_for_suggesting(self) -> Self:
        if not self.suggest and (self.from_, self.to, self.step) != (None, None, None):
            raise ValueError("from, to and step are the range of a suggestion; ask for one with suggest")
        return self


def range_problem(start: float, end: float) -> str | None:
    if end <= start:
        return f"the range must end after it starts, but runs from {format_time(start)} to {format_time(end)}"
    if end - start > MAX_RANGE:
        return f"a suggestion's range is at most {format_duration(MAX_RANGE)}; give an earlier end"
    return None
