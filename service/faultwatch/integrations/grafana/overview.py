"""The dashboard of every tree."""

from faultwatch.integrations.grafana import queries as q
from faultwatch.integrations.grafana.layout import Row, board, choice
from faultwatch.integrations.grafana.panels import (
    Json,
    Query,
    coloured,
    graph,
    link,
    named,
    stat,
    table,
    timeline,
)

_MODELS = f'{q.JOB}, model=~"$model"'
_TREES = f'{_MODELS}, tree=~"$tree"'
_NAME = "{{model}}/{{tree}}"


def _of_trees(metric: str, worst: str = "max") -> str:
    return q.once(f"tree_{metric}", _TREES, "model, tree", worst)


def _of_worst(metric: str, most: int) -> str:
    """Ranked once, over the whole range: ranking at each step would break the lines up."""
    peak = f"max by (model, tree) (max_over_time(faultwatch_tree_{metric}{{{_TREES}}}[$__range] @ end()))"
    return f"{_of_trees(metric)} and topk({most}, {peak})"


def _count(title: str, about: str, condition: str, colour: str) -> Json:
    """A sum of truths has no value when the metrics are gone; a count with a fallback would say 0."""
    return stat(title, about, q.COUNT | coloured("text", (1, colour)), Query(f"sum({condition})", title))


def _counts() -> list[Json]:
    level, single = _of_trees("risk_level"), "single_points_of_failure"
    serving = f"sum({q.once('shard_serving', q.JOB, 'shard')}) >= bool max(faultwatch_shards{{{q.JOB}}})"
    return [
        _count("Outages", "Trees whose top event has occurred.", _of_trees("occurred"), "red"),
        _count("Red", "Trees at the red level, outages included.", f"{level} == bool 3", "red"),
        _count("Orange", "Trees at the orange level.", f"{level} == bool 2", "orange"),
        _count(
            "Redundancy lost",
            "Trees with more single points of failure than their design has.",
            f"{_of_trees(single)} > bool {_of_trees(f'baseline_{single}')}",
            "orange",
        ),
        _count(
            "Stale inputs",
            "Trees that have lost sight of a component. Their risk may be higher than shown.",
            f"{_of_trees('stale_inputs')} > bool 0",
            "yellow",
        ),
        stat(
            "faultwatch",
            "Whether each shard has a replica with a store and current results.",
            named({0: ("not watching", "red"), 1: ("watching", "green")}) | coloured("red"),
            Query(serving, "faultwatch"),
        ),
    ]


def _trees() -> Json:
    model, tree = (f"${{__data.fields.{label}:percentencode}}" for label in ("model", "tree"))
    dashboard = f"d/faultwatch-tree?{q.KEEP}&var-model={model}&var-tree={tree}&${{__url_time_range}}"
    links = [link("Dashboard", f"/{dashboard}"), link("Why", f"${{page:raw}}/?model={model}&tree={tree}")]
    return table(
        "Trees",
        "Worst first. A tree's name leads to its dashboard and to the page.",
        {"model": {}, "tree": {"links": links}},
        Query(_of_trees("risk_level"), "Level", q.LEVEL | q.FILLED),
        Query(_of_trees("probability"), "Probability", q.CHANCE),
        Query(_of_trees("baseline_probability"), "Baseline", q.CHANCE),
        Query(_of_trees("risk_ratio"), "Ratio", q.TIMES),
        Query(_of_trees("failures_to_outage", "min"), "Failures to outage", q.MARGIN | q.TINTED),
        Query(_of_trees("stale_inputs"), "Stale inputs", q.COUNT),
        Query(_of_trees("budget_spent_ratio"), "Budget spent", q.BUDGET | q.TINTED),
    )


def _components() -> Json:
    status, stale = (q.once(f"component_{metric}", q.JOB, "component") for metric in ("status", "stale"))
    page = link("Evidence", "${page:raw}/?component=${__value.raw:percentencode}")
    return table(
        "What is out",
        "Components that are down, degraded, in maintenance or stale.",
        {"component": {"links": [page]}},
        Query(f"{status} >= 2 or ({status} and {stale} == 1)", "Status", q.STATUS | q.FILLED),
        empty="none reported",
    )


def _service() -> list[Json]:
    taken = f"max(rate(faultwatch_observations_total{{{q.JOB}}}[$__rate_interval]))"
    buckets = f"sum by (le) (rate(faultwatch_change_to_result_seconds_bucket{{{q.JOB}}}[$__rate_interval]))"
    return [
        q.collectors(),
        graph(
            "Observations", "Every replica reads them all.", {"unit": "ops", "min": 0}, Query(taken, "taken")
        ),
        graph(
            "Change to result",
            "From a change of status reaching the store to its results being served.",
            q.SECONDS | {"min": 0},
            Query(f"histogram_quantile(0.5, {buckets})", "median"),
            Query(f"histogram_quantile(0.99, {buckets})", "99th percentile"),
        ),
    ]


def overview(page: str) -> Json:
    variables = [
        choice("model", f"faultwatch_tree_info{{{q.JOB}}}", many=True),
        choice("tree", f"faultwatch_tree_info{{{_MODELS}}}", many=True),
    ]
    levels = timeline(
        "Level",
        "The 15 trees that were worst in this range.",
        q.LEVEL,
        Query(_of_worst("risk_level", 15), _NAME),
    )
    ratios = graph(
        "Ratio to baseline",
        "The 10 trees that rose most in this range.",
        q.TIMES,
        Query(_of_worst("risk_ratio", 10), _NAME),
        logarithmic=True,
    )
    end_states = table(
        "End states",
        "Of every event tree.",
        {"model": {}, "event_tree": {}, "end_state": {}},
        *(
            Query(q.once(f"end_state_{metric}", q.JOB, "model, event_tree, end_state"), title, q.CHANCE)
            for metric, title in (("probability", "Probability"), ("baseline_probability", "Baseline"))
        ),
        empty="none reported",
    )
    rows = [
        Row(4, _counts()),
        Row(9, [_trees()]),
        Row(8, [levels, ratios]),
        Row(8, [_components(), end_states]),
        Row(8, _service(), "The service"),
    ]
    return board("overview", page, variables, [link("Page", "${page:raw}/")], rows)
