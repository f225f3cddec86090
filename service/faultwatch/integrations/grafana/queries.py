"""What both dashboards ask, and how they show it.

Every replica exports the same figures, so each query takes the worst of them and never their sum.
"""

from faultwatch.integrations.grafana.panels import Json, Query, coloured, named, table

JOB = 'job="$job"'
KEEP = "var-datasource=${datasource:percentencode}&var-job=${job:percentencode}"
"""Carries the choice of installation from one dashboard to the other."""

CHANCE: Json = {"unit": "percentunit"}
TIMES: Json = {"unit": "suffix:×", "decimals": 1}
SECONDS: Json = {"unit": "s"}
COUNT: Json = {"unit": "none", "decimals": 0}
FILLED: Json = {"custom": {"cellOptions": {"type": "color-background"}}}
TINTED: Json = {"custom": {"cellOptions": {"type": "color-text"}}}
LEVEL = named(
    {0: ("green", "green"), 1: ("yellow", "yellow"), 2: ("orange", "orange"), 3: ("red", "dark-red")}
)
MARGIN = COUNT | coloured("text", (0, "red"), (1, "orange"), (2, "text"))
BUDGET = CHANCE | coloured("text", (0.75, "orange"), (1, "red"))
STATUS = named(
    {
        0: ("up", "green"),
        1: ("unknown", "text"),
        2: ("degraded", "orange"),
        3: ("maintenance", "purple"),
        4: ("down", "dark-red"),
    }
)


def once(metric: str, scope: str, by: str, worst: str = "max") -> str:
    return f"{worst} by ({by}) (faultwatch_{metric}{{{scope}}})"


def collectors() -> Json:
    by = "collector, type"
    # Only the replica that holds a collector runs it, so here the sum is right.
    errors = f"sum by ({by}) (increase(faultwatch_collector_errors_total{{{JOB}}}[$__range]))"
    return table(
        "Collector health",
        "A failing collector says nothing, and its components go stale.",
        {"collector": {}, "type": {}},
        Query(
            f"1 - {once('collector_up', JOB, by, 'min')}",
            "Last run",
            named({0: ("fine", "green"), 1: ("failed", "dark-red")}) | FILLED,
        ),
        Query(errors, "Errors in range", COUNT),
        Query(once("collector_duration_seconds", JOB, by), "Took", SECONDS),
    )
