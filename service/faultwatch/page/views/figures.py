"""What the figures mean, beginning with the one that was asked about."""

from faultwatch.monitor import Monitor
from faultwatch.page.glossary import MEANINGS
from faultwatch.page.query import PageQuery
from faultwatch.page.rendering import render


async def view(monitor: Monitor, query: PageQuery) -> str:
    meanings = {labels[0]: meaning for labels, meaning in MEANINGS.items()}
    return await render(
        "figures.html", query, monitor.replica.clock(), meanings=meanings, asked=query.text("figure")
    )
