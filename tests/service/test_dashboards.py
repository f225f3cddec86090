"""Grafana is not run. Each query is run against a real Prometheus that scrapes the demo."""

import json
import math
import re
import time
from itertools import combinations
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest

from faultwatch.integrations.grafana import DASHBOARDS
from tests.programs import FAULTWATCH, eventually, faultwatch
from tests.service.harness import Process

SHIPPED = Path(__file__).parents[2] / "deploy" / "grafana" / "dashboards"
BOARDS = {name: build("http://127.0.0.1:9470") for name, build in DASHBOARDS.items()}
TARGETS = {
    f"{name}: {panel['title']}: {target['legendFormat']}": (name, panel, target)
    for name, board in BOARDS.items()
    for panel in board["panels"]
    for target in panel.get("targets", ())
}
# A forecast follows its change by a moment, which may fall between the scrapes of the three targets.
SETTLED = """count(
    faultwatch_tree_allowed_time_seconds < Inf
    and on (job, pod) faultwatch_tree_event_true
    and on (job, pod) faultwatch_tree_accuracy_verdict
    and on (job, pod) rate(faultwatch_change_to_result_seconds_count[5m]) > 0
) == 3 and count(
    stddev by (horizon) (faultwatch_tree_forecast_downtime_seconds)
    <= avg by (horizon) (faultwatch_tree_forecast_downtime_seconds) * 1e-4
) == 2"""
CHOICES = {"overview": {"model": ".*", "tree": ".*"}, "tree": {"model": "shop", "tree": "checkout"}}


@pytest.mark.parametrize("name", BOARDS)
def test_the_shipped_dashboard_is_current(name):
    shipped = json.loads((SHIPPED / f"{name}.json").read_text(encoding="utf-8"))
    assert shipped == BOARDS[name], f"run: faultwatch dashboard {name} > {SHIPPED / name}.json"


def test_the_command_links_to_the_page_where_it_is_told_to():
    board = json.loads(
        faultwatch("dashboard", "tree", "--external-url", "https://risk.example.org/fw/").stdout
    )
    assert board["templating"]["list"][-1]["current"]["value"] == "https://risk.example.org/fw"
    assert faultwatch("dashboard", "tree", "--external-url", "risk").returncode == 2


@pytest.mark.parametrize("name", BOARDS)
def test_panels_do_not_overlap_and_every_variable_is_defined(name):
    board = BOARDS[name]
    for one, other in combinations((panel["gridPos"] for panel in board["panels"]), 2):
        assert any(
            one[at] + one[size] <= other[at] or other[at] + other[size] <= one[at]
            for at, size in ("xw", "yh")
        )
    used = set(re.findall(r"\$\{?([a-z]\w*)", json.dumps(board)))
    assert used == {variable["name"] for variable in board["templating"]["list"]}


def history():
    """Ten weeks in which the web servers fail as written, and payments briefly: enough for a scorecard."""
    week, end = 7 * 86400, time.time() - 86400
    start = end - 10 * week
    found = {name: {"observed": [[start, end]]} for name in ("db-a", "db-b", "zone-a", "zone-b")}
    for day, (name, seconds) in enumerate({"web-a": 7200, "web-b": 7200, "payments": 60}.items(), 1):
        starts = [start + number * week + day * 86400 for number in range(10)]
        found[name] = {"observed": [[start, end]], "outages": [[at, at + seconds] for at in starts]}
    return found


@pytest.fixture(scope="module")
def scraped(module_lab):
    """The demo with web-b down. Job `one` scrapes it once, and job `two` as if it were two replicas."""
    demo = Process(module_lab.folder / "demo", "demo")
    # The demo's own first change then comes after the test has ended.
    demo.spawn([*FAULTWATCH, "demo", "--pause", "1h", "--listen", f"127.0.0.1:{demo.port}"])
    try:
        with httpx.Client(base_url=demo.url, trust_env=False, timeout=60) as http:
            demo.wait_for(lambda: http.get("/readyz").is_success)
            http.post("/api/v1/history", json={"components": history()}).raise_for_status()
            target = {"targets": [f"127.0.0.1:{demo.port}"]}
            jobs = {"one": [target], "two": [target | {"labels": {"pod": pod}} for pod in "ab"]}
            configs = [{"job_name": job, "static_configs": targets} for job, targets in jobs.items()]
            prometheus = module_lab.prometheus([], scrape_configs=configs)
            eventually(lambda: len(prometheus.query("faultwatch_tree_budget_spent_ratio")) == 3)
            http.post(
                "/api/v1/observations", json={"component": "web-b", "status": "down"}
            ).raise_for_status()
            eventually(lambda: prometheus.query(SETTLED))
            tree = http.get("/api/v1/models/shop/trees/checkout").json()
            span = {"query": SETTLED, "start": time.time() - 30, "end": time.time(), "step": 0.01}
    finally:
        demo.stop()
    # A scrape that a busy machine misses leaves a gap, so all queries look at one moment that has none.
    [moments] = prometheus.http.post("/api/v1/query_range", data=span).json()["data"]["result"]
    return SimpleNamespace(prometheus=prometheus, at=moments["values"][0][0], tree=tree)


def run(scraped, title, job):
    """As Grafana does: by the labels of each series, its last value."""
    board, _, target = TARGETS[title]
    values = CHOICES[board] | {"job": job, "__range": "5m", "__rate_interval": "5m"}
    query = {"query": re.sub(r"\$(\w+)", lambda match: values[match[1]], target["expr"])}
    span = (
        {"time": scraped.at} if target["instant"] else {"start": scraped.at - 2, "end": scraped.at, "step": 1}
    )
    reply = scraped.prometheus.http.post("/api/v1/query" + "_range" * target["range"], data=query | span)
    assert reply.is_success, reply.text
    return {
        frozenset(series["metric"].items()): float((series.get("value") or series["values"][-1])[1])
        for series in reply.json()["data"]["result"]
    }


@pytest.mark.long
@pytest.mark.parametrize("title", TARGETS)
def test_each_query_has_data_and_replicas_do_not_change_it(scraped, title):
    _, panel, target = TARGETS[title]
    one, two = run(scraped, title, "one"), run(scraped, title, "two")
    assert one
    assert not any(map(math.isnan, one.values()))
    assert one.keys() == two.keys()
    for labels in one:
        assert set(re.findall(r"{{(\w+)}}", target["legendFormat"])) <= dict(labels).keys()
    if panel["type"] == "table":
        columns = panel["transformations"][-1]["options"]["indexByName"]
        assert all(dict(labels).keys() <= columns.keys() for labels in one)
    # These move from one scrape to the next.
    if not re.search(r"rate\(|duration_seconds|allowed_time", target["expr"]):
        assert two == pytest.approx(one, rel=1e-3)
    assert run(scraped, title, "gone") == {}


def test_the_panels_show_the_figures_of_the_api(scraped):
    expected = {
        "tree: Probability: probability": [scraped.tree["probability"]],
        "tree: Risk against baseline: baseline": [scraped.tree["baseline"]],
        "tree: Failures to outage: failures": [1],
        "tree: What is out: {{component}}": [4],
        "tree: Incidents: {{cause}}": [2],
        "tree: Objectives: Objective": [0.999],
        "overview: Objectives: Verdict": [int(not scraped.tree["meets_objective"])],
        "overview: Objectives: Achieved": [scraped.tree["achieved"]["availability"]],
        "overview: Scorecard: Outages observed": [8],
        "overview: Incidents: Level": [2],
        "overview: Incidents: Trees": [1],
        "overview: Orange: Orange": [1],
        "overview: Outages: Outages": [0],
        "overview: Redundancy lost: Redundancy lost": [1],
        "overview: faultwatch: faultwatch": [1],
    }
    for title, values in expected.items():
        assert list(run(scraped, title, "two").values()) == pytest.approx(values, rel=1e-6), title


@pytest.mark.parametrize(
    ("name", "label"), [(name, label) for name in BOARDS for label in ("job", "model", "tree")]
)
def test_each_variable_offers_the_demo(scraped, name, label):
    [variable] = [each for each in BOARDS[name]["templating"]["list"] if each["name"] == label]
    series = re.fullmatch(rf"label_values\((.+), {label}\)", variable["query"])[1]
    match = series.replace("$job", "two").replace("$model", CHOICES[name]["model"])
    reply = scraped.prometheus.http.get(f"/api/v1/label/{label}/values", params={"match[]": match})
    assert reply.json()["data"] == {"job": ["one", "two"], "model": ["shop"], "tree": ["checkout"]}[label]
