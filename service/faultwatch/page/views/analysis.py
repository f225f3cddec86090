"""An analysis of any kind but a fault tree."""

import asyncio

from faultwatch.live.models.compiler import Key
from faultwatch.monitor import Monitor
from faultwatch.page.address import Address
from faultwatch.page.rendering import render
from faultwatch.page.views.what_if import supposition
from faultwatch.presentation.analyses import SHOWINGS
from faultwatch_models import Model


def _unobservable(model: Model) -> set[str]:
    """Names that count as components, but of which no status makes an event true."""
    names: dict[bool, set[str]] = {True: set(), False: set()}
    for name, event in model.events.items():
        names[event.when == "never" or event.cost is not None].add(model.component_of(name))
    return names[True] - names[False]


async def view(monitor: Monitor, address: Address, key: Key) -> str:
    supposed, showing = await supposition(monitor, address, key), SHOWINGS[key.section]
    finding = await asyncio.to_thread(supposed.shown.finding.to_json)
    loaded = await monitor.replica.library.get(key.model)
    return await render(
        "analysis.html",
        address,
        monitor.replica.clock(),
        key=key,
        kind=showing.title,
        finding=finding,
        exhibit=await asyncio.to_thread(showing.exhibit, finding),
        supposed=supposed,
        components=sorted(supposed.live.subject.components - _unobservable(loaded.compiled.model)),
    )
