"""Whole and partial replies, proxies in the way, and servers that are not Prometheus itself."""

import json
import time
from contextlib import contextmanager

import pytest

from faultwatch_collectors import CannotTell
from tests.collectors.harness import Watch
from tests.collectors.servers import call, parameters, victoria_metrics
from tests.collectors.test_prometheus import vector
from tests.programs import eventually, require
from tests.service.harness import Process

DB = {"instance": "db"}, "1"
LONG_QUERY = (
    'up{job=~"web|'
    + "|".join(f"monitoring/a-service-monitor-with-a-long-name-{n}/0" for n in range(150))
    + '"}'
)
PARTIAL = [
    {"isPartial": True},
    {"warnings": ["receive series from Addr: store-1:10901: rpc error: code = Unavailable"]},
    {"warnings": ["PromQL info: harmless", "remote_read: connection refused"]},
]


@pytest.mark.parametrize("mark", PARTIAL)
def test_a_partial_reply_says_nothing(site, mark):
    site.answer = vector(DB, **mark)
    with pytest.raises(CannotTell, match="partial"):
        Watch(type="prometheus", url=site.url).run()
    asked = parameters(site.requests[0])
    assert (asked["partial_response"], asked["deny_partial_response"]) == ("false", "1")


@pytest.mark.parametrize("mark", PARTIAL)
def test_a_partial_reply_does_not_finish_a_backfill(site, mark):
    def answer(request):
        past = {"status": "success", "data": {"resultType": "matrix", "result": []}, **mark}
        return (200, json.dumps(past).encode(), {}) if "query_range" in request.path else vector(DB)

    site.answer, watch = answer, Watch(type="prometheus", url=site.url, backfill="1h")
    assert [each.status for each in watch.run(10_000)] == ["up"]
    assert json.loads(watch.state)["gaps"] == [[6400, 10_000, True]]
    assert "partial" in watch.problems
    mark = {}
    watch.run(10_001)
    assert json.loads(watch.state)["gaps"] == []


@pytest.mark.parametrize(
    "extra",
    [
        {"isPartial": False, "warnings": None},
        {"infos": ["metric might not be a counter"]},
        {"warnings": ["PromQL info: metric might not be a counter", "PromQL warning: a mix of histograms"]},
        {"warnings": ["this route is deprecated"]},
    ],
)
def test_harmless_notes_are_not_partial(site, extra):
    site.answer = vector(DB, **extra)
    assert Watch(type="prometheus", url=site.url, harmless_warnings="deprecated").says()[0] == "up"


@pytest.mark.parametrize(
    ("status", "body", "hint"),
    [
        (401, b"no org id\n", "needs a tenant, in the header X-Scope-OrgID"),
        (403, b"", "check the credentials"),
        (404, b"", "url is the part before"),
        (429, b"", "limits the rate"),
        (502, b"<html>", "a proxy got no answer"),
        (503, b"Service Unavailable", "is starting"),
    ],
)
def test_hints(site, status, body, hint):
    site.answer = status, body, {}
    with pytest.raises(CannotTell, match=f"HTTP {status}.*{hint}"):
        Watch(type="prometheus", url=site.url).run()


@contextmanager
def nginx(folder, upstream):
    server = Process(folder, "nginx")
    paths = "".join(
        f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid {folder}/nginx.pid; events {{}}
        http {{ access_log off; {paths} server {{
            listen 127.0.0.1:{server.port};
            location / {{ proxy_pass {upstream}; }}
            location /denied/ {{ limit_except GET {{ deny all; }} proxy_pass {upstream}/; }}
            location /unallowed/ {{ if ($request_method = POST) {{ return 405; }} proxy_pass {upstream}/; }}
            location /moved/ {{ rewrite ^/moved(.*) $1 permanent; }}
        }} }}""")
    server.spawn([require("nginx"), "-e", "stderr", "-c", folder / "nginx.conf"])
    try:
        yield server.wait_for(lambda: call("GET", f"{server.url}/health").is_success).url
    finally:
        server.kill()


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    """A real nginx, in front of a real VictoriaMetrics that holds ten minutes with one outage."""
    folder, now = tmp_path_factory.mktemp("proxied"), int(time.time())
    samples = (
        f'up{{job="web",instance="db"}} {int(not 300 < ago <= 400)} {(now - ago) * 1000}\n'
        for ago in range(600, -1, -10)
    )
    with victoria_metrics(folder) as upstream, nginx(folder, upstream) as url:
        call("POST", f"{url}/api/v1/import/prometheus", content="".join(samples)).raise_for_status()

        def is_stored():
            call("GET", f"{url}/internal/force_flush")
            return call("GET", f"{url}/api/v1/query?query=up&nocache=1").json()["data"]["result"]

        eventually(is_stored)
        yield url


def test_a_query_of_150_jobs_passes_nginx_and_backfills_from_victoria_metrics(proxy):
    assert call("GET", f"{proxy}/api/v1/query", params={"query": LONG_QUERY}).status_code == 414
    watch = Watch(type="prometheus", url=proxy, query=LONG_QUERY, backfill="1h", backfill_step="10s")
    watch.drain()
    assert (watch.condition("db").status, watch.problems) == ("up", "")
    assert [outage.end - outage.start for outage in watch.history("db").outages] == [100]


@pytest.mark.parametrize("path", ["denied", "unallowed", "moved"])
def test_a_proxy_that_refuses_or_redirects_post(proxy, path):
    assert Watch(type="prometheus", url=f"{proxy}/{path}").says()[0] == "up"


def test_errors_behind_nginx_name_their_cause(proxy):
    with pytest.raises(CannotTell, match=r"HTTP 414.*refuses POST"):
        Watch(type="prometheus", url=f"{proxy}/denied", query=LONG_QUERY).run()
    with pytest.raises(CannotTell, match="the query failed"):
        Watch(type="prometheus", url=proxy, query=f"({LONG_QUERY}").run()
