"""The mail system of `example:mail`, as real loopback servers that are probed, stopped and started."""

import asyncio
import itertools
import json
import socket
import tempfile
from collections.abc import Collection, Mapping
from datetime import datetime
from pathlib import Path

from faultwatch.cli.flags import parse_flags
from faultwatch.cli.printing.terminal import echo, print_json
from faultwatch.config import Shard, load_config
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.logs import set_up_logging
from faultwatch.monitor import Monitor
from faultwatch.presentation.badges import badge
from faultwatch.presentation.content import TERMINAL
from faultwatch.server import serve
from faultwatch_collectors import Window
from faultwatch_models import load
from faultwatch_models.formatting import format_number
from faultwatch_models.risk.assessment import TreeSummaryJson
from faultwatch_models.values import PositiveDuration, Record

_HTTP_REPLY = b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
_SMTP_BANNER = b"220 demo ESMTP\r\n"

_STEPS = (
    ("stop", "mta1"),
    ("stop", "mta2"),
    ("start", "mta1"),
    ("start", "mta2"),
    ("maintain", "mta2"),
    ("release", "mta2"),
    ("stop", "router"),
    ("start", "router"),
)

# What becomes of a message, over the example's own gates.
_DELIVERY = {
    "initiator": {"name": "A message arrives"},
    "branches": {
        "router": {"works": "mta1", "fails": {"when": "router_out", "then": "queued"}},
        "mta1": {"works": "delivered", "fails": {"when": "mta1_out", "then": "mta2"}},
        "mta2": {"works": "rerouted", "fails": {"when": "mta2_out", "then": "queued"}},
    },
    "unit": "minutes of delay",
    "end_states": {
        "delivered": {"consequence": 0},
        "rerouted": {"consequence": 1},
        "queued": {"consequence": 30},
    },
}


class _PauseFlag(Record):
    pause: PositiveDuration


class _Server:
    def __init__(self, *, is_http: bool) -> None:
        self._is_http = is_http
        self._server: asyncio.Server | None = None
        self._socket = socket.create_server(("127.0.0.1", 0))
        self.port = self._socket.getsockname()[1]

    def probe(self) -> dict[str, str]:
        if self._is_http:
            return {"type": "http", "url": f"http://127.0.0.1:{self.port}/health"}
        return {"type": "tcp", "address": f"127.0.0.1:{self.port}"}

    async def start(self) -> None:
        if self._socket.fileno() < 0:
            self._socket = socket.create_server(("127.0.0.1", self.port))
        self._server = await asyncio.start_server(self._answer, sock=self._socket)

    def stop(self) -> None:
        if self._server:
            self._server.close()

    async def _answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self._is_http:
            await reader.read(4096)
        writer.write(_HTTP_REPLY if self._is_http else _SMTP_BANNER)
        writer.close()


class _ChangePrinter:
    """Prints what the service finds. It knows nothing of what was done to the servers."""

    def __init__(self, *, as_json: bool) -> None:
        self.statuses: dict[str, str] = {}
        self._as_json = as_json

    def on_results(self, results: Mapping[AnalysisKey, Result], _: Collection[float] = ()) -> None:
        for key, result in results.items():
            statuses = {name: str(each.status) for name, each in sorted(result.scenario.conditions.items())}
            changes = {name: status for name, status in statuses.items() if self.statuses.get(name) != status}
            if changes and (key.model, key.section) == ("mail", "trees"):
                self.statuses = statuses
                self._print(changes, risk_of(result).summary())

    def _print(self, changes: Mapping[str, str], tree: TreeSummaryJson) -> None:
        if self._as_json:
            print_json({"changes": changes, **tree}, indent=None)
            return
        change = ", ".join(f"{name} {status}" for name, status in changes.items())
        risk = TERMINAL.percent(tree["probability"])
        if tree["occurred"]:
            meaning = "OUTAGE: no mail gets through"
        elif tree["true_events"]:
            meaning = f"risk {risk}, {format_number(tree['ratio'], 2)} times the baseline"
            meaning += ", as planned" if tree["planned"] else ""
        else:
            meaning = f"risk {risk}, the baseline"
        echo(f"{datetime.now().astimezone():%H:%M:%S}  {change:<18} ", badge(tree["level"]), f": {meaning}")


async def _run_steps(
    monitor: Monitor, servers: Mapping[str, _Server], pause: float, rounds: int, printer: _ChangePrinter
) -> None:
    async def seen(expected: Mapping[str, str]) -> None:
        while not expected.items() <= printer.statuses.items():  # noqa: ASYNC110
            await asyncio.sleep(0.05)
        await asyncio.sleep(pause)

    printer.on_results(monitor.replica.quantifier.results)
    monitor.replica.quantifier.subscribers.append(printer.on_results)
    await seen(dict.fromkeys(servers, "up"))
    for _ in range(rounds) if rounds else itertools.count():
        for action, name in _STEPS:
            now = monitor.replica.clock()
            if action == "stop":
                servers[name].stop()
            elif action == "start":
                await servers[name].start()
            else:
                windows = [Window(component=name, start=now, end=now + 3600, detail="patching")]
                await monitor.intake.schedule("window:demo", windows if action == "maintain" else [])
            await seen({name: {"stop": "down", "maintain": "maintenance"}.get(action, "up")})


def run_demo(listen: str | None, pause: str, rounds: int, *, as_json: bool) -> None:
    seconds = parse_flags(_PauseFlag, {"pause": pause}).pause
    servers = {
        "router": _Server(is_http=False),
        "mta1": _Server(is_http=True),
        "mta2": _Server(is_http=False),
    }

    async def companion(monitor: Monitor, url: str) -> None:
        for server in servers.values():
            await server.start()
        await monitor.replica.follower.progress.until(lambda: monitor.started)
        if as_json:
            print_json({"url": url}, indent=None)
        else:
            echo("Mail needs the router, and one of two mail servers. All three are really being probed.")
            echo(f"Open {url}, or try: faultwatch why --url {url}. Ctrl-C stops.\n")
        await _run_steps(monitor, servers, seconds, rounds, _ChangePrinter(as_json=as_json))

    with tempfile.TemporaryDirectory(prefix="faultwatch-demo-") as name:
        folder = Path(name)
        (folder / "models").mkdir()
        model = load("example:mail").to_json()
        model["trees"]["mx1"].setdefault("objective", 0.999)
        model["gates"]["router_out"] = {"or": ["e5", "e8"]}
        model["event_trees"] = {"delivery": _DELIVERY}
        (folder / "models" / "mail.json").write_text(json.dumps(model))
        timing = {"interval": max(min(seconds / 4, 0.5), 0.1), "timeout": 5, "ttl": 30}
        probes = [server.probe() | {"component": component} | timing for component, server in servers.items()]
        (folder / "config.json").write_text(json.dumps({"collectors": probes}))
        flags = {"listen": listen, "models": folder / "models", "data_dir": folder / "data"}
        config = load_config(folder / "config.json", flags)
        set_up_logging("text", "warning")
        # The demo must never write to a real store that the environment happens to name.
        settings = config.settings.model_copy(update={"redis_url": None, "shard": Shard()})
        serve(config._replace(settings=settings), companion)
