"""A Markov block's states, and its probability over time."""

from faultwatch.presentation.content import (
    Column,
    Content,
    Facts,
    Figure,
    Precision,
    Table,
)
from faultwatch.presentation.drawing import scales
from faultwatch.presentation.drawing.charts import Chart
from faultwatch_models.analyses.markov_blocks import MarkovBlockJson
from faultwatch_models.formatting import format_percent, format_rough_duration


def _chart(block: MarkovBlockJson) -> Figure:
    curve = [(point["seconds"] / 3600, point["probability"]) for point in block["transient"]]
    y = scales.linear([0, block["baseline"], *(p for _, p in curve)], format_percent)
    chart = Chart("From now", scales.linear(hours for hours, _ in curve), y, x_label="hours from now")
    chart.line(curve, "first", "chance of being failed")
    chart.reference_line(block["baseline"], "baseline")
    return Figure("From now", chart.drawing())


def present(block: MarkovBlockJson, precision: Precision) -> Content:
    facts: Facts = {
        "Probability": precision.percent(block["probability"]),
        "Baseline": precision.percent(block["baseline"]),
        "Mean time to failure": format_rough_duration(
            block["mean_time_to_failure_seconds"], precision.digits
        ),
    }
    states = Table(
        "States",
        [
            "State",
            "Failed",
            Column("Now", "percent", bar=True),
            Column("Live", "percent"),
            Column("Baseline", "percent"),
        ],
        (
            [name, "yes" if state["failed"] else "", state["now"], state["probability"], state["baseline"]]
            for name, state in block["states"].items()
        ),
    )
    curve = Table(
        "From now",
        [Column("After", "duration"), Column("Probability", "percent")],
        ([point["seconds"], point["probability"]] for point in block["transient"][::5]),
    )
    return Content(facts, [states], lambda: [_chart(block)], [curve])
