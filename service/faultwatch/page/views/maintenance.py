"""The maintenance calendar, and what it does to the risk of the trees that it touches."""

from collections import Counter
from zlib import crc32

from faultwatch.live.results.evaluation import risk_of
from faultwatch.monitor import Monitor
from faultwatch.page.address import Address
from faultwatch.page.listing import Listing
from faultwatch.page.rendering import Clock, render
from faultwatch.page.views.forecast import forecast_chart
from faultwatch.presentation.drawing import scales
from faultwatch.presentation.drawing.charts import Period, lanes
from faultwatch.presentation.parts import Json
from faultwatch.questions.trees import forecast
from faultwatch.questions.what_if import subjects_reading
from faultwatch.questions.windows import list_windows
from faultwatch_models.analyses import TREES
from faultwatch_models.values import parse_time

_MOST_LANES = 20
_MOST_FORECASTS = 40
_MOST_PROFILES = 6


def _horizon(address: Address) -> float:
    return address.duration("horizon", "7d")


def _split(monitor: Monitor, address: Address) -> tuple[list[Json], int]:
    """The windows that begin within the horizon, and how many begin later."""
    windows, end = list_windows(monitor.replica), monitor.replica.clock() + _horizon(address)
    within: list[Json] = [each for each in windows if parse_time(each["start"]) < end]
    return within, len(windows) - len(within)


async def view(monitor: Monitor, address: Address) -> str:
    windows, later = _split(monitor, address)
    stamp = crc32(repr(windows).encode(errors="replace"))
    listing = Listing(windows, address)
    return await render(
        "maintenance.html", address, monitor.replica.clock(), windows=listing, later=later, stamp=stamp
    )


async def part(monitor: Monitor, address: Address) -> str:
    replica, (windows, _), horizon = monitor.replica, _split(monitor, address), _horizon(address)
    clock, rows = Clock(address, replica.clock()), dict[str, list[Period]]()
    for each in windows:
        tip = f"{clock.at(each['start'])} to {clock.at(each['end'])}: {each['detail'] or each['source']}"
        period = Period(parse_time(each["start"]), parse_time(each["end"]), "maintenance", tip)
        rows.setdefault(each["component"], []).append(period)
    # Windows add up to an outage where a tree has several, so those trees are the first to be forecast.
    touched = Counter(
        {
            key: len(subject.components & rows.keys())
            for key, subject in sorted((await subjects_reading(replica, rows)).items())
            if key.section == TREES.section
        }
    )
    forecasts = {
        key: await forecast(monitor, key, horizon) for key, _ in touched.most_common(_MOST_FORECASTS)
    }
    profiles = []
    for key in sorted(forecasts, key=lambda key: -forecasts[key]["peak"]["probability"])[:_MOST_PROFILES]:
        baseline = risk_of(await replica.result(key)).baseline
        chart = forecast_chart(f"Risk of {key.model}/{key.name}", forecasts[key], baseline, address.zone, 100)
        profiles.append((forecasts[key], chart))
    x = scales.time(clock.now, clock.now + horizon, address.zone)
    return await render(
        "calendar.html",
        address,
        clock.now,
        calendar=lanes("Maintenance windows", x, list(rows.items())[:_MOST_LANES]),
        more_components=max(len(rows) - _MOST_LANES, 0),
        profiles=profiles,
        touched=len(touched),
        forecast_count=len(forecasts),
    )
