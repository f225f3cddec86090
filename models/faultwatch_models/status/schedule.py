"""Maintenance that is known in advance."""

from typing import Self

from pydantic import model_validator

from faultwatch_models.status.observation import Detail
from faultwatch_models.values import Name, Record, Time


class Window(Record):
    """One component's maintenance, from `start` up to `end`."""

    component: Name
    start: Time
    end: Time
    detail: Detail = None

    @model_validator(mode="after")
    def _check_end(self) -> Self:
        if self.end <= self.start:
            raise ValueError("a window must end later than it starts")
        return self


class Schedule(Record):
    """All of a source's open and coming windows. It replaces the source's last schedule from now on."""

    windows: tuple[Window, ...] = ()
