"""A short tour of the product, which `make test-lowest` runs on the oldest dependencies that are allowed."""

import json
from contextlib import suppress
from importlib.metadata import entry_points

import httpx
import pytest
import typer
from typer.testing import CliRunner

from faultwatch.cli import app
from tests.programs import FAULTWATCH, eventually, faultwatch, free_port, running

MODEL = """
events:
  a: {probability: 0.02}
  b: {probability: 0.03}
gates:
  db: {and: [a, b]}
"""


def command_lines(command, words=()):
    yield words
    for name, each in getattr(command, "commands", {}).items():
        yield from command_lines(each, (*words, name))


def test_every_command_gives_its_help():
    lines = list(command_lines(typer.main.get_command(app)))
    assert ("window", "add") in lines
    for words in lines:
        result = CliRunner().invoke(app, [*words, "--help"], catch_exceptions=False)
        assert (result.exit_code, "Usage" in result.output) == (0, True), words


@pytest.mark.parametrize("words", [["analyze"], ["analyse"], ["rules", "--high-for", "soon"]])
def test_a_wrong_command_line_is_refused(words):
    result = faultwatch(*words)
    assert (result.returncode, bool(result.stderr)) == (2, True)


def test_every_collector_loads():
    plugins = entry_points(group="faultwatch.collectors")
    assert plugins
    for plugin in plugins:
        assert "type" in plugin.load().model_fields


def test_a_model_is_analysed():
    assert "0.000932" in faultwatch("analyze", "example:mail", "--json").stdout


def test_a_service_probes_answers_and_shows_its_page(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    url = f"http://{address}"
    (tmp_path / "models").mkdir()
    (tmp_path / "models/pair.yaml").write_text(MODEL)
    probes = [
        {"type": "tcp", "component": "a", "address": f"127.0.0.1:{free_port()}", "interval": 0.2},
        {"type": "http", "component": "b", "url": f"{url}/healthz", "interval": 1, "timeout": 20},
    ]
    config = {"models": "./models", "listen": address, "data_dir": "./data", "collectors": probes}
    (tmp_path / "config.yaml").write_text(json.dumps(config))
    log, serve = tmp_path / "log", [*FAULTWATCH, "serve", "--config", "config.yaml"]

    with (
        running(serve, log, cwd=tmp_path) as process,
        httpx.Client(base_url=url, trust_env=False, timeout=60) as http,
    ):

        def has_seen_both():
            assert process.poll() is None, log.read_text()
            with suppress(httpx.TransportError):
                metrics = http.get("/metrics").text
                return 'status{component="a"} 4' in metrics and 'status{component="b"} 0' in metrics
            return False

        eventually(has_seen_both)
        tree = "/api/v1/models/pair/trees/db"
        eventually(lambda: http.get(tree).json().get("probability") == pytest.approx(0.03))
        for path in (
            "/",
            "/page/view?model=pair&tree=db",
            "/openapi.json",
            f"{tree}/why",
            f"{tree}/forecast",
        ):
            assert http.get(path).status_code == 200, path
        assert "pair" in http.get("/page/view").text
        assert ">= 420 # hold" in http.get("/api/v1/rules?high_for=7m").text
        assert http.post("/api/v1/observations", json={"component": "c", "status": "up"}).is_success
        assert http.post("/api/v1/observations", json={"component": "c", "status": "x"}).status_code == 422
        assert http.put("/api/v1/models/other", content=MODEL).is_success
        assert "pair" in faultwatch("status", "--url", url).stdout
    assert "Traceback" not in log.read_text()
