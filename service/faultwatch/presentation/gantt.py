"""A plan's Gantt chart, with each tree's risk beneath it on the same scale of time."""

from collections.abc import Iterator

from faultwatch.presentation.drawing import scales
from faultwatch.presentation.drawing.charts import Chart, Period, timeline
from faultwatch.presentation.drawing.markup import Drawing, element
from faultwatch.presentation.drawing.text_fitting import ellipsize
from faultwatch.presentation.plans import MAX_TREES
from faultwatch_models.formatting import format_percent, format_rough_duration
from faultwatch_models.plans.results import PlanRiskJson, ReviewJson
from faultwatch_models.plans.schedule.timetable import TaskJson
from faultwatch_models.values import parse_time

_LINE = 18
_LEGEND = "Times are UTC. Outlined bars take something out, red ones cause an outage, pale ones are slack."


def gantt(review: ReviewJson) -> Drawing:
    """A suggestion is drawn below the plan as written."""
    sections = list(_sections(review, review["name"]))
    if better := review.get("suggestion"):
        sections += _sections(better, "Suggestion")
    sections.append(_heading("", _LEGEND))
    parts, top = [], 8.0
    for section in sections:
        parts.append(
            element("svg", *section.parts, y=top, width="100%", height=section.height, overflow="visible")
        )
        top += section.height
    return Drawing(
        f"Plan {review['name']}", parts, max(each.width for each in sections), top + 8, responsive=True
    )


def _heading(title: str, detail: str) -> Drawing:
    parts = [
        element("text", ellipsize(title, 640, 12), class_="name", y=_LINE + 4),
        element("text", detail, class_="detail", y=_LINE + (19 if title else 0)),
    ]
    return Drawing(title, parts, 0, 2.5 * _LINE if title else 1.5 * _LINE)


def _sections(review: PlanRiskJson, title: str) -> Iterator[Drawing]:
    start, simulation = parse_time(review["start"]), review["simulation"]
    detail = (
        f"From {review['start']}, for {format_rough_duration(review['duration_seconds'])}; "
        f"95% of runs finish within {format_rough_duration(simulation['quantile_seconds']['0.95'])}"
    )
    if review["window"] and (overrun := simulation["overrun_probability"]) is not None:
        detail += f", and {format_percent(overrun)} overrun the window"
    yield _heading(f"{title}: {review['level']}", detail)
    x = scales.time(start, start + review["duration_seconds"])
    conflicts = (
        conflict for tree in review["trees"] for conflict in tree["conflicts"] if conflict["scheduled"]
    )
    conflicting = {task for conflict in conflicts for task in conflict["tasks"]}
    yield timeline(title, x, [(_label(task), _periods(task, start, conflicting)) for task in review["tasks"]])
    for tree in review["trees"][:MAX_TREES]:
        name, peak = f"{tree['model']}/{tree['tree']}", format_percent(tree["peak"]["probability"])
        added = format_rough_duration(tree["added_downtime_seconds"])
        yield _heading(f"{name}: {tree['level']}", f"Peak {peak}; adds {added} of expected downtime")
        without = [(start + point["seconds"], point["without_plan"]) for point in tree["profile"] or ()]
        with_plan = [(start + point["seconds"], point["probability"]) for point in tree["profile"] or ()]
        chart = Chart(name, x, scales.probability(p for _, p in without + with_plan), height=100)
        chart.line(without, "reference", "without the plan")
        chart.line(with_plan, "first", "with it")
        yield chart.drawing()


def _label(task: TaskJson) -> str:
    return f"{task['task']} (critical)" if task["critical"] else task["task"]


def _periods(task: TaskJson, start: float, conflicting: set[str]) -> Iterator[Period]:
    begins, ends = start + task["earliest_start_seconds"], start + task["earliest_finish_seconds"]
    if slack := task["slack_seconds"]:
        yield Period(ends, ends + slack, "area", f"{format_rough_duration(slack)} of slack")
    tip = f"{task['start']} to {task['finish']}"
    if task["takes_out"]:
        style = "down" if task["task"] in conflicting else "maintenance"
        yield Period(begins, ends, style, f"{tip}; takes out {', '.join(task['takes_out'])}")
    else:
        yield Period(begins, ends, "bar", tip)
