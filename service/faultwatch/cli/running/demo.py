"""A shop in two zones, as real loopback servers that are probed, stopped and started."""

import asyncio
import itertools
import json
import socket
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from faultwatch.cli.flags import parse_flags
from faultwatch.cli.printing.terminal import echo, print_json
from faultwatch.config import Shard, load_config
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.logs import set_up_logging
from faultwatch.monitor import Monitor
from faultwatch.presentation.badges import badge
from faultwatch.questions.incidents import incidents
from faultwatch.server import serve
from faultwatch_collectors import Window
from faultwatch_models.values import DAY, PositiveDuration, Record

_HTTP_REPLY = b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
_BANNER = b"ready\r\n"

_MODEL = """
description: A small shop in two zones
zones:
  zone-a: {mtbf: 2y, mttr: 3h}
  zone-b: {mtbf: 2y, mttr: 3h}
services:
  web: {instances: {web-a: zone-a, web-b: zone-b}, needs: db, mtbf: 7d, mttr: 2h}
  db: {instances: {db-a: zone-a, db-b: zone-b}, mtbf: 60d, mttr: 4h}
  payments: {runs_on: zone-a, mtbf: 180d, mttr: 30m}
  checkout: {all_of: [web, payments]}
trees:
  checkout: {top: checkout, objective: 99.9%, description: Customers cannot buy}
event_trees:
  visit:
    initiator: {name: A customer arrives}
    branches:
      site: {works: paying, fails: {when: web, then: turned_away}}
      paying: {works: bought, fails: {when: payments, then: browsed}}
    unit: lost sales
    end_states:
      bought: {consequence: 0}
      browsed: {consequence: 0.5}
      turned_away: {consequence: 1}
"""
# A zone's server stands for its gateway.
_ZONE_A = ("zone-a", "web-a", "db-a", "payments")
_IN_ZONE_B = ("web-b", "db-b")
_HTTP_SERVERS = ("web-a", "web-b", "payments")


@dataclass(frozen=True)
class _Step:
    story: str
    stopped: tuple[str, ...] = ()
    in_maintenance: tuple[str, ...] = ()
    look_at: str = ""

    def status_of(self, name: str) -> str:
        if name in self.in_maintenance:
            return "maintenance"
        return "down" if name in self.stopped else "up"


_START = _Step("Everything is up.")
_STEPS = (
    _Step(
        "An instance stops.",
        ("web-b",),
        look_at="The shop is up, but the page shows that web-a has become a single point of failure.",
    ),
    _Step("It starts again."),
    _Step(
        "A zone fails, with all that runs in it.",
        _ZONE_A,
        look_at="Four probes fail, and the page shows one incident. The map marks its cause and symptoms.",
    ),
    _Step("The zone comes back."),
    _Step(
        "A window opens on the other zone, and its servers stop.",
        _IN_ZONE_B,
        ("zone-b",),
        look_at="The risk is real, but the incident is marked as planned, and pages nobody.",
    ),
    _Step("The work is done."),
)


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
        if self._server:
            return
        if self._socket.fileno() < 0:
            self._socket = socket.create_server(("127.0.0.1", self.port))
        self._server = await asyncio.start_server(self._answer, sock=self._socket)

    def stop(self) -> None:
        if self._server:
            self._server.close()
            self._server = None

    async def _answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self._is_http:
            await reader.read(4096)
        writer.write(_HTTP_REPLY if self._is_http else _BANNER)
        writer.close()


class _Demo:
    """Takes each step, waits until the probes have noticed, and prints what the service makes of it."""

    def __init__(self, monitor: Monitor, servers: Mapping[str, _Server], *, as_json: bool) -> None:
        self._monitor, self._servers, self._as_json = monitor, servers, as_json
        self._statuses: dict[str, str] = {}

    async def take(self, step: _Step) -> None:
        # A window opens before its servers stop, and ends after they are seen to be back.
        if step.in_maintenance:
            await self._set_windows(step)
        for name, server in self._servers.items():
            if name in step.stopped:
                server.stop()
            else:
                await server.start()
        await self._seen(
            {name: step.status_of(name) for name in self._servers if not name.startswith("zone")}
        )
        if not step.in_maintenance:
            await self._set_windows(step)
        statuses = {name: step.status_of(name) for name in sorted(self._servers)}
        result = await self._seen(statuses)
        changes = {name: status for name, status in statuses.items() if self._statuses.get(name) != status}
        self._statuses = statuses
        await self._print(step, changes, result)

    async def _set_windows(self, step: _Step) -> None:
        now = self._monitor.replica.clock()
        windows = [
            Window(component=name, start=now, end=now + DAY, detail="patching")
            for name in step.in_maintenance
        ]
        await self._monitor.intake.schedule("window:demo", windows)

    async def _seen(self, statuses: Mapping[str, str]) -> Result:
        while True:
            for key, result in self._monitor.replica.quantifier.results.items():
                if (key.model, key.section) == ("shop", "trees"):
                    found = {name: str(each.status) for name, each in result.scenario.conditions.items()}
                    if statuses.items() <= found.items():
                        return result
            await asyncio.sleep(0.05)

    async def _print(self, step: _Step, changes: Mapping[str, str], result: Result) -> None:
        tree = risk_of(result).summary()
        summaries = [each["summary"] for each in (await incidents(self._monitor))["incidents"]]
        if self._as_json:
            print_json({"changes": changes, **tree, "incidents": summaries}, indent=None)
            return
        echo(f"{datetime.now().astimezone():%H:%M:%S %Z}  {step.story}")
        echo("  ", badge(tree["level"]), f": {' '.join(summaries) or 'No incident.'}")
        if step.look_at:
            echo(f"  {step.look_at}")


def run_demo(listen: str | None, pause: str, rounds: int, *, as_json: bool) -> None:
    seconds = parse_flags(_PauseFlag, {"pause": pause}).pause
    servers = {name: _Server(is_http=name in _HTTP_SERVERS) for name in (*_ZONE_A, "zone-b", *_IN_ZONE_B)}

    async def companion(monitor: Monitor, url: str) -> None:
        for server in servers.values():
            await server.start()
        await monitor.replica.follower.progress.until(lambda: monitor.started)
        if as_json:
            print_json({"url": url}, indent=None)
        else:
            echo("A shop has a web server and a database in each of two zones, and payments in one.")
            echo("All of them are real servers on this machine, and are being probed.")
            echo(f"Open {url}, or try: faultwatch why --url {url}. Ctrl-C stops.\n")
        demo = _Demo(monitor, servers, as_json=as_json)
        repeats = itertools.repeat(_STEPS, rounds) if rounds else itertools.repeat(_STEPS)
        for step in itertools.chain([_START], itertools.chain.from_iterable(repeats)):
            await demo.take(step)
            await asyncio.sleep(seconds)

    with tempfile.TemporaryDirectory(prefix="faultwatch-demo-") as name:
        folder = Path(name)
        (folder / "models").mkdir()
        (folder / "models" / "shop.yaml").write_text(_MODEL)
        timing = {"interval": max(min(seconds / 4, 0.5), 0.1), "timeout": 5, "ttl": 30}
        probes = [server.probe() | {"component": component} | timing for component, server in servers.items()]
        (folder / "config.json").write_text(json.dumps({"collectors": probes}))
        flags = {"listen": listen, "models": folder / "models", "data_dir": folder / "data"}
        config = load_config(folder / "config.json", flags)
        set_up_logging("text", "warning")
        # The demo must never write to a real store that the environment happens to name.
        settings = config.settings.model_copy(update={"redis_url": None, "shard": Shard()})
        serve(config._replace(settings=settings), companion)
