"""What to improve, in the words that the terminal, the page and the report share."""

from typing import NamedTuple

from faultwatch.presentation.content import Facts
from faultwatch_models.analyses.fault_trees.design import DesignJson
from faultwatch_models.forecast.availability import AchievedJson, format_availability
from faultwatch_models.formatting import format_downtime, format_names, format_number
from faultwatch_models.improvements.results import ImprovementJson, ImprovementsJson

_LEGEND = (
    "A change can be ordered; a wish names a result, and not the way to it. "
    "An edit is merged into what is there, and null removes a key."
)


class JudgedImprovementsJson(ImprovementsJson):
    design: DesignJson | None
    achieved: AchievedJson | None


class Suggestion(NamedTuple):
    id: str
    nature: str
    summary: str
    facts: Facts
    caveats: list[str]
    edit: str


class Advice(NamedTuple):
    suggestions: list[Suggestion]
    sequence: str
    """Empty if no sequence is needed."""
    steps: list[Suggestion]
    sequence_edit: str
    guesses: list[str]
    notes: list[str]


def without_objective(downtime_per_year: float, *, exact: bool) -> str:
    about = "about" if exact else "at most"
    return f"It has no objective, and is down for {about} {format_downtime(downtime_per_year)} a year."


def verdict(found: JudgedImprovementsJson) -> list[str]:
    """The design against its objective, and what was achieved."""
    sentences = [each["summary"] for each in (found["design"], found["achieved"]) if each]
    return sentences or [without_objective(found["downtime_per_year"], exact=found["exact"])]


def _saving(each: ImprovementJson) -> str:
    ends = each["downtime_saved_range"] or [each["downtime_saved_per_year"]]
    return " to ".join(dict.fromkeys(map(format_downtime, ends))) + " a year"


def _money(amount: float | None) -> str:
    return "" if amount is None else f"{format_number(amount)} a year"


def _suggestion(each: ImprovementJson, *, exact: bool) -> Suggestion:
    meets = ", which meets the objective" if each["meets_objective"] else ""
    at_least = "" if exact else "at least "
    facts: Facts = {
        "Saves": _saving(each),
        "Availability after": f"{at_least}{format_availability(each['availability_after'])}{meets}",
        "Cost": _money(each["cost"]),
        "Net benefit": _money(each["net_benefit"]),
        "Single points removed": format_names(each["single_points_removed"], 5),
        "Single points added": format_names(each["single_points_added"], 5),
        "Rests on guesses": format_names(each["rests_on"], 5),
    }
    return Suggestion(
        each["id"], each["nature"], each["summary"], facts, each["caveats"], each["edit"].rstrip()
    )


def advice(found: ImprovementsJson) -> Advice:
    sequence, exact = found["sequence"], found["exact"]
    steps = sequence["steps"] if sequence else []
    guessed = sorted({name for each in [*found["improvements"], *steps] for name in each["rests_on"]})
    guesses = [f"This ranking rests on guesses for {format_names(guessed, 8)}."] if guessed else []
    if measure := found["worth_measuring"]:
        guesses.append(measure["summary"])
    legend = [_LEGEND] if found["improvements"] else []
    return Advice(
        [_suggestion(each, exact=exact) for each in found["improvements"]],
        sequence["summary"] if sequence else "",
        [_suggestion(each, exact=exact) for each in steps],
        sequence["edit"].rstrip() if sequence and steps else "",
        guesses,
        [*found["notes"], *legend],
    )
