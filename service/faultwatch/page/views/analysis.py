"""The view of an analysis of any kind but a fault tree."""

import asyncio

from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.monitor import Monitor
from faultwatch.page.query import PageQuery
from faultwatch.page.rendering import render
from faultwatch.page.views.what_if import requested_result
from faultwatch.presentation.analyses import PRESENTERS
from faultwatch.presentation.content import HTML
from faultwatch_models import Model
from faultwatch_models.analyses import TITLES


def _unobservable(model: Model) -> set[str]:
    """Names that count as components, but of which no status makes an event true."""
    observable = {
        model.component_of(name)
        for name, event in model.events.items()
        if event.when != "never" and event.cost is None
    }
    return set(map(model.component_of, model.events)) - observable


async def view(monitor: Monitor, query: PageQuery, key: AnalysisKey) -> str:
    what_if = await requested_result(monitor, query, key)
    finding = await asyncio.to_thread(what_if.shown.finding.to_json)
    loaded = await monitor.replica.models.get(key.model)
    return await render(
        "analysis.html",
        query,
        monitor.replica.clock(),
        key=key,
        kind=TITLES[key.section],
        finding=finding,
        content=await asyncio.to_thread(PRESENTERS[key.section], finding, HTML),
        what_if=what_if,
        components=sorted(what_if.live.subject.components - _unobservable(loaded.compiled.model)),
    )
