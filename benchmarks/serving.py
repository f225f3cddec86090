"""A real `faultwatch serve` on loopback, for benchmarks to put under a bounded load."""

import http.client
import json
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

CHECKOUT = (sys.executable, "-m", "faultwatch")


class Served:
    def __init__(self, folder, command=CHECKOUT, flags=()):
        """`command` runs faultwatch, and `flags` are more arguments of `serve`."""
        self.folder, self.process = Path(folder), None
        self._command, self._flags = command, flags
        (self.folder / "models").mkdir()
        with socket.create_server(("127.0.0.1", 0)) as spare:
            self.port = spare.getsockname()[1]

    def add(self, name, model):
        (self.folder / "models" / f"{name}.json").write_text(json.dumps(model))

    def start(self, limit=1800):
        """Returns the seconds until it was ready."""
        began = time.perf_counter()
        flags = ["--listen", f"127.0.0.1:{self.port}", "--models", "models", "--log-level", "warning"]
        self.process = subprocess.Popen([*self._command, "serve", *flags, *self._flags], cwd=self.folder)
        while self.process.poll() is None and time.perf_counter() - began < limit:
            try:
                self.client().get("/readyz")
                return time.perf_counter() - began
            except OSError:
                time.sleep(0.1)
        raise SystemExit("the service did not become ready")

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait()

    def client(self):
        return Client(self.port)

    def pids(self):
        """The service, and every process below it: the store, compilers and workers."""
        found, unvisited = [], [self.process.pid]
        while unvisited:
            found.append(pid := unvisited.pop())
            with suppress(OSError):
                for file in Path(f"/proc/{pid}/task").glob("*/children"):
                    with suppress(OSError):
                        unvisited += map(int, file.read_text().split())
        return found

    def processor_seconds(self):
        """Of all its processes, those that have ended included."""
        ticks = 0
        for pid in self.pids():
            with suppress(OSError):
                fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
                ticks += sum(map(int, fields[11:15]))
        return ticks / os.sysconf("SC_CLK_TCK")

    def resident(self):
        """MiB: the service's peak; and now, with all its processes, shared pages counted once."""

        def read(pid, file, field):
            with suppress(OSError):
                lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
                return sum(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024
            return 0

        peak = read(self.process.pid, "status", "VmHWM:")
        return peak, sum(read(pid, "smaps_rollup", "Pss:") for pid in self.pids())


class Client:
    """One connection. It is kept plain, since it shares the processor with what it measures."""

    def __init__(self, port):
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=600)

    def send(self, method, path, body=None, headers=None):
        self._connection.request(method, path, body, headers or {})
        reply = self._connection.getresponse()
        content = reply.read()
        if reply.status >= 300:
            raise OSError(f"{method} {path}: {reply.status} {content[:300]!r}")
        return content

    def get(self, path):
        return self.send("GET", path)

    def post(self, path, data):
        return self.send("POST", f"/api/v1{path}", data if isinstance(data, bytes) else json.dumps(data))


def timed(job, runs=1):
    """Milliseconds for each run."""
    spent = []
    for _ in range(runs):
        began = time.perf_counter()
        job()
        spent.append(1000 * (time.perf_counter() - began))
    return np.array(spent)


def tiered(servers, supplies):
    """A model of tiers of five servers, of which three must fail. Each server needs one of the supplies."""
    gates = {
        f"tier{first}": {
            "atleast": 3,
            "of": [
                {"or": [name, supplies[(first // 50 + index) % len(supplies)]]}
                for index, name in enumerate(servers[first : first + 5])
            ],
        }
        for first in range(0, len(servers), 5)
    }
    events = {
        name: {"mtbf": f"{30 + i % 270}d", "mttr": f"{1 + i % 7}h"}
        for i, name in enumerate(servers + supplies)
    }
    return {
        "events": events,
        "gates": gates | {"top": {"or": list(gates)}},
        "trees": {"top": {"top": "top", "objective": 0.999}},
    }
