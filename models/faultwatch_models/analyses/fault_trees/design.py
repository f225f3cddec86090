"""Whether a tree's design meets its objective, and what most of its downtime is due to."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import isclose
from typing import Literal, NamedTuple

from typing_extensions import TypedDict

from faultwatch_models.analyses.fault_trees.event_names import event_name
from faultwatch_models.engine.results import Bounds
from faultwatch_models.formatting import format_downtime, format_names
from faultwatch_models.risk import Scenario, TreeRisk, assess
from faultwatch_models.risk.objective import unplanned_part, without
from faultwatch_models.risk.witness import either
from faultwatch_models.schema.model import Derived
from faultwatch_models.values import DAY, complement

YEAR = 365 * DAY

# A sum of events' importances only approximates their component's, so this many are worked out exactly.
_CANDIDATES = 5
_MAX_NAMES = 3
_TIE = 1e-6

CauseKind = Literal["component", "shared_cause", "unexplained"]


class MainCauseJson(TypedDict):
    kind: CauseKind
    names: list[str]
    """More than one if they matter equally."""
    share: float
    """The part of the downtime that would go if none of them could happen."""


class DesignJson(TypedDict):
    """In seconds a year. If the tree has only bounds, `downtime_per_year` is the upper one."""

    downtime_per_year: float
    least_downtime_per_year: float
    allowed_per_year: float
    main_cause: MainCauseJson | None
    """Null if the objective is met."""
    summary: str


class _Cause(NamedTuple):
    kind: CauseKind
    name: str
    columns: Sequence[int]
    """Its leaves. A learned cause has none, and nor has what a witness alone sees."""
    weight: float
    """The probability that it adds to the top's. A component's leaves out its learned shared causes."""


def judge_design(risk: TreeRisk, scenario: Scenario) -> DesignJson | None:
    """None for a tree with no objective. What is out or supposed in the scenario changes nothing."""
    if (objective := risk.tree.definition.objective) is None:
        return None
    cause = None if risk.meets_objective else _main_cause(risk, scenario)
    return {
        "downtime_per_year": risk.design.upper * YEAR,
        "least_downtime_per_year": risk.design.lower * YEAR,
        "allowed_per_year": complement(objective) * YEAR,
        "main_cause": cause,
        "summary": _summary(risk, objective, cause),
    }


def _main_cause(risk: TreeRisk, scenario: Scenario) -> MainCauseJson | None:
    tree, unexplained = risk.tree, risk.unexplained_probability
    long_run = assess(
        tree, Scenario(baselines=scenario.baselines, rates=scenario.rates, shocks=scenario.shocks)
    )
    total = risk.design.upper

    def removed(columns: Sequence[int]) -> float:
        state = without(long_run.state, columns)
        return total - either(unplanned_part(tree, state, tree.bounds(state)).upper, unexplained)

    ranked = sorted(_causes(long_run, unexplained), key=lambda each: (-each.weight, each.name))
    if not ranked or ranked[0].weight <= 0:
        return None
    if not ranked[0].columns:
        return {
            "kind": ranked[0].kind,
            "names": [ranked[0].name],
            "share": min(ranked[0].weight / total, 1.0),
        }
    with_leaves = [each for each in ranked if each.columns]
    gain, best = max(
        ((removed(each.columns), each) for each in with_leaves[:_CANDIDATES]), key=lambda p: p[0]
    )
    tied = [e for e in with_leaves if e.kind == best.kind and isclose(e.weight, best.weight, rel_tol=_TIE)]
    if len(tied) > 1:
        gain = removed([column for each in tied for column in each.columns])
    if gain <= 0:
        return None
    return {"kind": best.kind, "names": sorted(each.name for each in tied), "share": min(gain / total, 1.0)}


def _causes(long_run: TreeRisk, unexplained: float) -> Iterator[_Cause]:
    tree, model = long_run.tree, long_run.tree.model
    scale = long_run.probability * (1 - unexplained)
    if unexplained:
        yield _Cause(
            "unexplained",
            "outages that the model does not explain",
            (),
            unexplained * (1 - long_run.design.upper),
        )
    learned = defaultdict[str, float](float)
    for cause in long_run.shared_causes:
        weight = cause["fussell_vesely"] * scale
        yield _Cause("shared_cause", f"a shared cause ({format_names(cause['components'], 4)})", (), weight)
        for member in cause["components"]:
            learned[member] += weight
    columns = defaultdict[tuple[CauseKind, str], list[int]](list)
    left_out = tree.indirect_events | tree.order_events
    for column, name in enumerate(tree.events):
        event = model.events[name]
        if name in left_out or event.house is not None or event.when == "maintenance":
            continue
        if isinstance(event, Derived):
            columns["shared_cause", event_name(model, name)].append(column)
        else:
            columns["component", model.component_of(name)].append(column)
    shares = long_run.live.fussell_vesely
    for (kind, name), own in columns.items():
        yield _Cause(kind, name, own, float(shares[own].sum()) * scale - learned[name])


def format_objective(objective: float) -> str:
    """With all its nines."""
    return f"{100 * objective:.12g}%"


def _summary(risk: TreeRisk, objective: float, cause: MainCauseJson | None) -> str:
    down, allowed = risk.design, complement(objective) * YEAR
    # A narrow miss must not read as two equal figures.
    digits = next(
        (n for n in range(2, 6) if format_downtime(down.upper * YEAR, n) != format_downtime(allowed, n)), 2
    )
    opening = {True: "Meets", False: "Misses", None: "May or may not meet"}[risk.meets_objective]
    limit = format_downtime(allowed, digits)
    verb = "is" if limit.startswith("1 ") else "are"
    aside = ["planned outages"] if risk.design.upper < risk.baseline else []
    aside += ["attacks"] if risk.attack_steps else []
    scope = f", {' and '.join(aside)} aside" if aside else ""
    text = (
        f"{opening} {format_objective(objective)}{scope}: "
        f"{_amount(down, digits)} down a year, where {limit} {verb} allowed"
    )
    if cause:
        about = "" if down.lower == down.upper else "about "
        text += f"; {about}{_share(cause['share'])} is due to {_listed(cause)}"
    return f"{text}."


def _amount(down: Bounds, digits: int) -> str:
    lower, upper = (format_downtime(each * YEAR, digits) for each in down)
    if down.upper == 0:
        return "no time"
    return f"about {upper}" if lower == upper else f"between {lower} and {upper}"


def _share(share: float) -> str:
    if 0.995 <= share < 1 - _TIE:
        return "over 99%"
    return f"{share:.0%}" if share >= 0.005 else "under 1%"


def _listed(cause: MainCauseJson) -> str:
    names = cause["names"]
    if cause["kind"] == "shared_cause":
        # Each of these names is a list already.
        return format_names(names, 1)
    if 1 < len(names) <= _MAX_NAMES:
        return f"{', '.join(names[:-1])} and {names[-1]}"
    return format_names(names, _MAX_NAMES)
