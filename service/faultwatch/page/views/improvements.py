"""What to improve in a tree. Until the search has ended, this shows its progress."""

from faultwatch.monitor import Monitor
from faultwatch.page.query import PageQuery
from faultwatch.page.rendering import render
from faultwatch.presentation.improvements import advice, verdict
from faultwatch.questions.improvements import SearchOptions, improvements
from faultwatch_models import InputError
from faultwatch_models.analyses import TREES

_WAIT_SECONDS = 1.0


async def view(monitor: Monitor, query: PageQuery) -> str:
    key = query.key
    if key is None or key.section != TREES.section:
        raise InputError("name a tree, as in ?view=improvements&model=mail&tree=mx1")
    reply = await improvements(monitor, key, SearchOptions(wait=_WAIT_SECONDS))
    found = None if "progress" in reply else reply
    return await render(
        "improve.html",
        query,
        monitor.replica.clock(),
        key=key,
        reply=reply,
        verdict=verdict(found) if found else [],
        advice=advice(found) if found else None,
    )
