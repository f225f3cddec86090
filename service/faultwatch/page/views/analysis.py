"""The view of an analysis of any kind but a fault tree."""

import asyncio

from faultwatch.live.models.compiler import Key
from faultwatch.monitor import Monitor
from faultwatch.page.address import Address
from faultwatch.page.rendering import render
from faultwatch.page.views.what_if import apply_what_if
from faultwatch.presentation.analyses import PRESENTERS
from faultwatch.presentation.content import HTML
from faultwatch_models import Model


def _unobservable(model: Model) -> set[str]:
    """Names that count as components, but of which no status makes an event true."""
    observable = {
        model.component_of(name)
        for name, event in model.events.items()
        if event.when != "never" and event.cost is None
    }
    return set(map(model.component_of, model.events)) - observable


async def view(monitor: Monitor, query: Address, key: Key) -> str:
    what_if, presenter = await apply_what_if(monitor, query, key), PRESENTERS[key.section]
    finding = await asyncio.to_thread(what_if.shown.finding.to_json)
    loaded = await monitor.replica.library.get(key.model)
    return await render(
        "analysis.html",
        query,
        monitor.replica.clock(),
        key=key,
        kind=presenter.title,
        finding=finding,
        content=await asyncio.to_thread(presenter.present, finding, HTML),
        what_if=what_if,
        components=sorted(what_if.live.subject.components - _unobservable(loaded.compiled.model)),
    )
