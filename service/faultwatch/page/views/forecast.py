"""A tree's history and forecast. They cost more than the rest of its view, so they are fetched apart."""

from datetime import tzinfo
from functools import partial

from faultwatch.live.models.compiler import Key
from faultwatch.live.results.evaluation import risk_of
from faultwatch.monitor import Monitor
from faultwatch.page.address import Address
from faultwatch.page.rendering import Clock, render
from faultwatch.presentation.drawing import scales
from faultwatch.presentation.drawing.charts import Chart, steps
from faultwatch.presentation.drawing.markup import Drawing
from faultwatch.presentation.parts import Json
from faultwatch.questions.history import Period, history
from faultwatch.questions.trees import forecast
from faultwatch.store.errors import StoreUnavailable
from faultwatch_models.formatting import format_names, format_percent
from faultwatch_models.values import parse_time

_MOST_DOTS = 60
_LEAST_SHOWN = 120.0
_CAUSES = {
    "start": "recording began",
    "model": "the model changed",
    "rates": "rates were learned",
    "status": "the order of failures changed",
}


def _cause(step: Json) -> str:
    changes = [f"{each['component']} {each['status']}{', stale' * each['stale']}" for each in step["changes"]]
    return format_names(changes, 4) or _CAUSES[step["cause"]]


def _past(answer: Json, clock: Clock, zone: tzinfo) -> Drawing:
    end = parse_time(answer["to"])
    times = [max(parse_time(step["time"]), parse_time(answer["from"])) for step in answer["steps"]]
    live, baseline = (
        steps([*zip(times, values, strict=True), (end, values[-1])])
        for values in ([step[key] for step in answer["steps"]] for key in ("probability", "baseline"))
    )
    x = scales.time(min(times[0], end - _LEAST_SHOWN), end, zone)
    chart = Chart("Risk over time", x, scales.probability(p for _, p in live + baseline))
    chart.area(live)
    chart.line(live, "first", "probability")
    chart.line(baseline, "reference", "baseline")
    for time, step in list(zip(times, answer["steps"], strict=True))[1:][-_MOST_DOTS:]:
        chart.dot(
            time,
            step["probability"],
            f"{clock.at(time)}: {_cause(step)}: {format_percent(step['probability'])}",
        )
    return chart.drawing()


def forecast_chart(title: str, answer: Json, baseline: float, zone: tzinfo, height: float = 150) -> Drawing:
    start = parse_time(answer["start"])
    curve = [(start + point["seconds"], point["probability"]) for point in answer["points"]]
    # A forecast starts from what is seen to be up, so it may rise from nothing, which is of no interest.
    y = scales.probability([baseline, *(max(p, baseline / 3) for _, p in curve)])
    chart = Chart(title, scales.time(start, start + answer["horizon_seconds"], zone), y, height=height)
    chart.area(curve)
    chart.line(curve, "first", "chance of being out")
    chart.level(baseline, "baseline")
    return chart.drawing()


async def part(monitor: Monitor, address: Address, key: Key) -> str:
    ahead = await forecast(monitor, key, address.duration("horizon", "24h"))
    baseline, now = risk_of(await monitor.replica.result(key)).baseline, monitor.replica.clock()
    try:
        past = (
            None
            if monitor.store_problem
            else await history(monitor, key, Period(last=address.duration("past", "24h")))
        )
    except StoreUnavailable:
        past = None
    return await render(
        "outlook.html",
        address,
        now,
        past=past,
        past_chart=partial(_past, past, Clock(address, now), address.zone) if past else None,
        cause=_cause,
        ahead=ahead,
        ahead_chart=forecast_chart("Forecast", ahead, baseline, address.zone),
    )
