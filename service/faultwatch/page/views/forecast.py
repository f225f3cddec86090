"""A tree's history, forecast and scorecard. They cost the most of its view, so they are fetched apart."""

import asyncio
from contextlib import suppress
from datetime import tzinfo

from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import risk_of
from faultwatch.monitor import Monitor
from faultwatch.page.query import PageQuery
from faultwatch.page.rendering import LocalTime, render
from faultwatch.page.tables import risk
from faultwatch.presentation.accuracy import scorecard_facts, scorecard_table
from faultwatch.presentation.content import HTML
from faultwatch.presentation.drawing import scales
from faultwatch.presentation.drawing.charts import Chart, steps
from faultwatch.presentation.drawing.markup import Drawing
from faultwatch.questions.history import HistoryReply, Period, history
from faultwatch.questions.trees import ForecastReply, accuracy, forecast
from faultwatch.store.errors import StoreUnavailable
from faultwatch_models.formatting import format_percent
from faultwatch_models.values import parse_time

_MAX_DOTS = 60
_MIN_SPAN = 120.0


def _history_chart(answer: HistoryReply, local_time: LocalTime, zone: tzinfo) -> Drawing:
    end = parse_time(answer["to"])
    times = [max(parse_time(step["time"]), parse_time(answer["from"])) for step in answer["steps"]]
    live, baseline = (
        steps([*zip(times, values, strict=True), (end, values[-1])])
        for values in (
            [step["probability"] for step in answer["steps"]],
            [step["baseline"] for step in answer["steps"]],
        )
    )
    x = scales.time(min(times[0], end - _MIN_SPAN), end, zone)
    chart = Chart("Risk over time", x, scales.probability(p for _, p in live + baseline))
    chart.area(live)
    chart.line(live, "first", "probability")
    chart.line(baseline, "reference", "baseline")
    for time, step in list(zip(times, answer["steps"], strict=True))[1:][-_MAX_DOTS:]:
        tip = f"{local_time.at(time)}: {risk.cause(step).text}: {format_percent(step['probability'])}"
        chart.dot(time, step["probability"], tip)
    return chart.drawing()


def forecast_chart(
    title: str, answer: ForecastReply, baseline: float, zone: tzinfo, height: float = 150
) -> Drawing:
    start = parse_time(answer["start"])
    curve = [(start + point["seconds"], point["probability"]) for point in answer["points"]]
    # A forecast starts from what is seen to be up, so it may rise from nothing, which is of no interest.
    y = scales.probability([baseline, *(max(p, baseline / 3) for _, p in curve)])
    chart = Chart(title, scales.time(start, start + answer["horizon_seconds"], zone), y, height=height)
    chart.area(curve)
    chart.line(curve, "first", "chance of being out")
    chart.reference_line(baseline, "baseline")
    return chart.drawing()


async def fragment(monitor: Monitor, query: PageQuery, key: AnalysisKey) -> str:
    ahead = await forecast(monitor, key, query.duration("horizon", "24h"))
    baseline, now = risk_of(await monitor.replica.result(key)).baseline, monitor.replica.clock()
    past = None
    if not monitor.store_problem:
        with suppress(StoreUnavailable):
            past = await history(monitor, key, Period(last=query.duration("past", "24h")))
    past_chart = None
    if past and past["steps"]:
        past_chart = await asyncio.to_thread(_history_chart, past, LocalTime(query, now), query.zone)
    card = monitor.replica.scorecards.current.get(key) or await accuracy(monitor, key)
    return await render(
        "forecast.html",
        query,
        now,
        past=past,
        card=card,
        card_facts=scorecard_facts(card),
        card_table=scorecard_table(card),
        past_chart=past_chart,
        changes=risk.history(reversed(past["steps"][-5:]) if past else ()),
        facts=risk.forecast_facts(ahead, HTML) | risk.budget_facts(ahead, HTML),
        notes=risk.forecast_notes(ahead),
        forecast_chart=forecast_chart("Forecast", ahead, baseline, query.zone),
    )
