"""An attack-fault tree's Pareto fronts."""

from typing import Literal

from faultwatch.presentation.content import (
    HTML,
    Column,
    Content,
    Facts,
    Figure,
    Precision,
    Table,
    amount_column,
)
from faultwatch.presentation.drawing import scales
from faultwatch.presentation.drawing.charts import Chart, steps
from faultwatch_models.analyses.attack_trees.analysis import AttackTreeJson
from faultwatch_models.analyses.attack_trees.strategies import StrategyJson
from faultwatch_models.formatting import format_percent

_MAX_DOTS = 80
_NOTES: dict[Literal["maximal", "expected"], str] = {
    "maximal": "The best chance for an attacker who can never spend more than this.",
    "expected": "The best chance for an attacker who spends this much on average.",
}


def _strategy(point: StrategyJson) -> str:
    rules = []
    for rule in point["strategy"]:
        seen = " and ".join(name if true else f"not {name}" for name, true in rule["when"].items())
        take = ", ".join(rule["take"])
        rules.append(f"if {seen}: {take}" if seen else take)
    if not point["complete"]:
        rules.append("…")
    return "\n".join(rules) or "do nothing"


def _front(tree: AttackTreeJson, name: Literal["maximal", "expected"]) -> Figure:
    live, baseline = (
        [(point["cost"], point["probability"]) for point in fronts[name]]
        for fronts in (tree["fronts"], tree["baseline_fronts"])
    )
    title, unit = f"Pareto front by {name} cost", tree["unit"]
    x = scales.linear([0, *(cost for cost, _ in live + baseline)])
    y = scales.linear([0, tree["target"], *(p for _, p in live + baseline)], format_percent)
    chart = Chart(title, x, y, x_label=f"{name} cost ({unit})" if unit else f"{name} cost")
    shape = steps if name == "maximal" else list
    chart.line(shape([*live, (x.high, live[-1][1])]), "first", "now")
    if baseline != live:
        chart.line(shape([*baseline, (x.high, baseline[-1][1])]), "second", "baseline")
    chart.reference_line(tree["target"], "target")
    if len(live) <= _MAX_DOTS:
        for cost, probability in live:
            chart.dot(cost, probability, f"{format_percent(probability)} for {HTML.amount(cost)}")
    return Figure(title, chart.drawing(), _NOTES[name])


def present(tree: AttackTreeJson, precision: Precision) -> Content:
    unit, fronts = tree["unit"], tree["fronts"]
    facts: Facts = {
        f"Cheapest attack for {format_percent(tree['target'])}": precision.amount(tree["cheapest_cost"], unit)
        or "none",
        "At baseline": precision.amount(tree["baseline_cheapest_cost"], unit) or "none",
        "Threshold": precision.amount(tree["threshold"], unit),
        "Best chance at any cost": precision.percent(tree["highest_probability"]),
    }
    tables = [
        Table(
            f"Attacks by {name} cost",
            [
                amount_column("Cost", unit),
                Column("Probability", "percent", bar=True),
                "Steps",
                Column("Strategy", multiline=True),
            ],
            (
                [point["cost"], point["probability"], ", ".join(point["steps"]), _strategy(point)]
                for point in fronts[name]
            ),
        )
        for name in _NOTES
    ]
    return Content(facts, tables, lambda: [_front(tree, name) for name in _NOTES])
