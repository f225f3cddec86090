"""Why a tree's risk is what it is, and what to do about it."""

from collections.abc import Collection, Iterable

from typing_extensions import TypedDict

from faultwatch_models.analyses.fault_trees.event_names import event_name
from faultwatch_models.analyses.fault_trees.repairs import RepairJson, Repairs, RestoreJson
from faultwatch_models.engine.cut_sets.family import CutSetJson
from faultwatch_models.risk import Scenario, TreeRisk, TreeSummaryJson, assess
from faultwatch_models.risk.causes import is_planned_work
from faultwatch_models.risk.scenario import ungated
from faultwatch_models.risk.shared_causes import SharedCauseJson, in_common
from faultwatch_models.schema.model import Derived, When
from faultwatch_models.status.condition import Condition, Status
from faultwatch_models.values import format_time

MAX_LISTED = 10

_CUT_SETS = 5
_MAX_LOSSES_TRIED = 50
# Plants call a component risk-significant if its loss doubles the risk.
_SIGNIFICANT_RAW = 2.0


class OutJson(TypedDict):
    """A component that makes events true."""

    component: str
    events: list[str]
    status: Status
    stale: bool
    since: str | None
    caused_by: list[str]


class CauseJson(OutJson):
    """A cause, which the tree itself need not name, with its symptoms in this tree."""

    symptoms: list[str]
    suspected: bool
    planned: bool
    recovering: bool
    """It is a symptom that lacks nothing any more, and has yet to come back."""


class NextFailureJson(TypedDict):
    """A single point of failure. It is `new` if the design does not have it."""

    event: str
    name: str
    component: str | None
    when: When
    description: str | None
    probability: float
    new: bool


class LikeliestCutSetsJson(TypedDict):
    count: int | None
    complete: bool
    top: list[CutSetJson]
    names: dict[str, str]


class LeaveAloneJson(TypedDict):
    """What taking out one working component would do."""

    component: str
    probability_if_out: float
    causes_outage: bool


class ExplainedCauseJson(SharedCauseJson):
    in_common: list[str]
    """What its members share, from topology and tags."""


class WhyJson(TreeSummaryJson):
    description: str | None
    runbook: str | None
    notes: list[str]
    out: list[OutJson]
    causes: list[CauseJson]
    next_failures: list[NextFailureJson]
    cut_sets: LikeliestCutSetsJson
    restore: list[RestoreJson]
    smallest_repair: list[str] | None
    repair: RepairJson | None
    repair_exhaustive: bool
    repairs_causing_outage: list[str]
    leave_alone: list[LeaveAloneJson]
    guessed_events: list[str]
    shared_causes: list[ExplainedCauseJson]


def explain(risk: TreeRisk, scenario: Scenario) -> WhyJson:
    """`risk` is the tree assessed in the scenario."""
    tree, out, repairs = risk.tree, _by_component(risk, risk.true_events), Repairs(risk, scenario)
    repair, is_exhaustive = repairs.best()
    needed = repair["components"] if repair else []
    ending = needed if repair and repair["ends_outage"] else None
    restore = repairs.each_alone(needed)
    # While the top is true nothing can make it worse, so what matters is what the repair will rest on.
    ahead = repairs.after(ending or ())
    return {
        **risk.summary(),
        "description": tree.definition.description,
        "runbook": tree.definition.runbook,
        "notes": risk.notes,
        "out": [_out(name, events, scenario) for name, events in sorted(out.items())],
        "causes": _causes(repairs, scenario, out, needed),
        "next_failures": _next_failures(risk),
        "cut_sets": _likeliest_cut_sets(risk),
        "restore": restore[:MAX_LISTED],
        "smallest_repair": ending,
        "repair": repair,
        "repair_exhaustive": is_exhaustive,
        "repairs_causing_outage": [row["component"] for row in restore if row["causes_outage"]],
        "leave_alone": _leave_alone(
            assess(tree, ahead) if ending else risk, ahead, {*out, *repairs.events_of}
        ),
        "guessed_events": sorted(event for event in tree.events if tree.model.events[event].guessed),
        "shared_causes": [
            {**each, "in_common": in_common(tree.model, each["components"])}
            for each in risk.shared_causes[:MAX_LISTED]
        ],
    }


def leave_alone(risk: TreeRisk, scenario: Scenario) -> list[LeaveAloneJson]:
    """That field of `explain` alone, for a tree that is up."""
    repairs = Repairs(risk, scenario)
    return _leave_alone(risk, repairs.after(()), {*_by_component(risk, risk.true_events), *repairs.events_of})


def _by_component(risk: TreeRisk, events: Iterable[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for event in events:
        found.setdefault(risk.tree.model.component_of(event), []).append(event)
    return found


def _out(component: str, events: list[str], scenario: Scenario) -> OutJson:
    condition = scenario.conditions.get(component, Condition())
    since = None if condition.since is None else format_time(condition.since)
    return {
        "component": component,
        "events": events,
        "status": condition.status,
        "stale": condition.stale,
        "since": since,
        "caused_by": list(condition.caused_by),
    }


def _causes(
    repairs: Repairs, scenario: Scenario, out: dict[str, list[str]], needed: Collection[str]
) -> list[CauseJson]:
    """First those to restore, then those with most symptoms."""
    symptoms: dict[str, list[str]] = {cause: [] for cause in repairs.events_of}
    for name in sorted(out):
        for cause in repairs.causes.of.get(name, ()):
            symptoms.setdefault(cause, []).append(name)

    def row(cause: str) -> CauseJson:
        condition = scenario.conditions.get(cause, Condition())
        return {
            **_out(cause, out.get(cause, []), scenario),
            "symptoms": symptoms[cause],
            "suspected": cause not in out and condition.status is Status.UNKNOWN,
            "planned": is_planned_work(condition),
            "recovering": cause in repairs.causes.recovering,
        }

    return [row(cause) for cause in sorted(symptoms, key=lambda c: (c not in needed, -len(symptoms[c]), c))]


def _likeliest_cut_sets(risk: TreeRisk) -> LikeliestCutSetsJson:
    model, cut_sets = risk.tree.model, risk.tree.cut_sets(risk.state)
    top = [cut_sets.json_of(each) for each in cut_sets.likeliest(_CUT_SETS) if each.events]
    names = {event: event_name(model, event) for each in top for event in each["events"]}
    return {"count": cut_sets.count, "complete": cut_sets.complete, "top": top, "names": names}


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
            "name": event_name(tree.model, name),
            "component": tree.model.component_of(name) if has_component else None,
            "when": event.when,
            "description": event.description,
            "probability": chance[name],
            "new": name not in usual,
        }

    return [row(name) for name in ranked[:MAX_LISTED]]


def _if_taken_out(risk: TreeRisk, scenario: Scenario, component: str) -> tuple[float, bool]:
    """The probability, and whether the top is true, as a what-if gives them for the worse way to lose it."""
    tree, whens = risk.tree, risk.tree.triggers.get(component, {})
    statuses = [Status.DOWN, Status.MAINTENANCE] if "maintenance" in whens else [Status.DOWN]
    later = 1 + max(risk.state.facts.since.values(), default=0.0)
    losses = (assess(tree, scenario.suppose(tree.model, {component: each}, {}, later)) for each in statuses)
    return max((loss.probability, loss.margin.failures_to_outage == 0) for loss in losses)


def _needed_beside_gates(risk: TreeRisk, scenario: Scenario) -> set[str]:
    """Working components that the tree's own need, though no gate says so; of many, those most needed."""
    tree, needs = risk.tree, scenario.needs
    if not needs:
        return set()
    users = ungated(tree.model, tree.triggers, needs)
    counts = {name: len(needs.of(name).intersection(users) - {name}) for name in needs.needed_by(users)}
    conditions = {name: scenario.conditions.get(name, Condition()) for name in counts if counts[name]}
    working = (name for name, each in conditions.items() if not (each.is_unwell or each.maintenance))
    return set(sorted(working, key=lambda name: (-counts[name], name))[:_MAX_LOSSES_TRIED])


def _leave_alone(risk: TreeRisk, scenario: Scenario, out: Collection[str]) -> list[LeaveAloneJson]:
    """What is working, and would raise the risk most if it were taken out."""
    tree, leaves, if_true, rows = risk.tree, risk.tree.forest.leaves, risk.live.if_true.tolist(), []
    single = set(risk.margin.single_points_of_failure)
    usual = set(tree.baseline_margin.single_points_of_failure)
    dependent = {event for group, _ in leaves.dependences for event in group.events}
    dependent.update(risk.state.shocks.leaves.events if risk.state.shocks else ())
    by_sweep = {
        component: min(max(if_true[leaves.index[event]] for event in events.values()), 1.0)
        for component, events in tree.triggers.items()
        if component not in out
    }
    needed = _needed_beside_gates(risk, scenario).difference(out)
    ranked = sorted(by_sweep, key=lambda name: -round(by_sweep[name], 12))
    for rank, component in enumerate([*ranked, *sorted(needed - by_sweep.keys())]):
        events = tree.triggers.get(component, {}).values()
        if component in needed:
            chance, is_single = _if_taken_out(risk, scenario, component)
        # The sweep changes one leaf and no other, which is all that happens only to an independent event.
        elif len(events) == 1 and dependent.isdisjoint(events) and not tree.order_events:
            chance, is_single = by_sweep[component], not single.isdisjoint(events)
        elif rank < _MAX_LOSSES_TRIED or not tree.indirect_events.isdisjoint(events):
            chance, is_single = _if_taken_out(risk, scenario, component)
        else:
            continue
        if is_single or chance > _SIGNIFICANT_RAW * risk.probability:
            row = LeaveAloneJson(component=component, probability_if_out=chance, causes_outage=is_single)
            rows.append((-round(chance, 12), not usual.isdisjoint(events), component, row))
    return [row for *_, row in sorted(rows, key=lambda each: each[:3])[:MAX_LISTED]]
