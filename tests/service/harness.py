"""The service and its neighbours as real processes on loopback, for tests to drive as users do."""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import StringIO
from pathlib import Path
from unittest.mock import patch
from urllib.parse import quote

import httpx
import pytest
import redis
from prometheus_client.parser import text_string_to_metric_families

from faultwatch.cli import main
from tests.programs import eventually, free_port

# The reply to a write waits a second for its results, which a busy machine can miss. Tests read them at once.
RESULT_WAIT = 20.0
_PATIENT_MAIN = f"""
import gc
gc.disable()
import faultwatch.cli
from faultwatch.__main__ import run
from faultwatch.intake import observations
observations._RESULT_WAIT = max(observations._RESULT_WAIT, {RESULT_WAIT})
run()
"""
PROGRAM = [sys.executable, "-c", _PATIENT_MAIN]

PAIR = """
labels: {team: storage}
events:
  a: {probability: 0.02}
  b: {probability: 0.03}
gates:
  both: {and: [a, b]}
trees:
  db: {top: both, objective: 99.9%, runbook: "https://wiki.example.org/db"}
"""


def command(*args):
    """Run the command line in this process, which saves the second that a start takes."""
    argv, out, err = ["faultwatch", *map(str, args)], StringIO(), StringIO()
    with (
        patch("sys.argv", argv),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as end,
    ):
        main()
    return subprocess.CompletedProcess(argv, end.value.code, out.getvalue(), err.getvalue())


class Process:
    """A server that can be stopped, killed, paused and started again on the same port."""

    def __init__(self, folder, name):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.port, self.process = folder, free_port(), None
        self.url = f"http://127.0.0.1:{self.port}"
        self._log = folder / f"{name}.log"

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    def spawn(self, arguments, env=None):
        inherited = {key: value for key, value in os.environ.items() if not key.startswith("FAULTWATCH_")}
        with self._log.open("ab") as output:
            self.process = subprocess.Popen(
                list(map(str, arguments)),
                cwd=self.folder,
                env=inherited | (env or {}),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )

    def wait_for(self, answers):
        def check():
            assert self.process.poll() is None, self.log
            with suppress(httpx.TransportError, redis.RedisError):
                return answers()

        eventually(check, 120)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        """Returns the exit code."""
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGCONT)
            self.process.terminate()
            try:
                self.process.wait(40)
            except subprocess.TimeoutExpired:
                self.kill()
        return self.process and self.process.returncode


class Service(Process):
    """`faultwatch serve`. Its config file holds `settings`, and its models folder `models`."""

    def __init__(self, folder, models=None, *, env=None, token=None, **settings):
        super().__init__(folder, "faultwatch")
        self.env, self.token, self.settings = env, token, settings
        self.data, self.models = folder / "faultwatch-data", folder / "models"
        if models is not None:
            self.models.mkdir(exist_ok=True)
            self.settings.setdefault("models", "models")
            for name, text in models.items():
                (self.models / name).write_text(text, encoding="utf-8")
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.http = httpx.Client(base_url=self.url, headers=headers, timeout=60, trust_env=False)

    def start(self, *, wait=True):
        config = self.folder / "config.json"
        config.write_text(json.dumps({"listen": f"127.0.0.1:{self.port}"} | self.settings, default=str))
        self.spawn([*PROGRAM, "serve", "--config", config], self.env)
        return self.wait_for(lambda: self.http.get("/readyz").is_success) if wait else self

    def call(self, method, path, body=None, **query):
        """The JSON of a request below /api/v1, which must succeed."""
        reply = self.http.request(method, f"/api/v1{path}", json=body, params=query or None)
        assert reply.is_success, reply.text
        return reply.json() if reply.content else None

    def get(self, path, **query):
        return self.call("GET", path, **query)

    def put(self, name, text):
        reply = self.http.put(f"/api/v1/models/{name}", content=text)
        assert reply.is_success, reply.text
        return reply.json()

    def observe(self, component, status, **fields):
        return self.call("POST", "/observations", {"component": component, "status": status} | fields)

    def tree(self, model, tree, below="", **query):
        return self.get(f"/models/{model}/trees/{quote(tree, safe='')}{below}", **query)

    def component(self, name):
        return self.get(f"/components/{quote(name, safe='')}")

    def samples(self, name, **labels):
        """The samples of a metric, named without its prefix, that have these labels."""
        families = text_string_to_metric_families(self.http.get("/metrics").text)
        return [
            sample
            for family in families
            for sample in family.samples
            if sample.name == f"faultwatch_{name}" and labels.items() <= sample.labels.items()
        ]

    def metric(self, name, **labels):
        """The value of the one such sample, or None if there is none."""
        found = self.samples(name, **labels)
        assert len(found) <= 1, found
        return found[0].value if found else None

    def cli(self, *args):
        env = {"FAULTWATCH_URL": self.url, "FAULTWATCH_TOKEN": self.token or ""}
        with patch.dict(os.environ, env), chdir(self.folder):
            return command(*args)

    def discard(self):
        """Kill it, and its embedded store. A clean stop takes over a second, and has tests of its own."""
        try:
            store = None if "redis_url" in self.settings else self.embedded_pid()
        except (OSError, redis.RedisError):
            self.stop()  # Its store may be starting, and would be left behind.
            return
        if self.process:
            self.kill()
        if store:
            os.kill(store, signal.SIGKILL)
            socket = Path((self.data / "socket-path").read_text())
            socket.unlink()
            if socket.parent != self.data:
                socket.parent.rmdir()

    def embedded_pid(self):
        with redis.Redis(unix_socket_path=(self.data / "socket-path").read_text(), retry=None) as client:
            return client.info()["process_id"]


class RedisServer(Process):
    def __init__(self, folder, program, *options):
        super().__init__(folder, "redis")
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis(port=self.port, host="127.0.0.1", decode_responses=True, retry=None)
        self._command = [program, *options, "--port", self.port, "--bind", "127.0.0.1"]

    def start(self):
        self.spawn(self._command)
        return self.wait_for(self._answers)

    def _answers(self):
        try:
            return self.client.ping()
        except redis.AuthenticationError:
            return True


class Prometheus(Process):
    """Scrapes services four times a second, and evaluates `rules` as often."""

    def __init__(self, folder, program, services, rules=None, flags=(), **more):
        super().__init__(folder, "prometheus")
        self.http = httpx.Client(base_url=self.url, timeout=60, trust_env=False)
        targets = [{"targets": [each.url.removeprefix("http://") for each in services]}]
        # A scrape may take no longer than its interval, which a busy machine can miss.
        timing = {"scrape_interval": "500ms", "scrape_timeout": "500ms", "evaluation_interval": "250ms"}
        config = {"global": timing, "scrape_configs": [{"job_name": "faultwatch", "static_configs": targets}]}
        if rules:
            (folder / "rules.yml").write_text(rules, encoding="utf-8")
            config["rule_files"] = ["rules.yml"]
        (folder / "prometheus.yml").write_text(json.dumps(config | more))
        self._command = [
            program,
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=data",
            f"--web.listen-address=127.0.0.1:{self.port}",
            *flags,
        ]

    def start(self):
        self.spawn(self._command)
        return self.wait_for(lambda: self.http.get("/-/ready").is_success)

    def query(self, expression):
        reply = self.http.post("/api/v1/query", data={"query": expression})
        assert reply.is_success, reply.text
        return reply.json()["data"]["result"]

    def firing(self):
        alerts = self.http.get("/api/v1/alerts").json()["data"]["alerts"]
        return [alert for alert in alerts if alert["state"] == "firing"]


class _Healthy(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


class Target:
    """An HTTP server to be probed, which can be stopped and started."""

    def __init__(self):
        self.port, self._server = free_port(), None
        self.url = f"http://127.0.0.1:{self.port}/health"

    def start(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), _Healthy)
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()
        return self

    def stop(self):
        if self._server:
            self._server.shutdown()
            self._server.server_close()
            self._server = None
