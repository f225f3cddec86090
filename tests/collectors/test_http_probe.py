import itertools
import logging
import ssl
import threading
import time
from base64 import b64encode
from pathlib import Path

import pytest
import trustme

from faultwatch_collectors import CannotTell
from faultwatch_models.errors import InputError
from tests.collectors.harness import Watch, configured, refusal
from tests.collectors.servers import certified, website


def probe(url, folder=".", **settings):
    return Watch(Path(folder), type="http", component="web", url=url, **settings)


@pytest.mark.parametrize(
    ("answer", "settings", "status"),
    [
        ((204, b"", {}), {}, "up"),
        ((503, b"", {}), {}, "down"),
        ((401, b"", {}), {"expect_status": [401, "2xx"]}, "up"),
        ((200, b"", {}), {"expect_status": 204}, "down"),
        ((302, b"", {"Location": "/"}), {"follow_redirects": False, "expect_status": "3xx"}, "up"),
        ((302, b"", {"Location": "/"}), {}, "down"),
        ((302, b"", {"Location": "file:///"}), {}, "down"),
        ((200, b'{"db": "ok"}', {}), {"expect_body": '"db": *"ok"'}, "up"),
        ((200, b'{"db": "gone"}', {}), {"expect_body": '"db": *"ok"'}, "down"),
        ((200, b"fatal error", {}), {"reject_body": "error"}, "down"),
        ((200, b"fine", {}), {"reject_body": "error"}, "up"),
        ((200, b"gr\xfcn", {"Content-Type": "text/plain; charset=latin-1"}), {"expect_body": "grün"}, "up"),
        ((200, b"ok\xff", {"Content-Type": "text/plain; charset=hex"}), {"expect_body": "ok"}, "up"),
        ((200, b"ok", {"Content-Encoding": "gzip"}), {"expect_body": "ok"}, "down"),
        ((200, b"", {"X-Role": "primary"}), {"expect_headers": {"x-role": "^primary$"}}, "up"),
        ((200, b"", {"X-Role": "replica"}), {"expect_headers": {"x-role": "^primary$"}}, "down"),
        ((200, b"", {}), {"expect_headers": {"x-role": ".*"}}, "down"),
    ],
)
def test_the_reply_decides(site, answer, settings, status):
    site.answer = answer
    assert probe(site.url, **settings).says()[0] == status


def test_a_refused_connection_is_down(closed_address):
    assert probe(f"http://{closed_address}").says() == ("down", "Connection refused")


def test_slow_is_degraded_and_too_slow_is_down(site):
    site.answer = lambda _: time.sleep(0.2) or (200, b"", {})
    assert probe(site.url, slow_after="50ms").says()[0] == "degraded"
    assert probe(site.url, slow_after="9s").says()[0] == "up"
    # The limit grows by any stall of ours, so a mere delay could come within it.
    judged = threading.Event()
    site.answer = lambda _: judged.wait(60) and (200, b"", {})
    assert probe(site.url, timeout="50ms").says() == ("down", "no answer in 50ms")
    judged.set()


def test_an_endless_body_is_cut(site):
    site.answer = lambda _: (200, itertools.repeat(b"x" * 65536, 10_000), {})
    assert probe(site.url).says() == probe(site.url, expect_body="x").says() == ("up", "HTTP 200")
    assert probe(site.url, reject_body="x").says()[0] == "down"
    for pattern in ("expect_body", "reject_body"):
        with pytest.raises(CannotTell, match="the body is longer; raise max_body_bytes"):
            probe(site.url, **{pattern: "y"}).run()


def test_failures_are_counted_and_the_outage_starts_at_the_first(site):
    watch = probe(site.url, failures_before_down=3, interval=10)
    statuses = []
    for tick, code in enumerate([200, 500, 500, 200, 500, 500, 500, 500, 200]):
        site.answer = code, b"", {}
        watch.run(1000 + 10 * tick)
        statuses.append(watch.condition("web", 1009 + 10 * tick).status)
    assert statuses == ["up"] * 6 + ["down"] * 2 + ["up"]
    assert [outage[:2] for outage in watch.history("web").outages] == [(1040, 1080)]


def test_method_body_and_credentials_are_sent_and_secrets_can_be_rotated(site, tmp_path, monkeypatch):
    monkeypatch.setenv("API_KEY", "k3y")
    login = {"username": "ann", "password": {"file": "password"}}
    headers = {"X-Key": {"env": "API_KEY"}, "Host": "shop.example"}
    watch = probe(site.url, tmp_path, method="post", body="ping", basic_auth=login, headers=headers)
    for password in ("first", "zwölf"):
        (tmp_path / "password").write_text(f"{password}\r\n", encoding="utf-8-sig")
        watch.run()
        request = site.requests[-1]
        assert request.headers["Authorization"] == "Basic " + b64encode(f"ann:{password}".encode()).decode()
    assert (request.command, request.body, request.headers["X-Key"]) == ("POST", b"ping", "k3y")
    assert request.headers.get_all("Host") == ["shop.example"]


def test_credentials_follow_a_redirect_only_to_the_same_server(site, monkeypatch):
    monkeypatch.setenv("TOKEN", "t0ken")
    with website() as other:
        site.answer = lambda request: (302, b"", {"Location": "/b" if request.path == "/" else other.url})
        watch = probe(site.url, bearer_token={"env": "TOKEN"}, headers={"X-Key": {"env": "TOKEN"}})
        assert watch.says()[0] == "up"
    assert [request.headers["Authorization"] for request in site.requests] == ["Bearer t0ken"] * 2
    assert "t0ken" not in str(other.requests[0].headers)


def test_a_proxy_is_used_only_when_it_is_set(site, closed_address, monkeypatch):
    monkeypatch.setenv("http_proxy", site.url)
    assert probe(f"http://{closed_address}/x").says()[0] == "down"
    assert probe(f"http://{closed_address}/x", proxy=site.url).says()[0] == "up"
    assert [request.path for request in site.requests] == [f"http://{closed_address}/x"]


def test_secrets_show_nowhere(site, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    monkeypatch.setenv("TOKEN", "hunter2")

    def echo(request):
        request.wfile.write(f"{request.headers['Authorization']} {request.path}\r\n\r\n".encode())
        raise ConnectionError

    site.answer = echo
    watch = probe(f"http://ann:hunter2@{site.address}/?key=hunter3", bearer_token={"env": "TOKEN"})
    status, detail = watch.says()
    assert status == "down"
    assert "Bearer ***" in detail
    assert (
        "hunter" not in f"{detail} {watch.collector!r} {watch.collector.source} {watch.context} {caplog.text}"
    )
    monkeypatch.setenv("TOKEN", "hunter2\nhunter2")
    with pytest.raises(CannotTell, match=r"^the header Authorization holds a line break or another"):
        watch.run()


@pytest.mark.parametrize("secret", [{"env": "NOT_SET_ANYWHERE"}, {"file": "missing"}, {"file": "."}])
def test_a_missing_secret_says_nothing_of_the_component(site, tmp_path, secret):
    with pytest.raises(InputError, match="the secret"):
        probe(site.url, tmp_path, bearer_token=secret).run()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bearer_token": "hunter2"}, "bearer_token: a secret is not written in the config"),
        ({"bearer_token": {"hunter2": "x"}}, "use {env: NAME} or {file: PATH}"),
        ({"headers": {"X-Key": ["hunter2"]}}, "headers.X-Key: a secret"),
        ({"url": "ftp://ann:hunter2@127.0.0.1/"}, "url: must be an http or https URL"),
        ({"url": "http://ann:hunter2/x@127.0.0.1/"}, "url: must be an http or https URL"),
        ({"expect_status": "ok"}, "204 or 2xx"),
        ({"expect_body": "("}, "not a regular expression"),
        ({"expect_bdy": "x"}, "did you mean 'expect_body'"),
        ({"slow_after": "1m"}, "shorter than timeout (10s)"),
        ({"ttl": "20s", "jitter": "5s"}, "interval plus jitter"),
        ({"certificate_notice": "1d", "tls": {"verify": False}}, "needs a verified certificate"),
    ],
)
def test_bad_settings(settings, message):
    said = refusal(**{"type": "http", "component": "web", "url": "http://127.0.0.1/", **settings})
    assert message in said
    assert "hunter2" not in said


def test_the_default_name_is_the_url():
    assert configured(type="http", component="web", url="https://127.0.0.1/x").source == "https://127.0.0.1/x"


def test_long_targets_keep_distinct_sources():
    urls = (f"http://127.0.0.1/{'a' * 300}{end}" for end in "12")
    first, second = (configured(type="http", component="web", url=url) for url in urls)
    assert first.source != second.source
    assert first.source_for("b" * 300) != first.source_for("b" * 301)
    assert len(first.source_for("b" * 300)) == 256


@pytest.fixture
def authority(tmp_path):
    made = trustme.CA()
    made.cert_pem.write_to_path(tmp_path / "ca.pem")
    return made


@pytest.mark.parametrize("kind", ["http", "tcp"])
@pytest.mark.parametrize(
    ("certificate", "settings", "status", "detail"),
    [
        ({}, {"certificate_notice": "9d"}, "up", ""),
        ({}, {"certificate_notice": "11d"}, "degraded", "the certificate expires at"),
        ({"days": -1}, {}, "down", "TLS: certificate has expired"),
        ({}, {"tls": {}}, "down", "TLS: unable to get local issuer"),
        ({"days": -1}, {"tls": {"verify": False}}, "up", ""),
        ({"name": "shop.example"}, {}, "down", "mismatch"),
        ({"name": "shop.example"}, {"tls": {"ca_file": "ca.pem", "server_name": "shop.example"}}, "up", ""),
    ],
)
def test_certificates(tmp_path, authority, kind, certificate, settings, status, detail):
    with website(certified(authority, **certificate)) as site:
        target = {"url": site.url} if kind == "http" else {"address": site.address}
        settings = {"tls": {"ca_file": "ca.pem"}, **settings, **target}
        said = Watch(tmp_path, type=kind, component="web", **settings).says()
    assert said[0] == status
    assert detail in said[1]


def test_a_client_certificate(tmp_path, authority):
    context = certified(authority)
    context.verify_mode = ssl.CERT_REQUIRED
    authority.configure_trust(context)
    authority.issue_cert("probe.example").private_key_and_cert_chain_pem.write_to_path(tmp_path / "own.pem")
    with website(context) as site:
        assert probe(site.url, tmp_path, tls={"ca_file": "ca.pem"}).says()[0] == "down"
        assert probe(site.url, tmp_path, tls={"ca_file": "ca.pem", "cert_file": "own.pem"}).says()[0] == "up"


def test_our_own_bad_ca_file_is_not_the_server_being_down(site, tmp_path):
    (tmp_path / "bad.pem").write_text("not a certificate")
    for name in ("bad.pem", "missing.pem"):
        with pytest.raises(CannotTell, match=f"{name} cannot be loaded"):
            probe(site.url, tmp_path, tls={"ca_file": name}).run()
