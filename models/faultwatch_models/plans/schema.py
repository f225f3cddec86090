"""What a plan file may say. References between its parts are checked in `reading`."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, JsonValue, PlainSerializer, field_validator, model_validator

from faultwatch_models.plans.durations import TaskDuration
from faultwatch_models.schema.model import ModelName
from faultwatch_models.schema.sections.fields import Section
from faultwatch_models.values import (
    Duration,
    Name,
    PositiveDuration,
    Record,
    Time,
    format_duration,
    format_time,
)

MAX_TASKS = 500


def _one_or_more(value: Any) -> Any:
    return () if value is None else (value,) if isinstance(value, str) else value


_Names = Annotated[tuple[Name, ...], BeforeValidator(_one_or_more)]
_AS_DURATION = PlainSerializer(format_duration)
_AS_TIME = PlainSerializer(format_time)


class Task(Record):
    duration: TaskDuration
    after: _Names = Field((), description="It starts as soon as these tasks have all finished.")
    takes_out: _Names = Field((), description="The components that are in maintenance while it runs.")
    not_before: Annotated[Duration, _AS_DURATION] = Field(0.0, description="Counted from the plan's start.")
    description: str | None = None


class PlanWindow(Record):
    """The time that is set aside for the work."""

    start: Annotated[Time, _AS_TIME] | None = Field(None, description="Now, if not given.")
    end: Annotated[Time, _AS_TIME] | None = None
    duration: Annotated[PositiveDuration, _AS_DURATION] | None = None

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end is None:
            return self
        if self.duration is not None:
            raise ValueError("give only one of end and duration")
        if self.start is None:
            raise ValueError("a window with an end needs a start; or give its duration, such as 2h")
        if self.end <= self.start:
            raise ValueError(
                f"the window must end after it starts, but it starts at {format_time(self.start)} and ends "
                f"at {format_time(self.end)}; past midnight, the end needs the next day's date"
            )
        return self

    @property
    def length(self) -> float | None:
        return self.duration if self.end is None or self.start is None else self.end - self.start


class Correlation(Record):
    """Tasks that tend to run long, or short, together."""

    tasks: Annotated[tuple[Name, ...], Field(min_length=2, max_length=MAX_TASKS)]
    coefficient: float = Field(ge=-1, le=1, description="Between each two of them, in a Gaussian copula.")


class Plan(Record):
    """Tasks, their order, and what each takes out of service."""

    version: int = 1
    name: ModelName = "plan"
    description: str | None = None
    models: Annotated[tuple[str, ...], BeforeValidator(_one_or_more)] = Field(
        (),
        description="Model files, from the plan's folder, for use with no service. A service ignores them.",
    )
    window: PlanWindow = Field(default_factory=PlanWindow)
    tasks: Annotated[dict[Name, Task], Section, Field(min_length=1)]
    correlations: tuple[Correlation, ...] = ()

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version != 1:
            raise ValueError(f"this faultwatch reads plans of version 1, not {version}")
        return version

    @field_validator("tasks", mode="before")
    @classmethod
    def _few_and_named(cls, tasks: Any) -> Any:
        if isinstance(tasks, list):
            raise ValueError("tasks are a mapping by name, as in {patch: {duration: 30m, takes_out: [db1]}}")
        if isinstance(tasks, dict) and len(tasks) > MAX_TASKS:
            raise ValueError(f"a plan has at most {MAX_TASKS} tasks, and this has {len(tasks)}")
        return tasks

    @property
    def components(self) -> set[str]:
        return {component for task in self.tasks.values() for component in task.takes_out}

    def starting(self, start: float, length: float | None = None) -> "Plan":
        """The same plan at another time. Its window keeps its length unless another is given."""
        window = PlanWindow.model_construct(start=start, duration=length or self.window.length)
        return self.model_copy(update={"window": window})

    def to_json(self) -> dict[str, JsonValue]:
        """The plan as a document that loads again."""
        return {
            "version": self.version,
            "name": self.name,
            **self.model_dump(mode="json", exclude_defaults=True),
        }
