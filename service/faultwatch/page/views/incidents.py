"""Open and ended incidents, each with its timeline."""

from faultwatch.monitor import Monitor
from faultwatch.page.pagination import Paginated
from faultwatch.page.query import PageQuery
from faultwatch.page.rendering import render
from faultwatch.questions.incidents import incidents
from faultwatch.questions.map import mapped_components

_PAGE_SIZE = 20


async def view(monitor: Monitor, query: PageQuery) -> str:
    answer = await incidents(monitor, query.duration("past", "7d"))
    return await render(
        "incidents.html",
        query,
        monitor.replica.clock(),
        incidents=Paginated(answer["incidents"], query, _PAGE_SIZE),
        doubts=answer["doubts"],
        snapshot=monitor.replica.state.snapshot(),
        mapped=mapped_components(monitor.replica, (each["cause"] for each in answer["incidents"])),
    )
