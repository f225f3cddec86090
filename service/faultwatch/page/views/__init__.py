"""One module for each view. Each puts the answers of `questions` into a template."""

from faultwatch.errors import NotFound
from faultwatch.monitor import Monitor
from faultwatch.page.query import PageQuery
from faultwatch.page.views import (
    analysis,
    components,
    figures,
    improvements,
    incidents,
    maintenance,
    overview,
    tree,
)
from faultwatch.page.views.map import view as map_view
from faultwatch_models.analyses import TREES
from faultwatch_models.errors import unknown

_LISTS = {
    "risk": overview.view,
    "incidents": incidents.view,
    "map": map_view,
    "components": components.list_view,
    "figures": figures.view,
    "maintenance": maintenance.view,
}


async def view(monitor: Monitor, query: PageQuery) -> str:
    if query.text("view") == "improvements":
        return await improvements.view(monitor, query)
    if key := query.key:
        return await (tree.view if key.section == TREES.section else analysis.view)(monitor, query, key)
    if name := query.name("component"):
        return await components.view(monitor, query, name)
    if (name := query.text("view", "risk")) not in _LISTS:
        raise NotFound(unknown("view", name, _LISTS))
    return await _LISTS[name](monitor, query)
