"""Every component, and one with its evidence."""

import asyncio
from collections import Counter

from faultwatch.monitor import Monitor
from faultwatch.page.pagination import Paginated, search
from faultwatch.page.query import PageQuery
from faultwatch.page.rendering import LocalTime, render
from faultwatch.page.tables import components as tables
from faultwatch.page.tables import risk
from faultwatch.presentation import badges
from faultwatch.presentation.content import Column, Table
from faultwatch.presentation.drawing import scales
from faultwatch.presentation.drawing.charts import Period, timeline
from faultwatch.presentation.drawing.markup import Drawing
from faultwatch.questions.components import (
    ComponentJson,
    OutageJson,
    describe_component,
    list_components,
    symptoms_of,
)
from faultwatch.questions.map import mapped_components
from faultwatch.questions.overview import collectors
from faultwatch.questions.sections import TreeRowJson, by_section
from faultwatch.questions.what_if import analyses_reading
from faultwatch_models.values import parse_time

_MIN_SPAN = 3600.0


def _search_words(row: ComponentJson) -> list[str]:
    stale, unused = "stale" if row["stale"] else "", "" if row["used"] else "unused"
    return [row["component"], row["status"], row["source"] or "", stale, unused]


async def list_view(monitor: Monitor, query: PageQuery) -> str:
    rows, running = await list_components(monitor.replica), await collectors(monitor)
    running = search(running, query, lambda each: [each["name"], each["type"], *each["components"]])
    page = Paginated(search(rows, query, _search_words), query)
    return await render(
        "components.html",
        query,
        monitor.replica.clock(),
        tally=Counter(row["status"] for row in rows),
        components=page,
        table=tables.components(page.rows),
        collectors=tables.collectors(running),
    )


def _timeline(outages: list[OutageJson], query: PageQuery, now: float) -> Drawing:
    local_time, rows = LocalTime(query, now), {False: list[Period](), True: list[Period]()}
    for each in outages:
        start, end = parse_time(each["start"]), parse_time(each["end"]) if each["end"] else now
        tip = f"{local_time.at(start)}, for {local_time.between(each['start'], each['end'])}"
        rows[each["planned"]].append(Period(start, end, "maintenance" if each["planned"] else "down", tip))
    span = max(1.05 * (now - parse_time(outages[-1]["start"])), _MIN_SPAN)
    named = [("Failures", rows[False]), ("In maintenance", rows[True])]
    return timeline(
        "Outages", scales.time(max(now - span, 0), now, query.zone), [row for row in named if row[1]]
    )


def _outage_table(outages: list[OutageJson], local_time: LocalTime) -> Table:
    return Table(
        "Outages",
        ["Began", Column("Lasted", "duration"), "Kind"],
        (
            [
                badges.timestamp(row["start"]),
                local_time.between(row["start"], row["end"]) + ("" if row["end"] else " so far"),
                "planned" if row["planned"] else "failure",
            ]
            for row in outages
        ),
    )


def _reader_table(trees: list[TreeRowJson], component: str, try_status: str) -> Table:
    setting = f"{component}={try_status}"
    return Table(
        "Trees that rely on it",
        [
            "Level",
            Column("Tree", css="prose"),
            Column("Risk", "percent", css="desktop"),
            Column("Try", css="nowrap"),
        ],
        (
            [
                badges.level(tree),
                badges.tree_link(tree["model"], tree["tree"]),
                badges.probability(tree),
                badges.link(f"if {try_status}", model=tree["model"], tree=tree["tree"], set=setting),
            ]
            for tree in trees
        ),
    )


async def view(monitor: Monitor, query: PageQuery, name: str) -> str:
    replica = monitor.replica
    answer, now = await describe_component(replica, name), replica.clock()
    readers = by_section({key: await replica.result(key) for key in await analyses_reading(replica, [name])})
    return await render(
        "component.html",
        query,
        now,
        component=answer,
        symptoms=await asyncio.to_thread(symptoms_of, replica.state.snapshot(), name),
        is_mapped=name in mapped_components(replica, [name]),
        timeline=_timeline(answer["outages"], query, now) if answer["outages"] else None,
        facts=tables.component_facts(answer),
        sources=tables.sources(answer),
        rates=[tables.rates(estimate, name) for estimate in answer["estimates"]],
        outages=_outage_table(answer["outages"], LocalTime(query, now)),
        trees=_reader_table(readers["trees"], name, "up" if answer["status"] == "down" else "down"),
        others=risk.others(risk.other_analyses(readers)),
    )
