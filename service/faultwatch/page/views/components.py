"""Every component, and one with its evidence."""

from collections import Counter

from faultwatch.monitor import Monitor
from faultwatch.page.address import Address
from faultwatch.page.listing import Listing, matching
from faultwatch.page.rendering import Clock, render
from faultwatch.page.views.overview import other_analyses
from faultwatch.presentation.drawing import scales
from faultwatch.presentation.drawing.charts import Period, lanes
from faultwatch.presentation.drawing.markup import Drawing
from faultwatch.presentation.parts import Json
from faultwatch.questions.components import describe_component, list_components
from faultwatch.questions.overview import by_section, collectors
from faultwatch.questions.what_if import subjects_reading
from faultwatch_models.values import parse_time

_LEAST_SHOWN = 3600.0


def _words(row: Json) -> list[str]:
    return [
        row["component"],
        row["status"],
        row["source"] or "",
        "stale" * row["stale"],
        "unused" * (not row["used"]),
    ]


async def list_view(monitor: Monitor, address: Address) -> str:
    rows, running = await list_components(monitor.replica), await collectors(monitor)
    running = matching(running, address, lambda each: [each["name"], each["type"], *each["components"]])
    return await render(
        "components.html",
        address,
        monitor.replica.clock(),
        tally=Counter(row["status"] for row in rows),
        components=Listing(matching(rows, address, _words), address),
        collectors=sorted(running, key=lambda each: not each["error"]),
    )


def _timeline(outages: list[Json], address: Address, now: float) -> Drawing:
    clock, rows = Clock(address, now), {False: list[Period](), True: list[Period]()}
    for each in outages:
        start, end = parse_time(each["start"]), parse_time(each["end"]) if each["end"] else now
        tip = f"{clock.at(start)}, for {clock.between(each['start'], each['end'])}"
        rows[each["planned"]].append(Period(start, end, "maintenance" if each["planned"] else "down", tip))
    span = max(1.05 * (now - parse_time(outages[-1]["start"])), _LEAST_SHOWN)
    named = [("Failures", rows[False]), ("In maintenance", rows[True])]
    return lanes(
        "Outages", scales.time(max(now - span, 0), now, address.zone), [row for row in named if row[1]]
    )


async def view(monitor: Monitor, address: Address, name: str) -> str:
    replica = monitor.replica
    answer, now = await describe_component(replica, name), replica.clock()
    readers = by_section({key: await replica.result(key) for key in await subjects_reading(replica, [name])})
    return await render(
        "component.html",
        address,
        now,
        component=answer,
        timeline=_timeline(answer["outages"], address, now) if answer["outages"] else None,
        trees=readers["trees"],
        others=list(other_analyses(readers)),
    )
