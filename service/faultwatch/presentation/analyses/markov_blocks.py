"""A Markov block's states, and its course from now."""

from faultwatch.presentation.drawing import scales
from faultwatch.presentation.drawing.charts import Chart
from faultwatch.presentation.parts import Exhibit, Figure, Json, Table, percent, text
from faultwatch_models.formatting import format_percent, format_rough_duration


def exhibit(block: Json) -> Exhibit:
    facts = {
        "Probability": format_percent(block["probability"]),
        "Baseline": format_percent(block["baseline"]),
        "Mean time to failure": format_rough_duration(block["mean_time_to_failure_seconds"]),
    }
    curve = [(point["seconds"] / 3600, point["probability"]) for point in block["transient"]]
    y = scales.linear([0, block["baseline"], *(p for _, p in curve)], format_percent)
    chart = Chart("From now", scales.linear(hours for hours, _ in curve), y, x_label="hours from now")
    chart.line(curve, "first", "chance of being failed")
    chart.level(block["baseline"], "baseline")
    states = Table(
        "States",
        [text("State"), text("Failed"), percent("Now", bar=True), percent("Live"), percent("Baseline")],
        (
            [name, "yes" * state["failed"], state["now"], state["probability"], state["baseline"]]
            for name, state in block["states"].items()
        ),
    )
    return Exhibit(facts, [Figure("From now", chart.drawing())], [states])
