"""The dashboard of every tree."""

from faultwatch.integrations.grafana import queries as q
from faultwatch.integrations.grafana.layout import Row, dashboard, label_variable
from faultwatch.integrations.grafana.panels import (
    Json,
    Query,
    link,
    stat,
    state_timeline,
    table,
    thresholds,
    time_series,
    value_mappings,
)

_MODELS = f'{q.JOB}, model=~"$model"'
_TREES = f'{_MODELS}, tree=~"$tree"'
_NAME = "{{model}}/{{tree}}"


def _tree_metric(metric: str, worst: str = "max") -> str:
    return q.aggregate(f"tree_{metric}", _TREES, "model, tree", worst)


def _worst_trees(metric: str, limit: int) -> str:
    """Ranked once, over the whole range: ranking at each step would break the lines up."""
    peak = f"max by (model, tree) (max_over_time(faultwatch_tree_{metric}{{{_TREES}}}[$__range] @ end()))"
    return f"{_tree_metric(metric)} and topk({limit}, {peak})"


def _count_panel(title: str, description: str, condition: str, colour: str) -> Json:
    """A sum of truths has no value when the metrics are gone; a count with a fallback would say 0."""
    return stat(
        title, description, q.COUNT | thresholds("text", (1, colour)), Query(f"sum({condition})", title)
    )


def _count_panels() -> list[Json]:
    level, single = _tree_metric("risk_level"), "single_points_of_failure"
    return [
        _count_panel("Outages", "Trees whose top event has occurred.", _tree_metric("occurred"), "red"),
        _count_panel("Red", "Trees at the red level, outages included.", f"{level} == bool 3", "red"),
        _count_panel("Orange", "Trees at the orange level.", f"{level} == bool 2", "orange"),
        _count_panel(
            "Redundancy lost",
            "Trees with more single points of failure than their design has.",
            f"{_tree_metric(single)} > bool {_tree_metric(f'baseline_{single}')}",
            "orange",
        ),
        _count_panel(
            "Stale inputs",
            "Trees that have lost sight of a component. Their risk may be higher than shown.",
            f"{_tree_metric('stale_inputs')} > bool 0",
            "yellow",
        ),
        q.watching_stat(),
    ]


def _tree_links() -> Json:
    model, tree = (f"${{__data.fields.{label}:percentencode}}" for label in ("model", "tree"))
    tree_url = (
        f"d/faultwatch-tree?{q.SHARED_VARIABLES}&var-model={model}&var-tree={tree}&${{__url_time_range}}"
    )
    page = f"${{page:raw}}/?model={model}&tree={tree}"
    return {
        "links": [
            link("Dashboard", f"/{tree_url}"),
            link("Why", page),
            link("What to improve", f"{page}&view=improvements"),
        ]
    }


def _trees_table() -> Json:
    return table(
        "Trees",
        "Worst first. A tree's name leads to its dashboard and to the page.",
        {"model": {}, "tree": _tree_links()},
        Query(_tree_metric("risk_level"), "Level", q.LEVEL | q.COLOURED_CELL),
        Query(_tree_metric("probability"), "Probability", q.PROBABILITY),
        Query(_tree_metric("baseline_probability"), "Baseline", q.PROBABILITY),
        Query(_tree_metric("risk_ratio"), "Ratio", q.RATIO),
        Query(
            _tree_metric("failures_to_outage", "min"),
            "Failures to outage",
            q.FAILURES_TO_OUTAGE | q.COLOURED_TEXT,
        ),
        Query(_tree_metric("stale_inputs"), "Stale inputs", q.COUNT),
        Query(_tree_metric("budget_spent_ratio"), "Budget spent", q.BUDGET | q.COLOURED_TEXT),
    )


def _incidents_table() -> Json:
    page = link("Evidence", "${page:raw}/?component=${__value.raw:percentencode}")
    yes_or_no = value_mappings({0: ("no", "text"), 1: ("yes", "purple")})

    def of_cause(metric: str, worst: str = "max") -> str:
        return q.aggregate(f"incident_{metric}", q.JOB, "cause", worst)

    trees = f"count by (cause) ({q.aggregate('tree_cause', q.JOB, 'cause, model, tree')})"
    return table(
        "Incidents",
        "One row for each cause, worst first. A tree is counted under its worst incident.",
        {"cause": {"links": [page]}},
        Query(of_cause("level"), "Level", q.LEVEL | q.COLOURED_CELL),
        Query(of_cause("symptoms"), "Symptoms", q.COUNT),
        Query(f"{trees} or 0 * {of_cause('level')}", "Trees", q.COUNT),
        Query(of_cause("planned", "min"), "Planned", yes_or_no),
        Query(of_cause("suspected"), "Suspected", yes_or_no),
        empty="none reported",
    )


def _components_table() -> Json:
    status, stale = (q.aggregate(f"component_{metric}", q.JOB, "component") for metric in ("status", "stale"))
    page = link("Evidence", "${page:raw}/?component=${__value.raw:percentencode}")
    return table(
        "What is out",
        "Components that are down, degraded, in maintenance or stale.",
        {"component": {"links": [page]}},
        Query(f"{status} >= 2 or ({status} and {stale} == 1)", "Status", q.STATUS | q.COLOURED_CELL),
        empty="none reported",
    )


def _service_panels() -> list[Json]:
    taken = f"max(rate(faultwatch_observations_total{{{q.JOB}}}[$__rate_interval]))"
    buckets = f"sum by (le) (rate(faultwatch_change_to_result_seconds_bucket{{{q.JOB}}}[$__rate_interval]))"
    return [
        q.collectors_table(),
        time_series(
            "Observations", "Every replica reads them all.", {"unit": "ops", "min": 0}, Query(taken, "taken")
        ),
        time_series(
            "Change to result",
            "From a change of status reaching the store to its results being served.",
            q.SECONDS | {"min": 0},
            Query(f"histogram_quantile(0.5, {buckets})", "median"),
            Query(f"histogram_quantile(0.99, {buckets})", "99th percentile"),
        ),
    ]


def overview(page: str) -> Json:
    variables = [
        label_variable("model", f"faultwatch_tree_info{{{q.JOB}}}", multi=True),
        label_variable("tree", f"faultwatch_tree_info{{{_MODELS}}}", multi=True),
    ]
    levels = state_timeline(
        "Level",
        "The 15 trees that were worst in this range.",
        q.LEVEL,
        Query(_worst_trees("risk_level", 15), _NAME),
    )
    ratios = time_series(
        "Ratio to baseline",
        "The 10 trees that rose most in this range.",
        q.RATIO,
        Query(_worst_trees("risk_ratio", 10), _NAME),
        logarithmic=True,
    )
    end_states = table(
        "End states",
        "Of every event tree.",
        {"model": {}, "event_tree": {}, "end_state": {}},
        *(
            Query(
                q.aggregate(f"end_state_{metric}", q.JOB, "model, event_tree, end_state"),
                title,
                q.PROBABILITY,
            )
            for metric, title in (("probability", "Probability"), ("baseline_probability", "Baseline"))
        ),
        empty="none reported",
    )
    rows = [
        Row(4, _count_panels()),
        Row(6, [_incidents_table()]),
        Row(9, [_trees_table()]),
        Row(8, [levels, ratios]),
        Row(7, [q.objectives_table(_TREES, _tree_links())]),
        Row(7, [q.scorecards_table(_TREES, _tree_links())]),
        Row(8, [_components_table(), end_states]),
        Row(8, _service_panels(), "The service"),
        Row(6, [q.doubts_timeline()]),
    ]
    return dashboard("overview", page, variables, [link("Page", "${page:raw}/")], rows)
