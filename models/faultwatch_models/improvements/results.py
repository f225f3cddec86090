"""What a search for improvements returns. Downtimes are seconds a year, and money is for a year."""

from typing import Literal

from typing_extensions import TypedDict

ImprovementKind = Literal[
    "add_instance",
    "move_instance",
    "make_optional",
    "halve_repair_time",
    "halve_failure_rate",
    "break_shared_cause",
]
Nature = Literal["change", "wish"]
"""A change can be ordered. A wish names a result, and the model cannot say how to get it."""
EditTarget = Literal["file", "model", "overlay"]
"""The file as it was written, the expanded model, or the overlay of a discovered one."""


def nature_of(kind: ImprovementKind) -> Nature:
    return "change" if kind in ("add_instance", "move_instance") else "wish"


class ImprovementJson(TypedDict):
    id: str
    kind: ImprovementKind
    nature: Nature
    summary: str
    target: str
    downtime_saved_per_year: float
    downtime_saved_range: list[float] | None
    """The least and the most that it saves, if the tree has only bounds."""
    availability_after: float
    meets_objective: bool | None
    single_points_removed: list[str]
    single_points_added: list[str]
    edit: str
    """A merge patch (RFC 7386) in YAML. It is only a comment where there is nothing to write."""
    cost: float | None
    net_benefit: float | None
    rests_on: list[str]
    """The guessed numbers that the saving depends on."""
    caveats: list[str]


class SequenceJson(TypedDict):
    steps: list[ImprovementJson]
    """The figures and the edit of each follow on from the step before."""
    reaches: bool
    availability_after: float
    edit: str
    """All of the steps at once."""
    summary: str


class WorthMeasuringJson(TypedDict):
    target: str
    summary: str
    downtime_range: list[float]
    """The tree's downtime at each end of the number's plausible range."""
    changes_verdict: bool
    changes_choice: bool


class ImprovementsJson(TypedDict):
    model: str
    tree: str
    objective: float | None
    meets_objective: bool | None
    availability: float
    downtime_per_year: float
    exact: bool
    """If false, each availability is a lower bound."""
    complete: bool
    """False if time ran out, or candidates or places were left untried. The notes say which."""
    edits_apply_to: EditTarget
    improvements: list[ImprovementJson]
    """Those with a net benefit, by that; then changes, and then wishes, by the downtime that they save."""
    sequence: SequenceJson | None
    """None if there is no objective, or it is met."""
    worth_measuring: WorthMeasuringJson | None
    notes: list[str]
