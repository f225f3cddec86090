"""The parts of a dashboard, in the classic JSON model of Grafana 10 and later."""

from collections.abc import Mapping, Sequence
from string import ascii_uppercase
from typing import NamedTuple

Json = dict[str, object]

DATASOURCE = {"type": "prometheus", "uid": "${datasource}"}


class Query(NamedTuple):
    expr: str
    legend: str
    field: Json | None = None
    """How its values are shown, where that differs from the rest of the panel."""


def value_mappings(states: Mapping[int, tuple[str, str]]) -> Json:
    """Shows each number as a word in a colour."""
    options = {
        str(value): {"text": text, "color": colour, "index": index}
        for index, (value, (text, colour)) in enumerate(states.items())
    }
    return {"mappings": [{"type": "value", "options": options}]}


def thresholds(base: str, *steps: tuple[float, str]) -> Json:
    listed = [{"value": value, "color": colour} for value, colour in ((None, base), *steps)]
    return {"color": {"mode": "thresholds"}, "thresholds": {"mode": "absolute", "steps": listed}}


def link(title: str, url: str) -> Json:
    return {"title": title, "url": url}


def _override(matcher: str, target: str, field: Json) -> Json:
    settings = {key: value for key, value in field.items() if key != "custom"}
    if isinstance(custom := field.get("custom"), dict):
        settings |= {f"custom.{key}": value for key, value in custom.items()}
    return {
        "matcher": {"id": matcher, "options": target},
        "properties": [{"id": key, "value": value} for key, value in settings.items()],
    }


def _field_config(field: Json, overrides: list[Json]) -> Json:
    # A panel with no data must not look as if all were well, so the base colour is never green.
    return {"defaults": {"noValue": "no data"} | thresholds("text") | field, "overrides": overrides}


def _panel(
    kind: str, title: str, description: str, queries: Sequence[Query], field: Json, options: Json
) -> Json:
    is_instant = kind not in ("timeseries", "state-timeline")
    lettered = list(zip(ascii_uppercase, queries, strict=False))
    overrides = [_override("byFrameRefID", letter, query.field) for letter, query in lettered if query.field]
    return {
        "type": kind,
        "title": title,
        "description": description,
        "datasource": DATASOURCE,
        "targets": [
            {
                "refId": letter,
                "datasource": DATASOURCE,
                "expr": query.expr,
                "legendFormat": query.legend,
                "format": "table" if kind == "table" else "time_series",
                "instant": is_instant,
                "range": not is_instant,
            }
            for letter, query in lettered
        ],
        "fieldConfig": _field_config(field, overrides),
        "options": options,
    }


_LAST_VALUE: Json = {"reduceOptions": {"calcs": ["last"], "values": False}, "orientation": "auto"}


def stat(title: str, description: str, field: Json, *queries: Query) -> Json:
    options = {
        "colorMode": "value",
        "graphMode": "none",
        "justifyMode": "auto",
        "textMode": "auto",
        "wideLayout": True,
        "showPercentChange": False,
        "percentChangeColorMode": "standard",
    }
    return _panel("stat", title, description, queries, field, _LAST_VALUE | options)


def bar_gauge(title: str, description: str, field: Json, expr: str, label: str) -> Json:
    options: Json = {
        "orientation": "horizontal",
        "displayMode": "basic",
        "valueMode": "text",
        "showUnfilled": True,
    }
    sizes = {
        "sizing": "auto",
        "minVizWidth": 8,
        "minVizHeight": 16,
        "maxVizHeight": 40,
        "namePlacement": "auto",
    }
    # With one series, Grafana hides the name unless the field has one of its own.
    field = {"min": 0, "displayName": f"${{__field.labels.{label}}}"} | thresholds("blue") | field
    options |= sizes | {"legend": _legend(shown=False)["legend"]}
    return _panel(
        "bargauge", title, description, [Query(expr, f"{{{{{label}}}}}")], field, _LAST_VALUE | options
    )


def _legend(*, shown: bool) -> Json:
    return {
        "legend": {"showLegend": shown, "displayMode": "list", "placement": "bottom", "calcs": []},
        "tooltip": {"mode": "multi" if shown else "single", "sort": "desc"},
    }


def time_series(
    title: str, description: str, field: Json, *queries: Query, logarithmic: bool = False
) -> Json:
    custom = {
        "lineInterpolation": "stepAfter",
        "lineWidth": 2,
        "showPoints": "never",
        "spanNulls": False,
        "scaleDistribution": {"type": "log", "log": 10} if logarithmic else {"type": "linear"},
    }
    field = field | {"color": {"mode": "palette-classic"}, "custom": custom}
    return _panel("timeseries", title, description, queries, field, _legend(shown=True))


def state_timeline(title: str, description: str, field: Json, *queries: Query) -> Json:
    options = {"mergeValues": True, "showValue": "auto", "alignValue": "left", "rowHeight": 0.85}
    # Under the thresholds scheme this panel would show ranges of numbers in place of our words.
    field = field | {"color": {"mode": "fixed", "fixedColor": "text"}, "custom": {"fillOpacity": 80}}
    return _panel("state-timeline", title, description, queries, field, options | _legend(shown=False))


def table(
    title: str, description: str, labels: Mapping[str, Json], *queries: Query, empty: str = "no data"
) -> Json:
    """A column for each label, and one for each query, named by its legend. The first query sorts."""
    options: Json = {
        "frameIndex": 0,
        "showHeader": True,
        "sortBy": [{"displayName": queries[0].legend, "desc": True}],
    }
    values = (
        [f"Value #{letter}" for letter in ascii_uppercase[: len(queries)]] if len(queries) > 1 else ["Value"]
    )
    organize = {
        "excludeByName": {"Time": True},
        "indexByName": {name: index for index, name in enumerate([*labels, *values])},
        "renameByName": {value: query.legend for value, query in zip(values, queries, strict=True)},
    }
    fields = {**labels, **{query.legend: query.field or {} for query in queries}}
    overrides = [_override("byName", name, each) for name, each in fields.items() if each]
    return _panel("table", title, description, queries, {}, options) | {
        "fieldConfig": _field_config({"noValue": empty}, overrides),
        "transformations": [{"id": "merge", "options": {}}, {"id": "organize", "options": organize}],
    }
