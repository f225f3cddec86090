"""The dashboard of one tree."""

from faultwatch.integrations.grafana import queries as q
from faultwatch.integrations.grafana.layout import Row, board, choice
from faultwatch.integrations.grafana.panels import Json, Query, bars, coloured, graph, link, stat, timeline

_MODEL = f'{q.JOB}, model="$model"'
_TREE = f'{_MODEL}, tree="$tree"'
_DASHED = {"custom": {"lineStyle": {"fill": "dash", "dash": [6, 6]}, "lineWidth": 1}}


def _figure(metric: str, legend: str, worst: str = "max", field: Json | None = None) -> Query:
    return Query(q.once(f"tree_{metric}", _TREE, "tree", worst), legend, field)


def _by_horizon(metric: str) -> Query:
    return Query(q.once(f"tree_forecast_{metric}", _TREE, "horizon"), "in {{horizon}}")


def _now() -> list[Json]:
    return [
        stat("Level", "By the risk over what the objective allows.", q.LEVEL, _figure("risk_level", "level")),
        stat(
            "Probability",
            "The chance of an outage, given what is out.",
            q.CHANCE,
            _figure("probability", "probability"),
        ),
        stat(
            "Ratio",
            "Probability over baseline: 1 when nothing is out.",
            q.TIMES,
            _figure("risk_ratio", "ratio"),
        ),
        stat(
            "Failures to outage",
            "The fewest further events that would cause the top event.",
            q.MARGIN,
            _figure("failures_to_outage", "failures", "min"),
        ),
        stat(
            "Single points of failure",
            "Events that would each cause it alone.",
            q.COUNT,
            _figure("single_points_of_failure", "now"),
            _figure("baseline_single_points_of_failure", "at baseline"),
        ),
        stat(
            "Inputs out of sight",
            "With any of these, the risk may be higher than shown.",
            q.COUNT | coloured("text", (1, "yellow")),
            _figure("stale_inputs", "stale"),
            _figure("unobserved_inputs", "unobserved"),
        ),
    ]


def _causes() -> list[Json]:
    true = f"max by (component) (faultwatch_tree_event_true{{{_TREE}}})"
    out = f"{q.once('component_status', q.JOB, 'component')} and {true}"
    shares = f"sort_desc({q.once('event_fussell_vesely', _TREE, 'event')})"
    return [
        timeline(
            "What is out",
            "Components, for as long as they make an event of this tree true.",
            q.STATUS | {"noValue": "none reported"},
            Query(out, "{{component}}"),
        ),
        bars(
            "Top contributors",
            "Fussell-Vesely: the share of the present risk that would go if the event could not happen.",
            q.CHANCE | {"max": 1},
            shares,
            "event",
        ),
    ]


def _outlook() -> list[Json]:
    return [
        stat(
            "Chance of an outage",
            "With repairs and scheduled maintenance.",
            q.CHANCE,
            _by_horizon("outage_probability"),
        ),
        stat(
            "Expected downtime",
            "With repairs and scheduled maintenance.",
            q.SECONDS,
            _by_horizon("downtime_seconds"),
        ),
        stat(
            "Error budget",
            "Shares of what the objective allows. A tree with no objective has none.",
            q.BUDGET,
            _figure("budget_spent_ratio", "spent"),
            _figure("budget_expected_ratio", "expected"),
        ),
        stat(
            "Allowed time",
            "How long the present configuration may last. It is unbounded while nothing is out.",
            q.SECONDS,
            _figure("allowed_time_seconds", "allowed", "min"),
        ),
    ]


def tree(page: str) -> Json:
    variables = [
        choice("model", f"faultwatch_tree_info{{{q.JOB}}}"),
        choice("tree", f"faultwatch_tree_info{{{_MODEL}}}"),
    ]
    links = [
        link("Why", "${page:raw}/?model=${model:percentencode}&tree=${tree:percentencode}"),
        link("Overview", f"/d/faultwatch-overview?{q.KEEP}"),
    ]
    risk = graph(
        "Risk against baseline",
        "The baseline moves as rates are learned.",
        q.CHANCE,
        _figure("probability", "probability"),
        _figure("baseline_probability", "baseline", field=_DASHED),
        logarithmic=True,
    )
    margin = graph(
        "Failures to outage, over time",
        "0 is an outage, or maintenance that amounts to one.",
        q.COUNT | {"min": 0},
        _figure("failures_to_outage", "failures", "min"),
    )
    levels = timeline(
        "Level, over time", "A gap means that there were no metrics.", q.LEVEL, _figure("risk_level", "level")
    )
    end_states = graph(
        "End states",
        "Of the event trees in this model.",
        q.CHANCE | {"noValue": "none reported"},
        Query(
            q.once("end_state_probability", _MODEL, "event_tree, end_state"), "{{event_tree}}: {{end_state}}"
        ),
        logarithmic=True,
    )
    rows = [
        Row(4, _now()),
        Row(8, [risk, margin]),
        Row(4, [levels]),
        Row(8, _causes()),
        Row(4, _outlook(), "Forecast and budget"),
        Row(8, [end_states, q.collectors()], "Consequences and collectors"),
    ]
    return board("tree", page, variables, links, rows)
