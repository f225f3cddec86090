"""The JSON of an event tree's finding."""

from typing_extensions import TypedDict

from faultwatch_models.analyses.base import HeadlineJson, NotesJson
from faultwatch_models.analyses.event_trees.risk_curve import RiskCurveJson
from faultwatch_models.engine.cut_sets.family import CutSetsJson
from faultwatch_models.risk import ImportanceJson


class EndStateSummaryJson(TypedDict):
    probability: float
    baseline: float
    threshold: float | None
    exceeded: bool


class EndStateJson(EndStateSummaryJson):
    description: str | None
    frequency: float | None
    mean_consequence: float | None
    cut_sets: CutSetsJson
    importance: dict[str, ImportanceJson]


class InitiatorJson(TypedDict):
    name: str | None
    probability: float
    frequency: float | None


class BranchOutcomeJson(TypedDict):
    outcome: str
    then: str


class SequenceStepJson(TypedDict):
    branch: str
    outcome: str


class SequenceJson(TypedDict):
    path: list[SequenceStepJson]
    end_state: str
    probability: float
    baseline: float


class ExpectedLossJson(HeadlineJson):
    unit: str | None
    expected_loss: float | None
    baseline_expected_loss: float | None


class EventTreeSummaryJson(ExpectedLossJson):
    end_states: dict[str, EndStateSummaryJson]


class EventTreeJson(ExpectedLossJson, NotesJson):
    end_states: dict[str, EndStateJson]
    initiator: InitiatorJson
    start: str
    total: float
    expected_loss_per_year: float | None
    branches: dict[str, list[BranchOutcomeJson]]
    sequence_count: int
    sequences: list[SequenceJson]
    risk: RiskCurveJson | None
