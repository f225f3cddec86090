"""Tokens, other sites' pages, limits, and the API against its own description."""

import json
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from tests.service.harness import PAIR

TOKENS = {role: f"{role}-0123456789abcdef" for role in ("read", "ingest", "admin")}
UP = {"component": "a", "status": "up"}
LIMITS = {"body_bytes": 20_000, "batch": 3, "models": 2, "components": 5}


@pytest.fixture(scope="module")
def guarded(module_lab):
    env = {f"FAULTWATCH_{role.upper()}_TOKEN": token for role, token in TOKENS.items()}
    service = module_lab.service(env=env, token=TOKENS["admin"], limits=LIMITS, log_format="json")
    service.put("store", PAIR)
    return service


def status(service, method, path, body=None, **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items() if value}
    return httpx.request(method, service.url + path, json=body, headers=headers, trust_env=False).status_code


@pytest.mark.parametrize(
    ("method", "path", "body", "role"),
    [
        ("GET", "/metrics", None, "read"),
        ("GET", "/openapi.json", None, "read"),
        ("GET", "/api/v1/risk", None, "read"),
        ("GET", "/api/v1/windows", None, "read"),
        ("POST", "/api/v1/what-if", {"set": {"a": "down"}}, "read"),
        ("POST", "/api/v1/observations", UP, "ingest"),
        ("POST", "/api/v1/windows", {"components": ["a"]}, "ingest"),
        ("POST", "/api/v1/history", {"components": {}}, "admin"),
        ("DELETE", "/api/v1/components/a", None, "admin"),
    ],
)
def test_each_token_does_its_own_job_and_admin_does_all(guarded, method, path, body, role):
    assert status(guarded, method, path, body) == 401
    assert status(guarded, method, path, body, authorization="Bearer wrong") == 401
    for holder, token in TOKENS.items():
        found = status(guarded, method, path, body, authorization=f"Bearer {token}")
        assert found < 300 if holder in (role, "admin") else found == 403


def test_probes_need_no_token_and_the_command_line_sends_one(guarded):
    assert status(guarded, "GET", "/healthz") == status(guarded, "GET", "/readyz") == 200
    assert "store/db" in guarded.cli("status").stdout


def test_the_log_is_json_and_holds_no_token(guarded):
    entries = [json.loads(line) for line in guarded.log.splitlines()]
    assert any(entry["message"].startswith("listening on") and entry["level"] == "info" for entry in entries)
    assert "0123456789abcdef" not in guarded.log


def test_limits_are_refused_by_name(guarded):
    many = {"events": {f"c{i}": {} for i in range(6)}, "gates": {"top": {"or": ["c0"]}}}
    guarded.put("second", PAIR)
    for method, path, content, limit in [
        ("POST", "observations", json.dumps([UP] * 4), "batch"),
        ("POST", "observations", " " * 20_001, "body_bytes"),
        ("POST", "observations", iter([b" " * 9000] * 3), "body_bytes"),
        ("PUT", "models/third", PAIR, "models"),
        ("PUT", "models/second", json.dumps(many), "components"),
    ]:
        reply = guarded.http.request(method, f"/api/v1/{path}", content=content)
        assert reply.status_code == 413
        assert f"limits.{limit}" in reply.json()["detail"]


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "https://other.example"},
        {"origin": "null"},
        {"origin": "http://127.0.0.1:1"},
        {"host": "rebound.example"},
        {"host": "rebound.example", "origin": "http://rebound.example"},
        {"sec_fetch_site": "cross-site", "sec_fetch_dest": "script"},
    ],
)
def test_with_no_token_another_sites_page_can_neither_write_nor_read(service, headers):
    assert status(service, "POST", "/api/v1/observations", UP | {"component": "planted"}, **headers) == 403
    assert status(service, "GET", "/api/v1/risk", **headers) == 403
    assert status(service, "GET", "/api/v1/components/planted") == 404


def test_our_own_page_needs_no_token(service):
    assert status(service, "POST", "/api/v1/observations", UP, origin=service.url) == 200
    assert status(service, "GET", "/api/v1/risk", host="localhost:9470") == 200


@pytest.mark.long
def test_schemathesis_finds_no_server_error(lab):
    service = lab.service({"store.yaml": PAIR})
    service.observe("a", "down")
    known = {"path.model": "store", "path.tree": "db"}
    # Real names take it past the 404s; writes of models get names of its own.
    settings = '[[operations]]\ninclude-method = "GET"\n[operations.parameters]\n'
    (lab.folder / "schemathesis.toml").write_text(
        settings + "".join(f'"{k}" = "{v}"\n' for k, v in known.items())
    )
    options = "--checks not_a_server_error --phases examples,fuzzing --max-examples 15 --seed 1 --no-color"
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
    result = subprocess.run(
        [*command, *options.split(), "--suppress-health-check", "all", "--generation-database", "none"],
        cwd=lab.folder,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout[-6000:] + service.log[-3000:]
    assert "Traceback" not in service.log
