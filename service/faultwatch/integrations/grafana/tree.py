"""The dashboard of one tree."""

from faultwatch.integrations.grafana import queries as q
from faultwatch.integrations.grafana.layout import Row, dashboard, label_variable
from faultwatch.integrations.grafana.panels import (
    Json,
    Query,
    bar_gauge,
    link,
    stat,
    state_timeline,
    thresholds,
    time_series,
)

_MODEL = f'{q.JOB}, model="$model"'
_TREE = f'{_MODEL}, tree="$tree"'
_DASHED: Json = {"custom": {"lineStyle": {"fill": "dash", "dash": [6, 6]}, "lineWidth": 1}}


def _tree_query(metric: str, legend: str, worst: str = "max", field: Json | None = None) -> Query:
    return Query(q.aggregate(f"tree_{metric}", _TREE, "tree", worst), legend, field)


def _by_horizon(metric: str) -> Query:
    return Query(q.aggregate(f"tree_forecast_{metric}", _TREE, "horizon"), "in {{horizon}}")


def _current_figures() -> list[Json]:
    return [
        stat(
            "Level",
            "By the risk over what the objective allows.",
            q.LEVEL,
            _tree_query("risk_level", "level"),
        ),
        stat(
            "Probability",
            "The chance of an outage, given what is out.",
            q.PROBABILITY,
            _tree_query("probability", "probability"),
        ),
        stat(
            "Ratio",
            "Probability over baseline: 1 when nothing is out.",
            q.RATIO,
            _tree_query("risk_ratio", "ratio"),
        ),
        stat(
            "Failures to outage",
            "The fewest further events that would cause the top event.",
            q.FAILURES_TO_OUTAGE,
            _tree_query("failures_to_outage", "failures", "min"),
        ),
        stat(
            "Single points of failure",
            "Events that would each cause it alone.",
            q.COUNT,
            _tree_query("single_points_of_failure", "now"),
            _tree_query("baseline_single_points_of_failure", "at baseline"),
        ),
        stat(
            "Inputs out of sight",
            "With any of these, the risk may be higher than shown.",
            q.COUNT | thresholds("text", (1, "yellow")),
            _tree_query("stale_inputs", "stale"),
            _tree_query("unobserved_inputs", "unobserved"),
        ),
    ]


def _causes() -> list[Json]:
    true = f"max by (component) (faultwatch_tree_event_true{{{_TREE}}})"
    out = f"{q.aggregate('component_status', q.JOB, 'component')} and {true}"
    shares = f"sort_desc({q.aggregate('event_fussell_vesely', _TREE, 'event')})"
    cause = q.aggregate("tree_cause", _TREE, "cause")
    return [
        state_timeline(
            "Incidents",
            "The cause of this tree's worst incident, at that incident's level.",
            q.LEVEL | {"noValue": "none reported"},
            Query(f"{q.aggregate('incident_level', q.JOB, 'cause')} and {cause}", "{{cause}}"),
        ),
        state_timeline(
            "What is out",
            "Components, for as long as they make an event of this tree true.",
            q.STATUS | {"noValue": "none reported"},
            Query(out, "{{component}}"),
        ),
        bar_gauge(
            "Top contributors",
            "Fussell-Vesely: the share of the present risk that would go if the event could not happen.",
            q.PROBABILITY | {"max": 1},
            shares,
            "event",
        ),
    ]


def _forecast_panels() -> list[Json]:
    return [
        stat(
            "Chance of an outage",
            "With repairs and scheduled maintenance.",
            q.PROBABILITY,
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
            _tree_query("budget_spent_ratio", "spent"),
            _tree_query("budget_expected_ratio", "expected"),
        ),
        stat(
            "Allowed time",
            "How long the present configuration may last. It is unbounded while nothing is out.",
            q.SECONDS,
            _tree_query("allowed_time_seconds", "allowed", "min"),
        ),
    ]


def tree(page: str) -> Json:
    variables = [
        label_variable("model", f"faultwatch_tree_info{{{q.JOB}}}"),
        label_variable("tree", f"faultwatch_tree_info{{{_MODEL}}}"),
    ]
    links = [
        link("Why", "${page:raw}/?model=${model:percentencode}&tree=${tree:percentencode}"),
        link(
            "What to improve",
            "${page:raw}/?view=improvements&model=${model:percentencode}&tree=${tree:percentencode}",
        ),
        link("Overview", f"/d/faultwatch-overview?{q.SHARED_VARIABLES}"),
    ]
    risk = time_series(
        "Risk against baseline",
        "The baseline moves as rates are learned.",
        q.PROBABILITY,
        _tree_query("probability", "probability"),
        _tree_query("baseline_probability", "baseline", field=_DASHED),
        logarithmic=True,
    )
    margin = time_series(
        "Failures to outage, over time",
        "0 is an outage, or maintenance that amounts to one.",
        q.COUNT | {"min": 0},
        _tree_query("failures_to_outage", "failures", "min"),
    )
    levels = state_timeline(
        "Level, over time",
        "A gap means that there were no metrics.",
        q.LEVEL,
        _tree_query("risk_level", "level"),
    )
    end_states = time_series(
        "End states",
        "Of the event trees in this model.",
        q.PROBABILITY | {"noValue": "none reported"},
        Query(
            q.aggregate("end_state_probability", _MODEL, "event_tree, end_state"),
            "{{event_tree}}: {{end_state}}",
        ),
        logarithmic=True,
    )
    rows = [
        Row(4, _current_figures()),
        Row(8, [risk, margin]),
        Row(4, [levels]),
        Row(6, [q.watching_stat(), q.doubts_timeline()]),
        Row(8, _causes()),
        Row(4, _forecast_panels(), "Forecast and budget"),
        Row(4, [q.objectives_table(_TREE, {})], "Objective and scorecard"),
        Row(4, [q.scorecards_table(_TREE, {})]),
        Row(8, [end_states, q.collectors_table()], "Consequences and collectors"),
    ]
    return dashboard("tree", page, variables, links, rows)
