import asyncio
import base64
import json
import time
from contextlib import ExitStack

import pytest
import trustme

from faultwatch.drafting.prometheus import from_prometheus
from faultwatch.drafting.targets import PrometheusServer
from faultwatch_collectors import Context, Status
from faultwatch_collectors.discovery.queries import Row
from faultwatch_collectors.discovery.targets import ORIGIN, Target
from faultwatch_models import InputError, loads
from faultwatch_models.formats.yaml import parse_yaml
from tests.collectors.servers import call, certified, parameters, prometheus, website
from tests.programs import FAULTWATCH, eventually, faultwatch, free_port
from tests.service.harness import Service

pytestmark = pytest.mark.long

EVERY_SECOND = {"scrape_interval": "1s", "scrape_timeout": "1s"}
ONLY_THE_CLOCK = b"""{"data": {"resultType": "vector",
    "result": [{"metric": {"discovery_part": "clock"}, "value": [1, "1"]}]}}"""


def job(name, *groups):
    listed = [{"targets": [site.address], "labels": labels} for site, labels in groups]
    return {"job_name": name, "static_configs": listed}


def metrics(site, text=""):
    site.answer = (200, text.encode(), {"Content-Type": "text/plain; version=0.0.4"})


def web_is_up(request):
    """The reply of a server that has no targets route, and the series of one target."""
    query, target = parameters(request).get("query", ""), {"job": "web", "instance": "a:1"}
    parts = ("clock", "scrapers", "scraped", "up") if "discovery_part" in query else ("up",)
    series = [{"metric": target | {"discovery_part": part}, "value": [1, "1"]} for part in parts]
    return 200, json.dumps({"data": {"resultType": "vector", "result": series}}).encode(), {}


def wait_for_series(url, query, count):
    def found():
        return call("GET", f"{url}/api/v1/query", params={"query": query}).json()["data"]["result"]

    eventually(lambda: len(found()) == count)


def test_init_then_serve_gives_live_risk_with_no_file_edited(tmp_path):
    with ExitStack() as stack:
        web1, web2, db = (stack.enter_context(website()) for _ in range(3))
        metrics(web1), metrics(web2), metrics(db, "pg_up 1\n")
        jobs = [job("web", (web1, {}), (web2, {})), job("db", (db, {}))]
        url = stack.enter_context(prometheus(tmp_path, {"global": EVERY_SECOND, "scrape_configs": jobs}))
        wait_for_series(url, "up == 1", 3)
        service = Service(tmp_path / "site")
        drafted = faultwatch("init", "--prometheus", url, cwd=service.folder)
        assert drafted.stdout.endswith("Next: faultwatch serve --config faultwatch.yaml\n"), drafted.stderr

        def tree():
            return service.tree("system", "all")

        stack.callback(service.http.close)
        stack.callback(service.stop)
        service.spawn(
            [*FAULTWATCH, "serve", "--config", "faultwatch.yaml", "--listen", f"127.0.0.1:{service.port}"]
        )
        service.wait_for(lambda: service.http.get("/readyz").is_success)
        eventually(lambda: not tree()["unobserved_inputs"])
        assert (tree()["level"], tree()["ratio"]) == ("green", 1)
        assert tree()["single_points_of_failure"] == ["127.0.0.1_down", f"db/{db.address}_down"]

        # The exporter still answers, so only `pg_up` tells.
        web1.answer = (500, b"", {})
        metrics(db, "pg_up 0\n")
        eventually(lambda: tree()["true_events"] == [f"db/{db.address}_down", f"web/{web1.address}_down"])
        assert tree()["occurred"]
        assert service.metric("tree_risk_level", tree="all") == 3

        assert service.metric("collector_drift_components", kind="missing") == 0

        # A database that dies with its exporter is down too.
        metrics(db, "pg_up 1\n")
        eventually(lambda: not tree()["occurred"])
        db.answer = (500, b"", {})
        eventually(lambda: tree()["occurred"])

        # Such a file is a model like any other to the API, and its mistakes have lines there too.
        text = (service.folder / "models" / "system.yaml").read_text()
        service.put("copy", text + "parts: {dns: {module: dns}}")
        assert service.tree("copy", "all")["true_events"] == tree()["true_events"]
        refused = service.http.put("/api/v1/models/copy", content="parts:\n  a: {module: models/system.yaml}")
        [error] = refused.json()["errors"]
        assert (error["line"], error["path"]) == (2, "parts.a.module")
        assert error["message"].startswith("unknown module")


def draft(*targets, only=()):
    found = [
        Target(Row({"job": job, "instance": instance, **labels}, 1), ORIGIN, Status.UP, Status.UP)
        for job, instance, labels in targets
    ]
    made = from_prometheus(PrometheusServer("http://127.0.0.1:9090"), found, only)
    loads(made.model_text())
    return parse_yaml(made.model_text(), "m").data, made


def test_what_targets_share_becomes_hosts_and_zones():
    written, made = draft(
        ("web", "a:80", {"zone": "z1"}),
        ("web", "b:80", {"zone": "z1"}),
        ("web", "c:80", {"zone": "z2"}),
        ("node", "a:9100", {}),
        ("node", "d:9100", {}),
    )
    assert (written["zones"], written["hosts"]) == ({"z1": {}}, {"a": {"zone": "z1"}})
    places = {"web/a:80": "a", "web/b:80": "z1", "web/c:80": None}
    assert written["services"] == {
        "web": {"instances": places, "min_up": "1", "beta": "0.05", "beta_guess": "true"}
    }
    assert {"zones.z1", "hosts.a", "services.web", "trees.web"} <= {guess.about for guess in made.guesses()}


def test_monitoring_is_apart_and_voters_need_a_majority():
    members = [("etcd", f"e{i}:2379", {}) for i in range(3)]
    written, _ = draft(*members, ("api", "a:80", {}), ("prometheus", "p:9090", {}))
    assert written["services"]["all"] == {"all_of": ["api", "etcd"]}
    assert written["services"]["etcd"]["min_up"] == "majority"
    assert list(written["trees"]) == ["all", "prometheus"]


@pytest.mark.parametrize(
    "name", ["all", "a", "null", "no", "007", "x: [y] #z", "база", '"$name"', "<<", "“q”", "a_down"]
)
def test_any_job_name_survives(name):
    written, made = draft((name, "a:1", {}), ("other", "a:2", {}))
    assert {f"{name}/a:1", "other/a:2"} < loads(made.model_text()).component_names()
    assert len(written["trees"]) == 1


def test_an_exporter_is_judged_by_what_it_exports(init, tmp_path):
    with website() as plain, website() as cache, website() as db, website() as broken:
        metrics(plain), metrics(cache, "redis_up 1\n"), metrics(db, "pg_up 1\n")
        broken.answer = (500, b"", {})
        jobs = [
            job("pods", (plain, {}), (cache, {})),
            job("db", (db, {}), (broken, {})),
            job("sites", (broken, {"instance": "a"}), (broken, {"instance": "b"}))
            | {"metrics_path": "/probe"},
            job("slow", (plain, {})) | {"scrape_interval": "1000d"},
        ]
        with prometheus(tmp_path, {"global": EVERY_SECOND, "scrape_configs": jobs}) as url:
            wait_for_series(url, 'up{job!="slow"}', 6)
            wait_for_series(url, "pg_up or redis_up", 2)
            drafted = init("--prometheus", url)
    queries = [
        'min by (job, instance) (pg_up{job=~"db"} or up{job=~"db"})',
        'probe_success{job=~"sites"}',
        'min by (job, instance) (redis_up{job=~"pods"} or up{job=~"pods"})',
        'up{job=~"pods|slow"}',
    ]
    assert [each.query for each in drafted.collectors if each.name != "prometheus-hosts"] == queries
    assert {each.interval for each in drafted.collectors} == {1}
    note = "the prober of job sites cannot be scraped, so what it probes is not observed"
    assert drafted.answer["notes"] == [note]
    assert drafted.written["services"]["sites"]["min_up"] == "all"


def test_the_collectors_observe_each_place_that_is_drafted(init, tmp_path):
    labels = [
        {"instance": "[::1]:80", "zone": "z1"},
        {"instance": "[::1]:81", "zone": "z2"},
        {"instance": "a:80", "node": "n1", "host": "other", "zone": "z1"},
        {"instance": "b:80", "hostname": "n1", "dc": "z1"},
        {"instance": "cafe\u0301:80"},
    ]
    with website() as site:
        metrics(site)
        jobs = [job("web", *((site, each) for each in labels))]
        with prometheus(tmp_path, {"global": EVERY_SECOND, "scrape_configs": jobs}) as url:
            wait_for_series(url, "up == 1", len(labels))
            drafted = init("--prometheus", url)
            collectors = (each.model_copy(update={"backfill": 0}) for each in drafted.collectors)
            seen = [one for each in collectors for one in asyncio.run(each.collect(Context(time.time())))]
    assert drafted.written["hosts"] == {"::1": {"zone": "z1"}, "n1": {"zone": "z1"}}
    assert "web/caf\u00e9:80" in drafted.model.component_names()
    assert {each.component for each in seen if each.status == "up"} == drafted.model.component_names()
    [note] = drafted.answer["notes"]
    assert note.endswith("their zones differ: z1, z2")


def test_jobs_can_be_chosen():
    targets = ("web", "a:1", {}), ("db", "b:1", {})
    assert list(draft(*targets, only=["db"])[0]["services"]) == ["db"]
    with pytest.raises(InputError, match="unknown job 'wbe'; did you mean 'web'"):
        draft(*targets, only=["wbe"])


def test_a_server_with_no_targets_route_and_a_password(init):
    def answer(request):
        if request.headers["Authorization"] != f"Basic {base64.b64encode(b'ann:s3cret').decode()}":
            return 401, b"", {}
        if "/targets" in request.path:
            return 404, b"not found", {}
        return web_is_up(request)

    with website() as site:
        site.answer = answer
        with pytest.raises(InputError, match="HTTP 401; use --token-file"):
            init("--prometheus", site.url)
        drafted = init("--prometheus", f"http://ann:s3cret@{site.address}")
    assert drafted.model.component_names() == {"web/a:1"}
    assert "s3cret" not in drafted.text + json.dumps(drafted.answer)
    assert drafted.collectors[0].basic_auth.password.env == "PROMETHEUS_PASSWORD"


def test_a_token_and_an_authority_serve_the_draft_and_then_its_collectors(init, tmp_path, monkeypatch):
    def answer(request):
        if request.headers["Authorization"] != "Bearer s3cret":
            return 401, b"", {}
        return web_is_up(request)

    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    (tmp_path / "token").write_text("s3cret\n")
    (tmp_path / "old").write_text("expired")
    monkeypatch.chdir(tmp_path)
    with website(certified(authority)) as site:
        site.answer = answer
        for flags, message in {
            "--token-file token": "TLS: unable to get local issuer",
            "--token-file token --ca-file token": "token cannot be loaded: it must be PEM",
            "--token-file absent --ca-file ca.pem": "absent must be a file",
            "--token-file old --ca-file ca.pem": "HTTP 401; it refuses these credentials",
        }.items():
            with pytest.raises(InputError, match=message):
                init("--prometheus", site.url, *flags.split())
        drafted = init("--prometheus", site.url, "--token-file", "token", "--ca-file", "ca.pem")
        # The service starts from the config's folder, which is not where the flags were typed.
        [seen] = asyncio.run(drafted.collectors[0].collect(Context(time.time(), folder=tmp_path / "out")))
    assert (seen.component, seen.status) == ("web/a:1", "up")
    assert "s3cret" not in drafted.text + json.dumps(drafted.answer)
    with pytest.raises(InputError, match="only for --prometheus"):
        init("--compose", "compose.yaml", "--ca-file", "ca.pem")
    with pytest.raises(InputError, match=r"--token-file or USER:PASSWORD@ in the URL, not both"):
        init("--prometheus", f"https://ann:s3cret@{site.address}", "--token-file", "token")


@pytest.mark.parametrize(
    ("body", "expected"),
    [(b"<html>", "no answer of the Prometheus API"), (ONLY_THE_CLOCK, "it has no targets")],
)
def test_a_server_of_no_use_is_named(init, body, expected):
    with website() as site, pytest.raises(InputError, match=expected):
        site.answer = (200, body, {})
        init("--prometheus", site.url)


def test_no_server_is_bad_input_and_writes_nothing(tmp_path):
    result = faultwatch("init", "--prometheus", f"http://127.0.0.1:{free_port()}", "--json", cwd=tmp_path)
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "no answer" in json.loads(result.stdout)["detail"]


def test_headers_serve_the_draft_and_then_its_collectors(init, monkeypatch):
    def answer(request):
        if request.headers["X-Scope-OrgID"] != "shop":
            return 401, b"no org id\n", {}
        if request.headers["X-Api-Key"] != "s3cret:1":
            return 403, b"", {}
        return web_is_up(request)

    with website() as site:
        site.answer = answer
        with pytest.raises(InputError, match="needs a tenant; add --header 'X-Scope-OrgID: NAME'"):
            init("--prometheus", site.url)
        flags = "--header", "X-Scope-OrgID: shop", "--header", "X-Api-Key:s3cret:1"
        drafted = init("--prometheus", site.url, *flags)
        monkeypatch.setenv("PROMETHEUS_HEADER_X_API_KEY", "s3cret:1")
        [seen] = asyncio.run(drafted.collectors[0].collect(Context(time.time())))
    assert (seen.component, seen.status) == ("web/a:1", "up")
    assert "s3cret" not in drafted.text + json.dumps(drafted.answer)
    assert "set PROMETHEUS_HEADER_X_API_KEY" in drafted.text


@pytest.mark.parametrize("header", ["Bearer s3cret", "X-Key:", "X Key: s3cret", "X-Key: s3cret\nX-Other: 1"])
def test_a_bad_header_is_refused_and_not_shown(init, header):
    with pytest.raises(InputError, match="--header must be") as caught:
        init("--prometheus", "http://127.0.0.1:9", "--header", header)
    assert "s3cret" not in str(caught.value)


@pytest.mark.parametrize(
    ("status", "body", "expected"),
    [(503, b"Service Unavailable", "is starting"), (200, b'{"isPartial": true, "data": {}}', "is partial")],
)
def test_no_draft_is_made_from_a_server_in_trouble(init, status, body, expected):
    with website() as site, pytest.raises(InputError, match=expected):
        site.answer = (status, body, {})
        init("--prometheus", site.url)
