"""Why a tree's risk is what it is, and what to do about it."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from itertools import chain, combinations, islice

from typing_extensions import TypedDict

from faultwatch_models.engine.cut_sets.family import CutSetJson
from faultwatch_models.engine.forest import ROUNDING
from faultwatch_models.risk import LevelName, Scenario, TreeRisk, TreeSummaryJson, assess
from faultwatch_models.schema.model import Derived, When
from faultwatch_models.status.condition import Condition, Status
from faultwatch_models.values import format_time

MAX_LISTED = 10

_CUT_SETS = 5
_MAX_SETS_TRIED = 300
# Plants call a component risk-significant if its loss doubles the risk.
_SIGNIFICANT_RAW = 2.0


class OutJson(TypedDict):
    """A component that makes events true."""

    component: str
    events: list[str]
    status: Status
    stale: bool
    since: str | None


class NextFailureJson(TypedDict):
    """A single point of failure. It is `new` if the design does not have it."""

    event: str
    component: str | None
    when: When
    description: str | None
    probability: float
    new: bool


class LikeliestCutSetsJson(TypedDict):
    count: int | None
    complete: bool
    top: list[CutSetJson]


class RestoreJson(TypedDict):
    """What repairing one component would do."""

    component: str
    risk_removed: float
    probability_after: float
    level_after: LevelName
    ends_outage: bool


class LeaveAloneJson(TypedDict):
    """What taking out one working component would do."""

    component: str
    probability_if_out: float
    causes_outage: bool


class WhyJson(TreeSummaryJson):
    description: str | None
    runbook: str | None
    notes: list[str]
    out: list[OutJson]
    next_failures: list[NextFailureJson]
    cut_sets: LikeliestCutSetsJson
    restore: list[RestoreJson]
    smallest_repair: list[str] | None
    leave_alone: list[LeaveAloneJson]
    guessed_events: list[str]


def explain(risk: TreeRisk, scenario: Scenario) -> WhyJson:
    """`risk` is the tree assessed in the scenario."""
    tree, out = risk.tree, _by_component(risk, risk.true_events)
    repairs = _smallest_repair(risk, scenario, out)
    # While the top is true nothing can make it worse, so what matters is what the repair will rest on.
    ahead = _with(scenario, repairs or (), Status.UP)
    cut_sets = tree.cut_sets(risk.state)
    likeliest = [each.to_json() for each in cut_sets.likeliest(_CUT_SETS) if each.events]
    return {
        **risk.summary(),
        "description": tree.definition.description,
        "runbook": tree.definition.runbook,
        "notes": risk.notes,
        "out": [_out(name, events, scenario) for name, events in sorted(out.items())],
        "next_failures": _next_failures(risk),
        "cut_sets": {"count": cut_sets.count, "complete": cut_sets.complete, "top": likeliest},
        "restore": _restore(risk, scenario, out, repairs or ()),
        "smallest_repair": repairs,
        "leave_alone": _leave_alone(assess(tree, ahead) if repairs else risk, ahead, out),
        "guessed_events": sorted(event for event in tree.events if tree.model.events[event].guessed),
    }


def _by_component(risk: TreeRisk, events: Iterable[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for event in events:
        found.setdefault(risk.tree.model.component_of(event), []).append(event)
    return found


def _out(component: str, events: list[str], scenario: Scenario) -> OutJson:
    condition = scenario.conditions.get(component, Condition())
    since = None if condition.since is None else format_time(condition.since)
    return OutJson(
        component=component, events=events, status=condition.status, stale=condition.stale, since=since
    )


def _with(scenario: Scenario, components: Iterable[str], status: Status) -> Scenario:
    return replace(
        scenario, conditions={**scenario.conditions} | dict.fromkeys(components, Condition.of(status))
    )


def _smallest_repair(risk: TreeRisk, scenario: Scenario, out: Collection[str]) -> list[str] | None:
    """The components to restore; None if the top is false, or if no repair would make it so."""
    if risk.margin.failures_to_outage != 0:
        return None
    if not risk.tree.indirect_events:
        events = risk.tree.repairs(risk.state)
        return None if events is None else sorted(_by_component(risk, events))
    # The diagram does not see through a network or a Markov block, so sets are tried, the smallest first.
    sets = chain.from_iterable(combinations(sorted(out), size) for size in range(1, len(out)))
    for chosen in (*islice(sets, _MAX_SETS_TRIED), out):
        if assess(risk.tree, _with(scenario, chosen, Status.UP)).margin.failures_to_outage != 0:
            return sorted(chosen)
    return None


def _next_failures(risk: TreeRisk) -> list[NextFailureJson]:
    """The single points of failure: first those that the design does not have, then the likeliest."""
    tree, usual = risk.tree, set(risk.tree.baseline_margin.single_points_of_failure)
    chance = dict(zip(tree.events, risk.state.row.tolist(), strict=True))
    ranked = sorted(risk.margin.single_points_of_failure, key=lambda event: (event in usual, -chance[event]))

    def row(name: str) -> NextFailureJson:
        event = tree.model.events[name]
        has_component = not isinstance(event, Derived) and event.when != "never"
        return {
            "event": name,
            "component": tree.model.component_of(name) if has_component else None,
            "when": event.when,
            "description": event.description,
            "probability": chance[name],
            "new": name not in usual,
        }

    return [row(name) for name in ranked[:MAX_LISTED]]


def _restore(
    risk: TreeRisk, scenario: Scenario, out: Mapping[str, list[str]], needed: Iterable[str]
) -> list[RestoreJson]:
    """Each repair by itself, by the risk that it removes."""
    index, first = risk.tree.forest.leaves.index, set(needed)

    def priority(component: str) -> tuple[bool, float, str]:
        birnbaum = max(risk.live.birnbaum[index[event]] for event in out[component])
        return component not in first, -birnbaum, component

    rows: list[RestoreJson] = []
    # Each takes a sweep of its own, so if very many are out, only the promising ones are tried.
    for component in sorted(out, key=priority)[: 3 * MAX_LISTED]:
        after = assess(risk.tree, _with(scenario, [component], Status.UP))
        removed = risk.probability - after.probability
        rows.append(
            {
                "component": component,
                "risk_removed": removed if abs(removed) > risk.probability * ROUNDING else 0.0,
                "probability_after": after.probability,
                "level_after": after.level.as_text,
                "ends_outage": risk.margin.failures_to_outage == 0 and after.margin.failures_to_outage != 0,
            }
        )
    return sorted(rows, key=lambda row: -float(f"{row['risk_removed']:.9e}"))[:MAX_LISTED]


def _leave_alone(risk: TreeRisk, scenario: Scenario, out: Mapping[str, object]) -> list[LeaveAloneJson]:
    """What is working, and would raise the risk most if it were taken out."""
    tree, if_true, rows = risk.tree, risk.live.if_true.tolist(), []
    single = set(risk.margin.single_points_of_failure)
    usual = set(tree.baseline_margin.single_points_of_failure)
    for component in sorted(tree.triggers.keys() - out.keys()):
        events = tree.triggers[component].values()
        if tree.indirect_events.isdisjoint(events):
            chance = min(max(if_true[tree.forest.leaves.index[event]] for event in events), 1.0)
            is_single = not single.isdisjoint(events)
        else:
            without = assess(tree, _with(scenario, [component], Status.MAINTENANCE))
            chance, is_single = without.probability, without.margin.failures_to_outage == 0
        if is_single or chance > _SIGNIFICANT_RAW * risk.probability:
            row = LeaveAloneJson(component=component, probability_if_out=chance, causes_outage=is_single)
            rows.append((-round(chance, 12), not usual.isdisjoint(events), row))
    return [row for *_, row in sorted(rows, key=lambda each: each[:2])[:MAX_LISTED]]
