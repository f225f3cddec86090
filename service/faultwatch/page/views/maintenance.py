"""The maintenance calendar, and what it does to the risk of the trees that it touches."""

from collections import Counter
from collections.abc import Sequence
from zlib import crc32

from faultwatch.live.results.evaluation import risk_of
from faultwatch.monitor import Monitor
from faultwatch.page.pagination import Paginated
from faultwatch.page.query import PageQuery
from faultwatch.page.rendering import LocalTime, render
from faultwatch.page.tables import components, risk
from faultwatch.page.views.forecast import forecast_chart
from faultwatch.permits import PermitReply, list_permits
from faultwatch.presentation.badges import badge, timestamp, tree_link
from faultwatch.presentation.content import HTML, Column, Table
from faultwatch.presentation.drawing import scales
from faultwatch.presentation.drawing.charts import Period, timeline
from faultwatch.questions.trees import forecast
from faultwatch.questions.what_if import analyses_reading
from faultwatch.questions.windows import ScheduledOutageJson, WindowJson, coming_outages, list_windows
from faultwatch_models.analyses import TREES
from faultwatch_models.formatting import format_names
from faultwatch_models.values import parse_time

_MAX_TIMELINE_ROWS = 20
_MAX_FORECASTS = 40
_MAX_PROFILES = 6


def _horizon(query: PageQuery) -> float:
    return query.duration("horizon", "7d")


def _windows_within(monitor: Monitor, query: PageQuery) -> tuple[list[WindowJson], int]:
    """The windows that begin within the horizon, and how many begin later."""
    windows, end = list_windows(monitor.replica), monitor.replica.clock() + _horizon(query)
    within = [each for each in windows if parse_time(each["start"]) < end]
    return within, len(windows) - len(within)


async def outages_ahead(monitor: Monitor) -> list[ScheduledOutageJson]:
    """Those that windows bring, alone or with what has failed, soonest first."""
    coming = await coming_outages(monitor)
    outages = coming["scheduled_outages"] + coming["outages_unless_restored"]
    return sorted(outages, key=lambda each: parse_time(each["start"]))


def _permits(permits: Sequence[PermitReply]) -> Table:
    return Table(
        "Permits",
        ["Holder", "Components", "State", "Ends", Column("Limit", css="desktop"), "Not yet seen up"],
        (
            [
                each["holder"],
                format_names(each["components"], 5),
                badge("maintenance", each["state"]),
                timestamp(each["end"]),
                each["max_level"],
                format_names(each["awaiting"], 5) if each["awaiting"] else None,
            ]
            for each in permits
        ),
    )


async def view(monitor: Monitor, query: PageQuery) -> str:
    windows, later = _windows_within(monitor, query)
    stamp = crc32(repr(windows).encode(errors="replace"))
    page, members = Paginated(windows, query), dict[str | None, list[str]]()
    for each in windows:
        members.setdefault(each["name"], []).append(each["component"])
    permits = (await list_permits(monitor))["permits"]
    return await render(
        "maintenance.html",
        query,
        monitor.replica.clock(),
        windows=page,
        table=components.windows(page.rows),
        scheduled=await outages_ahead(monitor),
        permits=_permits(permits),
        unmodelled=[each for each in permits if each["unmodelled"]],
        members=members,
        later=later,
        stamp=stamp,
    )


async def fragment(monitor: Monitor, query: PageQuery) -> str:
    replica, (windows, _), horizon = monitor.replica, _windows_within(monitor, query), _horizon(query)
    local_time, rows = LocalTime(query, replica.clock()), dict[str, list[Period]]()
    for each in windows:
        end = parse_time(each["end"]) if each["end"] else local_time.now + horizon
        until = f"to {local_time.at(end)}" if each["end"] else "with no end"
        tip = f"{local_time.at(each['start'])} {until}: {each['detail'] or each['source']}"
        period = Period(parse_time(each["start"]), end, "maintenance", tip)
        rows.setdefault(each["component"], []).append(period)
    # Windows add up to an outage where a tree has several, so those trees are the first to be forecast.
    touched = Counter(
        {
            key: len(subject.components & rows.keys())
            for key, subject in sorted((await analyses_reading(replica, rows)).items())
            if key.section == TREES.section
        }
    )
    forecasts = {key: await forecast(monitor, key, horizon) for key, _ in touched.most_common(_MAX_FORECASTS)}
    profiles = []
    for key in sorted(forecasts, key=lambda key: -forecasts[key]["peak"]["probability"])[:_MAX_PROFILES]:
        baseline = risk_of(await replica.result(key)).baseline
        chart = forecast_chart(f"Risk of {key.model}/{key.name}", forecasts[key], baseline, query.zone, 100)
        facts = risk.forecast_facts(forecasts[key], HTML)
        profiles.append((tree_link(key.model, key.name), forecasts[key], facts, chart))
    x = scales.time(local_time.now, local_time.now + horizon, query.zone)
    return await render(
        "calendar.html",
        query,
        local_time.now,
        calendar=timeline("Maintenance windows", x, list(rows.items())[:_MAX_TIMELINE_ROWS]),
        more_components=max(len(rows) - _MAX_TIMELINE_ROWS, 0),
        profiles=profiles,
        touched=len(touched),
        forecast_count=len(forecasts),
    )
