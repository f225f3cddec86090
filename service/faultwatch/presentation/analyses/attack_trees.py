"""An attack-fault tree's Pareto fronts."""

from faultwatch.presentation.drawing import scales
from faultwatch.presentation.drawing.charts import Chart, steps
from faultwatch.presentation.parts import (
    Column,
    Exhibit,
    Figure,
    Json,
    Table,
    number,
    percent,
    text,
    with_unit,
)
from faultwatch_models.formatting import format_number, format_percent

_MOST_DOTS = 80
_NOTES = {
    "maximal": "The best chance for an attacker who can never spend more than this.",
    "expected": "The best chance for an attacker who spends this much on average.",
}


def _strategy(point: Json) -> str:
    rules = []
    for rule in point["strategy"]:
        seen = " and ".join("not " * (not true) + name for name, true in rule["when"].items())
        rules.append(f"if {seen}: " * bool(seen) + ", ".join(rule["take"]))
    return "\n".join(rules + ["…"] * (not point["complete"])) or "do nothing"


def _front(tree: Json, name: str) -> Figure:
    live, baseline = (
        [(point["cost"], point["probability"]) for point in tree[key][name]]
        for key in ("fronts", "baseline_fronts")
    )
    title, unit = f"Pareto front by {name} cost", tree["unit"]
    x = scales.linear([0, *(cost for cost, _ in live + baseline)])
    y = scales.linear([0, tree["target"], *(p for _, p in live + baseline)], format_percent)
    chart = Chart(title, x, y, x_label=f"{name} cost ({unit})" if unit else f"{name} cost")
    shape = steps if name == "maximal" else list
    chart.line(shape([*live, (x.high, live[-1][1])]), "first", "now")
    if baseline != live:
        chart.line(shape([*baseline, (x.high, baseline[-1][1])]), "second", "baseline")
    chart.level(tree["target"], "target")
    for cost, probability in live if len(live) <= _MOST_DOTS else ():
        chart.dot(cost, probability, f"{format_percent(probability)} for {format_number(cost, 4)}")
    return Figure(title, chart.drawing(), _NOTES[name])


def exhibit(tree: Json) -> Exhibit:
    unit, fronts = tree["unit"], tree["fronts"]
    facts = {
        f"Cheapest attack for {format_percent(tree['target'])}": with_unit(tree["cheapest_cost"], unit)
        or "none",
        "At baseline": with_unit(tree["baseline_cheapest_cost"], unit) or "none",
        "Threshold": with_unit(tree["threshold"], unit),
        "Best chance at any cost": format_percent(tree["highest_probability"]),
    }
    tables = [
        Table(
            f"Attacks by {name} cost",
            [
                number("Cost", unit),
                percent("Probability", bar=True),
                text("Steps"),
                Column("Strategy", long=True),
            ],
            (
                [point["cost"], point["probability"], ", ".join(point["steps"]), _strategy(point)]
                for point in front
            ),
        )
        for name, front in fronts.items()
    ]
    return Exhibit(facts, [_front(tree, name) for name in fronts], tables)
