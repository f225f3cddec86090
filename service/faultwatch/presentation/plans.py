"""The review of a maintenance plan, as facts and a table."""

from faultwatch.presentation.content import Column, Facts, Precision, Table
from faultwatch_models.formatting import format_names, format_signed_duration
from faultwatch_models.plans.results import PlanRiskJson

MAX_TREES = 5
"""How many of the trees that a plan touches are shown, worst first."""


def facts(review: PlanRiskJson, precision: Precision) -> Facts:
    overlap = precision.percent(review["overlap_outage_probability"])
    simulation, overrun = review["simulation"], ""
    median, late = (format_signed_duration(simulation["quantile_seconds"][q]) for q in ("0.5", "0.95"))
    if (window := review["window"]) and (share := simulation["overrun_probability"]) is not None:
        length = format_signed_duration(window["duration_seconds"])
        overrun = f"{precision.percent(share)} of runs pass the window of {length}"
    return {
        "Schedule": f"{format_signed_duration(review['duration_seconds'])}, from {review['start']}",
        "Critical path": " > ".join(review["critical_path"]),
        "Finish": f"half of runs by {median}, 95% by {late}",
        "Overrun": overrun,
        "Added downtime": f"{format_signed_duration(review['added_downtime_seconds'])} expected",
        "Overlap": f"{overlap} of runs overlap into an outage",
    }


def _between(start: float, finish: float) -> str:
    return f"{format_signed_duration(start)} to {format_signed_duration(finish)}"


def tasks(review: PlanRiskJson) -> Table:
    return Table(
        "Tasks",
        ["Task", "Takes out", "Earliest", "Latest", "Slack", Column("Critical in", "percent")],
        (
            [
                task["task"],
                format_names(task["takes_out"], most=3),
                _between(task["earliest_start_seconds"], task["earliest_finish_seconds"]),
                _between(task["latest_start_seconds"], task["latest_finish_seconds"]),
                format_signed_duration(task["slack_seconds"]),
                task["criticality"],
            ]
            for task in review["tasks"]
        ),
    )
