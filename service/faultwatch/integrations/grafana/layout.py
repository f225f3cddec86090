"""Puts panels on a grid, under the variables that choose what they show."""

from collections.abc import Sequence
from typing import NamedTuple

from faultwatch.integrations.grafana.panels import SOURCE, Json

_GRID = 24


class Row(NamedTuple):
    """Panels of equal width."""

    height: int
    panels: Sequence[Json]
    title: str = ""


def choice(label: str, series: str, *, many: bool = False) -> Json:
    """A variable that offers the values of a label."""
    query = f"label_values({series}, {label})"
    everything = {"allValue": ".*", "current": {"text": "All", "value": "$__all"}} if many else {}
    return {
        "type": "query",
        "name": label,
        "label": label.capitalize(),
        "datasource": SOURCE,
        "query": query,
        "refresh": 2,
        "sort": 1,
        "multi": many,
        "includeAll": many,
    } | everything


def _placed(rows: Sequence[Row]) -> list[Json]:
    panels: list[Json] = []
    y = 0
    for height, members, title in rows:
        if title:
            place = {"x": 0, "y": y, "w": _GRID, "h": 1}
            panels.append({"type": "row", "title": title, "collapsed": False, "panels": [], "gridPos": place})
            y += 1
        width = _GRID // len(members)
        for index, panel in enumerate(members):
            panels.append(panel | {"gridPos": {"x": index * width, "y": y, "w": width, "h": height}})
        y += height
    return [{"id": number} | panel for number, panel in enumerate(panels, 1)]


def _link(target: Json, *, outward: bool) -> Json:
    return target | {
        "type": "link",
        "icon": "external link" if outward else "dashboard",
        "tooltip": "",
        "tags": [],
        "asDropdown": False,
        "targetBlank": outward,
        "includeVars": False,
        "keepTime": not outward,
    }


def board(
    name: str, page: str, variables: Sequence[Json], links: Sequence[Json], rows: Sequence[Row]
) -> Json:
    address = page.rstrip("/")
    shared = [
        {"type": "datasource", "name": "datasource", "label": "Data source", "query": "prometheus"},
        choice("job", "faultwatch_store_reachable"),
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
        "links": [_link(each, outward=each["url"].startswith("${page")) for each in links],
        "panels": _placed(rows),
    }
