"""The queries and field settings that both dashboards use.

Every replica exports the same figures, so each query takes the worst of them and never their sum.
"""

from faultwatch.integrations.grafana.panels import (
    Json,
    Query,
    stat,
    state_timeline,
    table,
    thresholds,
    value_mappings,
)

JOB = 'job="$job"'
SHARED_VARIABLES = "var-datasource=${datasource:percentencode}&var-job=${job:percentencode}"
"""Carries the choice of installation from one dashboard to the other."""

PROBABILITY: Json = {"unit": "percentunit"}
RATIO: Json = {"unit": "suffix:×", "decimals": 1}
SECONDS: Json = {"unit": "s"}
COUNT: Json = {"unit": "none", "decimals": 0}
COLOURED_CELL: Json = {"custom": {"cellOptions": {"type": "color-background"}}}
COLOURED_TEXT: Json = {"custom": {"cellOptions": {"type": "color-text"}}}
LEVEL = value_mappings(
    {0: ("green", "green"), 1: ("yellow", "yellow"), 2: ("orange", "orange"), 3: ("red", "dark-red")}
)
FAILURES_TO_OUTAGE = COUNT | thresholds("text", (0, "red"), (1, "orange"), (2, "text"))
BUDGET = PROBABILITY | thresholds("text", (0.75, "orange"), (1, "red"))
AVAILABILITY = PROBABILITY | {"decimals": 3}
_MISSES = value_mappings({0: ("meets", "green"), 1: ("misses", "orange")})
STATUS = value_mappings(
    {
        0: ("up", "green"),
        1: ("unknown", "text"),
        2: ("degraded", "orange"),
        3: ("maintenance", "purple"),
        4: ("down", "dark-red"),
    }
)


def aggregate(metric: str, scope: str, by: str, worst: str = "max") -> str:
    return f"{worst} by ({by}) (faultwatch_{metric}{{{scope}}})"


def objectives_table(scope: str, tree_links: Json) -> Json:
    """The sentence is a label, so each figure is joined to it. One of the replicas' sentences is shown."""
    by = "model, tree"
    sentence = f"topk by ({by}) (1, {aggregate('tree_objective_info', scope, f'{by}, summary')})"

    def figure(metric: str) -> str:
        return f"{sentence} * on ({by}) group_left {aggregate(f'tree_{metric}', scope, by, 'min')}"

    return table(
        "Objectives",
        "Each design in the long run, and what it achieved in the seen part of the error budget's period.",
        {"model": {}, "tree": tree_links, "summary": {"displayName": "Design", "custom": {"minWidth": 620}}},
        Query(f"1 - {figure('meets_objective')}", "Verdict", _MISSES | COLOURED_TEXT),
        Query(figure("objective"), "Objective", AVAILABILITY),
        Query(figure("achieved_availability"), "Achieved", AVAILABILITY),
        Query(figure("achieved_seen_seconds"), "Seen for", SECONDS),
        empty="not known",
    )


def scorecards_table(scope: str, tree_links: Json) -> Json:
    by = "model, tree"
    verdict = f"topk by ({by}) (1, {aggregate('tree_accuracy_verdict', scope, f'{by}, verdict')} == 1)"

    def figure(metric: str, name: str) -> str:
        chosen = aggregate(f"tree_accuracy_{metric}", f'{scope}, figure="{name}"', by)
        return f"{verdict} * on ({by}) group_left {chosen}"

    return table(
        "Scorecard",
        "Each past week as it was predicted from earlier history, and as it was observed.",
        {"model": {}, "tree": tree_links, "verdict": {}},
        Query(figure("downtime_seconds", "observed"), "Downtime observed", SECONDS),
        Query(figure("downtime_seconds", "predicted"), "Downtime predicted", SECONDS),
        Query(figure("outages", "observed"), "Outages observed", COUNT),
        Query(figure("outages", "predicted"), "Outages predicted", {"decimals": 1}),
        empty="too little history",
    )


def collectors_table() -> Json:
    by = "collector, type"
    # Only the replica that holds a collector runs it, so here the sum is right.
    errors = f"sum by ({by}) (increase(faultwatch_collector_errors_total{{{JOB}}}[$__range]))"
    return table(
        "Collector health",
        "A failing collector says nothing, and its components go stale.",
        {"collector": {}, "type": {}},
        Query(
            f"1 - {aggregate('collector_up', JOB, by, 'min')}",
            "Last run",
            value_mappings({0: ("fine", "green"), 1: ("failed", "dark-red")}) | COLOURED_CELL,
        ),
        Query(errors, "Errors in range", COUNT),
        Query(aggregate("collector_duration_seconds", JOB, by), "Took", SECONDS),
    )


def doubts_timeline() -> Json:
    return state_timeline(
        "Doubts",
        "Why a replica cannot vouch for its figures. `faultwatch status` says what to do.",
        value_mappings({0: ("no", "green"), 1: ("doubt", "dark-red")}),
        Query(aggregate("doubt", JOB, "reason"), "{{reason}}"),
    )


def watching_stat() -> Json:
    serving = f"sum({aggregate('shard_serving', JOB, 'shard')}) >= bool max(faultwatch_shards{{{JOB}}})"
    return stat(
        "faultwatch",
        "Whether each shard has a replica that vouches for its figures. If not, Doubts says why.",
        value_mappings({0: ("cannot vouch", "red"), 1: ("watching", "green")}) | thresholds("red"),
        Query(serving, "faultwatch"),
    )
