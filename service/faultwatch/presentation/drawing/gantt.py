"""A plan's Gantt chart, with each tree's risk beneath it on the same scale of time."""

from collections.abc import Iterator
from typing import Any

from faultwatch.presentation.drawing import scales
from faultwatch.presentation.drawing.charts import Chart, Period, lanes
from faultwatch.presentation.drawing.markup import Drawing, element
from faultwatch.presentation.drawing.text_fitting import shortened
from faultwatch_models.formatting import format_percent, format_rough_duration
from faultwatch_models.values import parse_time

_MOST_TREES = 5
_LINE = 18


def gantt(review: dict[str, Any]) -> Drawing:
    """From the JSON of a review. A suggestion is drawn below the plan as written."""
    sections = list(_sections(review, review["name"]))
    if better := review.get("suggestion"):
        sections += _sections(better, "Suggestion")
    sections.append(
        _heading(
            "",
            "Times are UTC. Outlined bars take something out, red ones cause an outage, pale ones are slack.",
        )
    )
    parts, top = [], 8.0
    for section in sections:
        parts.append(
            element("svg", *section.parts, y=top, width="100%", height=section.height, overflow="visible")
        )
        top += section.height
    return Drawing(
        f"Plan {review['name']}", parts, max(each.width for each in sections), top + 8, stretches=True
    )


def _heading(title: str, detail: str) -> Drawing:
    parts = [
        element("text", shortened(title, 640, 12), class_="name", y=_LINE + 4),
        element("text", detail, class_="detail", y=_LINE + (19 if title else 0)),
    ]
    return Drawing(title, parts, 0, 2.5 * _LINE if title else 1.5 * _LINE)


def _sections(review: dict[str, Any], title: str) -> Iterator[Drawing]:
    start, simulation, trees = (
        parse_time(review["start"]),
        review["simulation"],
        review["trees"][:_MOST_TREES],
    )
    detail = (
        f"From {review['start']}, for {format_rough_duration(review['duration_seconds'])}; "
        f"95% of runs finish within {format_rough_duration(simulation['quantile_seconds']['0.95'])}"
    )
    if review["window"]:
        detail += f", and {format_percent(simulation['overrun_probability'])} overrun the window"
    yield _heading(f"{title}: {review['level']}", detail)
    x = scales.time(start, start + review["duration_seconds"])
    conflicts = (
        conflict for tree in review["trees"] for conflict in tree["conflicts"] if conflict["scheduled"]
    )
    culprits = {task for conflict in conflicts for task in conflict["tasks"]}
    yield lanes(title, x, [(_label(task), _periods(task, start, culprits)) for task in review["tasks"]])
    for tree in trees:
        name, profile = f"{tree['model']}/{tree['tree']}", tree["profile"]
        yield _heading(
            f"{name}: {tree['level']}",
            f"Peak {format_percent(tree['peak']['probability'])}; adds {format_rough_duration(tree['added_downtime_seconds'])} "
            "of expected downtime",
        )
        y = scales.probability(point[key] for point in profile for key in ("probability", "without_plan"))
        chart = Chart(name, x, y, height=100)
        chart.line(
            [(start + point["seconds"], point["without_plan"]) for point in profile],
            "reference",
            "without the plan",
        )
        chart.line(
            [(start + point["seconds"], point["probability"]) for point in profile], "first", "with it"
        )
        yield chart.drawing()


def _label(task: dict[str, Any]) -> str:
    return str(task["task"]) + " (critical)" * bool(task["critical"])


def _periods(task: dict[str, Any], start: float, culprits: set[str]) -> Iterator[Period]:
    begins, ends = start + task["earliest_start_seconds"], start + task["earliest_finish_seconds"]
    if task["slack_seconds"]:
        yield Period(
            ends,
            ends + task["slack_seconds"],
            "area",
            f"{format_rough_duration(task['slack_seconds'])} of slack",
        )
    tip = f"{task['start']} to {task['finish']}"
    if task["takes_out"]:
        style = "down" if task["task"] in culprits else "maintenance"
        yield Period(begins, ends, style, f"{tip}; takes out {', '.join(task['takes_out'])}")
    else:
        yield Period(begins, ends, "bar", tip)
