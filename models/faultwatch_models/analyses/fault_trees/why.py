"""Why a tree's risk is what it is, and what to do about it."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from itertools import chain, combinations, islice
from typing import Any

from faultwatch_models.engine.forest import ROUNDING
from faultwatch_models.risk import Scenario, TreeRisk, assess
from faultwatch_models.schema.model import Derived
from faultwatch_models.status.condition import Condition, Status
from faultwatch_models.values import format_time

MOST_LISTED = 10

_CUT_SETS = 5
_MOST_SETS_TRIED = 300
# Plants call a component risk-significant if its loss doubles the risk.
_SIGNIFICANT_RAW = 2.0


def explain(risk: TreeRisk, scenario: Scenario) -> dict[str, Any]:
    """As JSON. `risk` is the tree assessed in the scenario."""
    tree, out = risk.tree, _by_component(risk, risk.true_events)
    repairs = _smallest_repair(risk, scenario, out)
    # While the top is true nothing can make it worse, so what matters is what the repair will rest on.
    ahead = _with(scenario, repairs or (), Status.UP)
    return risk.summary() | {
        "description": tree.definition.description,
        "runbook": tree.definition.runbook,
        "notes": risk.notes,
        "out": [
            {"component": name, "events": events} | _condition(scenario.conditions.get(name, Condition()))
            for name, events in sorted(out.items())
        ],
        "next_failures": _next_failures(risk),
        "cut_sets": {"count": (found := tree.cut_sets(risk.state)).count, "complete": found.complete}
        | {"top": [each.to_json() for each in found.likeliest(_CUT_SETS) if each.events]},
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


def _condition(condition: Condition) -> dict[str, Any]:
    since = None if condition.since is None else format_time(condition.since)
    return {"status": condition.status, "stale": condition.stale, "since": since}


def _with(scenario: Scenario, components: Iterable[str], status: Status) -> Scenario:
    return replace(
        scenario, conditions={**scenario.conditions} | dict.fromkeys(components, Condition.of(status))
    )


def _smallest_repair(risk: TreeRisk, scenario: Scenario, out: Collection[str]) -> list[str] | None:
    """The components to restore; None if the top is false, or if no repair would make it so."""
    if risk.margin.failures_to_outage != 0:
        return None
    if not risk.tree.bystanders:
        events = risk.tree.repairs(risk.state)
        return None if events is None else sorted(_by_component(risk, events))
    # The diagram does not see through a network or a Markov block, so sets are tried, the smallest first.
    sets = chain.from_iterable(combinations(sorted(out), size) for size in range(1, len(out)))
    for chosen in (*islice(sets, _MOST_SETS_TRIED), out):
        if assess(risk.tree, _with(scenario, chosen, Status.UP)).margin.failures_to_outage != 0:
            return sorted(chosen)
    return None


def _next_failures(risk: TreeRisk) -> list[dict[str, Any]]:
    """The single points of failure: first those that the design does not have, then the likeliest."""
    tree, usual = risk.tree, set(risk.tree.baseline_margin.single_points_of_failure)
    chance = dict(zip(tree.events, risk.state.row.tolist(), strict=True))
    ranked = sorted(risk.margin.single_points_of_failure, key=lambda event: (event in usual, -chance[event]))
    return [
        {
            "event": name,
            "component": None
            if isinstance(event, Derived) or event.when == "never"
            else event.component or name,
            "when": event.when,
            "description": event.description,
            "probability": chance[name],
            "new": name not in usual,
        }
        for name in ranked[:MOST_LISTED]
        for event in [tree.model.events[name]]
    ]


def _restore(
    risk: TreeRisk, scenario: Scenario, out: Mapping[str, list[str]], needed: Iterable[str]
) -> list[dict[str, Any]]:
    """Each repair by itself, by the risk that it removes."""
    index, first = risk.tree.forest.leaves.index, set(needed)

    def promise(component: str) -> tuple[bool, float, str]:
        birnbaum = max(risk.live.birnbaum[index[event]] for event in out[component])
        return component not in first, -birnbaum, component

    rows = []
    # Each takes a sweep of its own, so if very many are out, only the promising ones are tried.
    for component in sorted(out, key=promise)[: 3 * MOST_LISTED]:
        after = assess(risk.tree, _with(scenario, [component], Status.UP))
        removed = risk.probability - after.probability
        rows.append(
            {
                "component": component,
                "risk_removed": removed if abs(removed) > risk.probability * ROUNDING else 0.0,
                "probability_after": after.probability,
                "level_after": str(after.level),
                "ends_outage": risk.margin.failures_to_outage == 0 and after.margin.failures_to_outage != 0,
            }
        )
    return sorted(rows, key=lambda row: -float(f"{row['risk_removed']:.9e}"))[:MOST_LISTED]


def _leave_alone(risk: TreeRisk, scenario: Scenario, out: Mapping[str, object]) -> list[dict[str, Any]]:
    """What is working, and would raise the risk most if it were taken out."""
    tree, if_true, rows = risk.tree, risk.live.if_true.tolist(), []
    single, usual = (
        set(risk.margin.single_points_of_failure),
        set(tree.baseline_margin.single_points_of_failure),
    )
    for component in sorted(tree.triggers.keys() - out.keys()):
        events = tree.triggers[component].values()
        if tree.bystanders.isdisjoint(events):
            chance = min(max(if_true[tree.forest.leaves.index[event]] for event in events), 1.0)
            is_single = not single.isdisjoint(events)
        else:
            without = assess(tree, _with(scenario, [component], Status.MAINTENANCE))
            chance, is_single = without.probability, without.margin.failures_to_outage == 0
        if is_single or chance > _SIGNIFICANT_RAW * risk.probability:
            row = {"component": component, "probability_if_out": chance, "causes_outage": is_single}
            rows.append((-round(chance, 12), not usual.isdisjoint(events), row))
    return [row for *_, row in sorted(rows, key=lambda each: each[:2])[:MOST_LISTED]]
