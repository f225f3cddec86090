"""Servers on loopback for collectors to look at: small ones of our own, and the real monitoring programs."""

import json
import socketserver
import ssl
import threading
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl, urlsplit

import httpx

from faultwatch_models.values import format_time
from tests.programs import require
from tests.service.harness import Process


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = True
    # A connection that finds the queue full is tried again after a second, which is too late for a scrape.
    request_queue_size = 128

    def handle_error(self, request, client_address):
        """Probes hang up early on purpose."""


@contextmanager
def serving(server):
    threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
    server.address = f"127.0.0.1:{server.server_address[1]}"
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()


def listening(handler, tls=None):
    server = _Server(("127.0.0.1", 0), handler)
    if tls:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    return serving(server)


class _Site(BaseHTTPRequestHandler):
    def do_GET(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append(self)
        answer = self.server.answer
        status, body, headers = answer(self) if callable(answer) else answer
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        for chunk in [body] if isinstance(body, bytes) else body:
            self.wfile.write(chunk)

    do_POST = do_HEAD = do_GET

    def log_message(self, *_):
        pass


@contextmanager
def website(tls=None):
    """Set `answer` to a status, a body and headers, or to a function of the request that gives them."""
    with listening(_Site, tls) as server:
        server.url = f"{'https' if tls else 'http'}://{server.address}"
        server.requests, server.answer = [], (200, b"fine", {})
        yield server


def parameters(request):
    """Those of the URL and of a form."""
    return dict(parse_qsl(urlsplit(request.path).query) + parse_qsl(request.body.decode()))


def certified(authority, name="127.0.0.1", days=10):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(name, not_after=datetime.now(UTC) + timedelta(days)).configure_cert(context)
    return context


def call(method, url, **options):
    return httpx.request(method, url, trust_env=False, verify=False, **options)


@contextmanager
def _program(name, folder, config, *flags, ready="/-/ready"):
    server, path = Process(folder, name), folder / f"{name}.json"
    path.write_text(json.dumps(config))
    server.spawn(
        [require(name), f"--config.file={path}", f"--web.listen-address=127.0.0.1:{server.port}", *flags]
    )
    try:
        server.wait_for(lambda: call("GET", server.url + ready).status_code in (200, 401))
        yield server.url
    finally:
        server.kill()


def prometheus(folder, config, *flags):
    return _program("prometheus", folder, config, f"--storage.tsdb.path={folder}/tsdb", *flags)


def blackbox_exporter(folder):
    modules = {"web": {"prober": "http", "http": {"preferred_ip_protocol": "ip4"}}}
    return _program(
        "prometheus-blackbox-exporter", folder, {"modules": modules}, "--timeout-offset=0", ready="/-/healthy"
    )


def silence(url, *matchers, start=0, end=3600, comment="planned work"):
    """Each matcher is a name, an operator and a value. Returns the silence's id and times."""
    listed = [
        {"name": n, "value": v, "isRegex": "~" in op, "isEqual": "!" not in op} for n, op, v in matchers
    ]
    now = int(time.time())
    times = {"startsAt": format_time(now + start), "endsAt": format_time(now + end)}
    body = {"matchers": listed, "createdBy": "ann", "comment": comment, **times}
    return call("POST", f"{url}/api/v2/silences", json=body).raise_for_status().json()["silenceID"], times


def alertmanager(folder, webhook=None, **route):
    timing = {"group_wait": "10ms", "group_interval": "100ms", "group_by": ["alertname"]}
    receiver = {"name": "hook", "webhook_configs": [webhook] if webhook else []}
    others = [{"name": each["receiver"]} for each in route.get("routes", ())]
    config = {"route": {"receiver": "hook", **timing, **route}, "receivers": [receiver, *others]}
    flags = f"--storage.path={folder}/alerts", "--cluster.listen-address="
    return _program("prometheus-alertmanager", folder, config, *flags)


@contextmanager
def victoria_metrics(folder):
    server = Process(folder, "victoria-metrics")
    flags = f"-storageDataPath={folder}/victoria", f"-httpListenAddr=127.0.0.1:{server.port}"
    server.spawn([require("victoria-metrics"), *flags])
    try:
        yield server.wait_for(lambda: call("GET", f"{server.url}/health").is_success).url
    finally:
        server.kill()
