"""The JSON of a plan's review.

A review's `level` is the worst over its trees, and its added downtime their sum. Of a tree:

- `added_downtime_seconds` is the mean over the runs, and `scheduled_added_downtime_seconds` that of the
  schedule.
- `outage_probability` is the forecast's chance of an outage during the schedule, from any cause.
- `conflict_probability` is the share of runs with any conflict, and `overlap_outage_probability` the share
  with a conflict of two or more tasks.
- A present failure counts in `level` while it is more likely than not to last. After that, the level is at
  least that of the forecast.
"""

from typing import NotRequired

from pydantic import JsonValue
from typing_extensions import TypedDict

from faultwatch_models.forecast.curve import ForecastPointJson
from faultwatch_models.plans.schedule.timetable import TimetableJson
from faultwatch_models.risk import LevelName


class ProfilePointJson(ForecastPointJson):
    without_plan: float
    level: LevelName


class ConflictJson(TypedDict):
    """Tasks that cause an outage if they run together."""

    tasks: list[str]
    scheduled: bool
    probability: float


class PlanTreeJson(TypedDict):
    """What a plan does to one tree."""

    model: str
    tree: str
    level: LevelName
    baseline: float
    peak: ProfilePointJson
    causes_outage: bool
    added_downtime_seconds: float
    scheduled_added_downtime_seconds: float
    outage_probability: float
    conflict_probability: float
    overlap_outage_probability: float
    conflicts: list[ConflictJson]
    exact: bool
    notes: list[str]
    profile: list[ProfilePointJson] | None


class PlanRiskJson(TimetableJson):
    level: LevelName
    causes_outage: bool
    added_downtime_seconds: float
    overlap_outage_probability: float
    trees: list[PlanTreeJson]
    notes: list[str]


class DependencyJson(TypedDict):
    task: str
    after: str


SearchJson = TypedDict(
    "SearchJson", {"from": str, "to": str, "step_seconds": float, "orders": int, "exhaustive": bool}
)


class SuggestionJson(PlanRiskJson):
    """The review of a better plan. `plan` is that plan, as a document that loads."""

    new_dependencies: list[DependencyJson]
    search: SearchJson
    plan: dict[str, JsonValue]


class ReviewJson(PlanRiskJson):
    suggestion: NotRequired[SuggestionJson]
