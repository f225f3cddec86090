import json
import subprocess
import time
from urllib.parse import parse_qs, urlsplit

import pytest

from faultwatch_collectors import CannotTell
from faultwatch_collectors.monitoring.backfill import MAX_POINTS
from tests.collectors.harness import Watch, configured, refusal
from tests.collectors.servers import call, prometheus
from tests.programs import eventually, require

# bcrypt of "hunter2", at the lowest cost.
PASSWORD_HASH = "$2b$04$A351JTXIIm3ucJdnadbiNuq6jq/46E0R0pcErts4GrVE7IV3QFMnW"
START = (int(time.time()) // 7200 - 4) * 7200
END = START + 4 * 3600
OUTAGES = [(START + 600, START + 900), (START + 3000, START + 4000), (START + 12_000, START + 12_010)]


def history():
    """Four hours of samples, ten seconds apart. One host is retired while it is down."""
    for at in range(START, END + 1, 10):
        yield f'was_up{{instance="db"}} {int(not any(a <= at < b for a, b in OUTAGES))} {at}\n'
    for at in range(START, START + 1000, 10):
        yield f'was_up{{instance="retired"}} {int(at < START + 500)} {at}\n'
    yield "# EOF\n"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """A real Prometheus with a password and a past."""
    folder = tmp_path_factory.mktemp("prometheus")
    (folder / "past.txt").write_text("".join(history()))
    command = [require("promtool"), "tsdb", "create-blocks-from", "openmetrics", "past.txt", "tsdb"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    (folder / "web.json").write_text(json.dumps({"basic_auth_users": {"ann": PASSWORD_HASH}}))
    (folder / "password").write_text("hunter2\n")
    with prometheus(folder, {}, f"--web.config.file={folder}/web.json", "--query.max-samples=12000") as url:
        login = {"username": "ann", "password": {"file": str(folder / "password")}}
        eventually(lambda: call("GET", f"{url}/-/ready", auth=("ann", "hunter2")).is_success)
        yield {"type": "prometheus", "url": url, "basic_auth": login}


def series(value, instance):
    return f'label_replace(vector({value}), "instance", "{instance}", "", "")'


def test_values_become_statuses(server):
    values = {"a": "1", "b": "0", "c": "0.5", "d": "NaN", "e": "1/0", "db:9100": "2"}
    query = " or ".join(series(value, name) for name, value in values.items())
    found = Watch(**server, query=query, rename={"db:9100": "db"}).run()
    assert {o.component: o.status for o in found} == {"a": "up", "b": "down", "c": "degraded", "db": "up"}
    assert Watch(**server, query="1 - 1", component="x").says()[0] == "down"
    assert Watch(**server, query=series(1, "a"), component="db/{instance}").run()[0].component == "db/a"


def test_the_real_limit_on_points_is_the_one_that_we_keep_to(server):
    def status(steps):
        span = {"query": "1", "start": 0, "end": steps, "step": 1}
        return call("GET", f"{server['url']}/api/v1/query_range", params=span, auth=("ann", "hunter2"))

    assert status(MAX_POINTS).is_success
    assert "11,000 points" in status(MAX_POINTS + 1).text


@pytest.mark.parametrize("scale", ["was_up", "was_up * was_up"])
def test_backfill_finds_each_outage_to_the_second(server, scale):
    """At one-second steps the past needs several queries, and the server refuses some as too large."""
    now = time.time()
    watch = Watch(**server, query=scale, backfill=int(now) - START, backfill_step="1s", timeout=60)
    found, problems = [], ""
    while not found or json.loads(watch.state)["gaps"]:
        found += watch.run(now)
        problems += watch.problems
        assert len(problems) < 10_000, problems
    assert [outage[:2] for outage in watch.history("db").outages] == OUTAGES
    assert watch.history("db").up.seconds_until(END) == END - START - 1310
    assert watch.history("retired").failures == 1
    assert watch.condition("retired").status == watch.condition("db").status == "unknown"
    assert len(found) < 25
    assert "11,000" not in problems
    assert scale == "was_up" or "too many samples" in problems
    assert watch.run(now + 1) == []


def test_time_spent_away_is_filled_in_and_a_down_that_vanished_stays(server):
    watch = Watch(**server, query="was_up", backfill="1d", interval="10s")
    watch.state = json.dumps({"covered_from": 0, "last_look": START - 1})
    watch.drain()
    assert [outage[:2] for outage in watch.history("db").outages] == OUTAGES
    assert (watch.condition("retired").status, watch.condition("retired").stale) == ("down", True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"query": "up{"}, "the query failed: .*parse error"),
        ({"query": "up[5m]"}, "one number for each series"),
        ({"basic_auth": None}, "HTTP 401.*check the credentials"),
    ],
)
def test_a_failed_query_says_nothing(server, settings, message):
    with pytest.raises(CannotTell, match=message):
        Watch(**{**server, **settings}).run()


def vector(*samples, **extra):
    result = [{"metric": labels, "value": [1, value]} for labels, value in samples]
    answer = {"status": "success", "data": {"resultType": "vector", "result": result}, **extra}
    return 200, json.dumps(answer).encode(), {}


def test_losing_sight_is_never_up_and_never_clears_a_down(site):
    db_a, db_b, web = {"instance": "db", "job": "a"}, {"instance": "db", "job": "b"}, {"instance": "web"}
    watch = Watch(type="prometheus", url=site.url)
    site.answer = vector((db_a, "0"), (db_b, "1"), (web, "1"))
    watch.run(1000)
    site.answer = vector((db_b, "1"), (web, "NaN"))
    watch.run(1040)
    assert (watch.condition("db", 1050).status, watch.condition("db", 1050).stale) == ("down", True)
    assert (watch.condition("web", 1050).status, watch.condition("web", 1050).stale) == ("unknown", True)


def test_series_of_no_use_are_left_out_and_named(site):
    own = (
        {"instance": "a", "__name__": "faultwatch_tree_occurred"},
        {"instance": "a", "alertname": "FaultwatchDown"},
    )
    samples = [(labels, "0") for labels in (*own, {"host": "b"}, {"instance": "c\n" * 2}, {"instance": "d"})]
    site.answer = vector(*samples, warnings=["PromQL warning: mixed buckets"])
    watch = Watch(type="prometheus", url=f"{site.url}/prom/?tenant=x")
    assert [observation.component for observation in watch.run()] == ["d"]
    for problem in ("no label 'instance' to name a component (it has: host)", "mixed buckets", "control"):
        assert problem in watch.problems
    asked = urlsplit(site.requests[0].path)
    assert (asked.path, parse_qs(asked.query)) == ("/prom/api/v1/query", {"tenant": ["x"]})
    assert parse_qs(site.requests[0].body.decode())["query"] == ["up"]


@pytest.mark.parametrize("body", [b"<html>", b"[]", b'{"status": "success"}', b"[" * 100_000])
def test_another_server_is_not_mistaken_for_prometheus(site, body):
    site.answer = 200, body, {}
    with pytest.raises(CannotTell, match="no answer of the Prometheus API"):
        Watch(type="prometheus", url=site.url).run()


def test_no_server(closed_address):
    with pytest.raises(CannotTell, match="Connection refused"):
        Watch(type="prometheus", url=f"http://{closed_address}").run()


def test_limits():
    lag = configured(type="prometheus", url="http://127.0.0.1", degraded_above=10, down_above=60)
    assert [lag.status_of(value) for value in (0, 10, 11, 60, 61)] == [
        "up",
        "up",
        "degraded",
        "degraded",
        "down",
    ]
    pods = configured(type="prometheus", url="http://127.0.0.1", down_below=1, degraded_below=3)
    assert [pods.status_of(value) for value in (0, 1, 3)] == ["down", "degraded", "up"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"query": "max(faultwatch_tree_occurred)"}, "its own metrics"),
        ({"down_below": 3, "degraded_below": 1}, "limits must rise"),
        ({"label": "a", "component": "b"}, "not both"),
        ({"component": "{job"}, "stray brace"),
    ],
)
def test_bad_settings(settings, message):
    assert message in refusal(type="prometheus", url="http://127.0.0.1", **settings)
