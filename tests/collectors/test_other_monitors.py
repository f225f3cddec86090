"""The manual's recipes, on a real Prometheus that holds series shaped as each monitor exports them."""

import re
import subprocess
import time

import pytest
import yaml

from tests.collectors.harness import Watch, refusal
from tests.collectors.servers import prometheus
from tests.collectors.test_manual import PAGE
from tests.programs import require

RECIPES = {
    each["name"]: each
    for each in yaml.safe_load(re.search(r"# other-monitors.yaml\n(.*?)```", PAGE, re.DOTALL)[1])[
        "collectors"
    ]
}
KUMA = {"shop": "down", "mail": "up", "wiki": "degraded", "nas": "maintenance"}
CONSUL_CHECKS = [
    ("service", 'node="n1",service_id="web",service_name="web"', {"http": "passing", "disk": "passing"}),
    ("service", 'node="n2",service_id="web",service_name="web"', {"http": "passing", "disk": "warning"}),
    ("service", 'node="n1",service_id="db",service_name="db"', {"tcp": "critical", "disk": "warning"}),
    (
        "service",
        'node="n2",service_id="db",service_name="db"',
        {"tcp": "passing", "_service_maintenance:db": "critical"},
    ),
    ("node", 'node="n1"', {"serfHealth": "passing"}),
    ("node", 'node="n2"', {"serfHealth": "passing", "_node_maintenance": "critical"}),
    ("node", 'node="n3"', {"serfHealth": "critical"}),
]


def present():
    for value, name in enumerate(KUMA):
        yield f'monitor_status{{monitor_name="{name}",monitor_type="http",monitor_port="null"}} {value}'
    for value, name in enumerate(["api", "site"]):
        labels = f'key="core_{name}",group="core",name="{name}",type="HTTP"'
        yield f"gatus_results_endpoint_success{{{labels}}} {value}"
    for kind, labels, checks in CONSUL_CHECKS:
        for check, actual in checks.items():
            for status in ("passing", "warning", "critical", "maintenance"):
                series = f'consul_health_{kind}_status{{{labels},check="{check}",status="{status}"}}'
                yield f"{series} {int(status == actual)}"
    yield 'replicas_ready{instance="web"} 3'


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """An hour ago, one monitor was up, in maintenance, up, down and up, for 100 s each."""
    folder, now = tmp_path_factory.mktemp("monitors"), int(time.time())
    start = now - 3600
    lines = [f"{series} {now}" for series in present()]
    lines += [
        f'monitor_status{{monitor_name="past"}} {[1, 3, 1, 0, 1][at // 100]} {start + at}'
        for at in range(0, 500, 10)
    ]
    (folder / "series.txt").write_text("\n".join([*lines, "# EOF\n"]))
    command = [require("promtool"), "tsdb", "create-blocks-from", "openmetrics", "series.txt", "tsdb"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    with prometheus(folder, {}) as url:
        yield {"type": "prometheus", "url": url}, start


def heard(server, **settings):
    watch = Watch(**settings | server[0])
    return {each.component: each.status for each in watch.run()}, watch.problems


@pytest.mark.parametrize(
    ("name", "statuses"),
    [
        ("kuma", KUMA),
        ("gatus", {"core_api": "down", "core_site": "up"}),
        ("consul-services", {"web@n1": "up", "web@n2": "degraded", "db@n1": "down", "db@n2": "maintenance"}),
        ("consul-nodes", {"n1": "up", "n2": "maintenance", "n3": "down"}),
    ],
)
def test_the_recipes(server, name, statuses):
    assert heard(server, **RECIPES[name]) == (statuses, "")


def test_a_value_that_is_not_mapped_says_nothing(server):
    statuses = {"0": "down", "1.0": "UP", "2": None}
    assert heard(server, **RECIPES["kuma"] | {"statuses": statuses}) == (
        {"shop": "down", "mail": "up"},
        "nas: the value 3 says nothing; add it to statuses",
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"query": "monitor_status"},
        {"query": '{monitor_type="http"}'},
        {"query": "max by (monitor_name) (monitor_status)"},
        {"query": "monitor_status", "down_below": 1},
    ],
)
def test_kuma_s_pending_and_maintenance_are_not_up_with_no_map(server, settings):
    assert heard(server, label="monitor_name", **settings) == (KUMA, "")


def test_series_that_are_left_out_are_not_called_missing(server):
    statuses, problems = heard(server, query="monitor_status")
    assert (statuses, "is left out" in problems, "gave no series" in problems) == ({}, True, False)
    assert heard(server, query="no_such_metric") == ({}, "the query gave no series with a value")


def test_counts_stay_counts(server):
    assert heard(server, query="replicas_ready") == ({"web": "up"}, "")
    assert heard(server, query="count(monitor_status > 0)", component="a") == ({"a": "up"}, "")
    assert heard(server, query="sum(monitor_status == bool 1)", component="a") == ({"a": "up"}, "")
    assert (
        "counts pending and maintenance as up" in heard(server, query="sum(monitor_status)", component="a")[1]
    )


@pytest.mark.parametrize("statuses", [RECIPES["kuma"]["statuses"], {}])
def test_backfill_uses_the_same_map(server, statuses):
    watch = Watch(**RECIPES["kuma"] | server[0] | {"statuses": statuses}, backfill="2h", backfill_step="1s")
    past = [(each.time - server[1], each.status) for each in watch.drain() if each.component == "past"]
    assert sorted(past) == [(0, "up"), (100, "maintenance"), (200, "up"), (300, "down"), (400, "up")]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"statuses": {"0": "broken"}}, "unknown status 'broken'"),
        ({"statuses": {"down": "0"}}, "statuses.down: expected a number"),
        ({"statuses": {"0": "down"}, "down_below": 1}, "not both"),
    ],
)
def test_bad_maps(settings, message):
    assert message in refusal(type="prometheus", url="http://127.0.0.1", **settings)
