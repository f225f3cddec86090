"""Puts panels on a grid, under the variables that choose what they show."""

from collections.abc import Sequence
from typing import NamedTuple

from faultwatch.integrations.grafana.panels import DATASOURCE, Json

_GRID_WIDTH = 24


class Row(NamedTuple):
    """Panels of equal width."""

    height: int
    panels: Sequence[Json]
    title: str = ""


def label_variable(label: str, series: str, *, multi: bool = False) -> Json:
    """A variable that offers the values of a label."""
    query = f"label_values({series}, {label})"
    everything = {"allValue": ".*", "current": {"text": "All", "value": "$__all"}} if multi else {}
    return {
        "type": "query",
        "name": label,
        "label": label.capitalize(),
        "datasource": DATASOURCE,
        "query": query,
        "refresh": 2,
        "sort": 1,
        "multi": multi,
        "includeAll": multi,
    } | everything


def _place_on_grid(rows: Sequence[Row]) -> list[Json]:
    panels: list[Json] = []
    y = 0
    for height, members, title in rows:
        if title:
            place = {"x": 0, "y": y, "w": _GRID_WIDTH, "h": 1}
            panels.append({"type": "row", "title": title, "collapsed": False, "panels": [], "gridPos": place})
            y += 1
        width = _GRID_WIDTH // len(members)
        for index, panel in enumerate(members):
            panels.append(panel | {"gridPos": {"x": index * width, "y": y, "w": width, "h": height}})
        y += height
    return [{"id": number} | panel for number, panel in enumerate(panels, 1)]


def _link(target: Json) -> Json:
    external = str(target["url"]).startswith("${page")
    return target | {
        "type": "link",
        "icon": "external link" if external else "dashboard",
        "tooltip": "",
        "tags": [],
        "asDropdown": False,
        "targetBlank": external,
        "includeVars": False,
        "keepTime": not external,
    }


def dashboard(
    name: str, page: str, variables: Sequence[Json], links: Sequence[Json], rows: Sequence[Row]
) -> Json:
    address = page.rstrip("/")
    shared = [
        {"type": "datasource", "name": "datasource", "label": "Data source", "query": "prometheus"},
        label_variable("job", "faultwatch_store_reachable"),
    ]
    last = {
        "type": "textbox",
        "name": "page",
        "label": "Page",
        "description": "Where a browser finds faultwatch.",
        "query": address,
        "current": {"text": address, "value": address},
    }
    return {
        "uid": f"faultwatch-{name}",
        "title": f"faultwatch {name}",
        "tags": ["faultwatch"],
        "schemaVersion": 39,
        "editable": True,
        "graphTooltip": 1,
        "timezone": "browser",
        "refresh": "30s",
        "time": {"from": "now-6h", "to": "now"},
        "templating": {"list": [*shared, *variables, last]},
        "links": [_link(each) for each in links],
        "panels": _place_on_grid(rows),
    }
