"""A large written topology in the service: `python -m benchmarks.topology [--services 300] [--peer]`.

It has five pods for each service, a node for each five services, three zones and 20 trees, and every rate
is learned. The peer is one tree of the same model with no hosts or zones marked, which gets a single diagram.
"""

import argparse
import json
import os
import random
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from benchmarks.serving import Served
from benchmarks.topology_model import cluster
from faultwatch_models import Model, assess, compile_model, loads

TTL, RUNS = 3600, 3


def processor_seconds(served):
    """Of the service, its store and its compilers."""
    own = served.process.pid
    pids, ticks = [own], 0
    for file in Path(f"/proc/{own}/task").glob("*/children"):
        with suppress(OSError):
            pids += file.read_text().split()
    for pid in pids:
        with suppress(OSError):
            ticks += sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


class Cluster:
    def __init__(self, served, written):
        self.served, self.written, self.random = served, written, random.Random(0)
        self.widest, self.memory = 0.0, 0.0

    def get(self, path):
        return json.loads(self.served.client().get(f"/api/v1{path}"))

    def pods(self, nodes):
        services = self.written["services"].values()
        return [pod for each in services for pod, node in each["instances"].items() if node in nodes]

    def report(self, names, status):
        observations = [{"component": name, "status": status, "ttl": TTL} for name in names]
        self.served.client().post("/observations", observations)

    def until(self, is_shown):
        deadline = time.perf_counter() + 120
        while not is_shown(self.get("/risk")["trees"]):
            if time.perf_counter() > deadline:
                raise SystemExit("a change never reached the results")
            time.sleep(0.05)

    def change(self, names, status):
        """Every tree has the first of these components."""
        self.report(names, status)
        event, is_down = f"{names[0]}_down", status == "down"
        self.until(lambda trees: all((event in tree["true_events"]) == is_down for tree in trees))

    def move(self):
        """Put all the pods of a service that every tree needs on one node."""
        taken = {event for tree in self.get("/risk")["trees"] for event in tree["single_points_of_failure"]}
        node = self.random.choice([name for name in self.written["hosts"] if f"{name}_down" not in taken])
        service = list(self.written["services"].values())[-1]
        service["instances"] = dict.fromkeys(service["instances"], node)
        self.served.client().send("PUT", "/api/v1/models/prod", json.dumps(self.written))
        self.until(lambda trees: all(f"{node}_down" in tree["single_points_of_failure"] for tree in trees))

    def measure(self, name, job, undo=None, runs=RUNS):
        spent = []
        for _ in range(runs):
            began, used = time.perf_counter(), processor_seconds(self.served)
            job()
            spent.append((time.perf_counter() - began, processor_seconds(self.served) - used))
            self.memory = max(self.memory, self.served.resident()[1])
            for tree in self.written["trees"]:
                found = self.get(f"/models/prod/trees/{tree}")
                self.widest = max(self.widest, found["probability"] / found["lower_bound"] - 1)
            if undo:
                undo()
        wall, processor = (sorted(each) for each in zip(*spent, strict=True))
        print(f"| {name} | {wall[runs // 2]:.2f} | {wall[-1]:.2f} | {processor[runs // 2]:.2f} |", flush=True)


def run(served, written):
    live, hosts = Cluster(served, written), written["hosts"]
    served.client().send("PUT", "/api/v1/models/prod", json.dumps(written))
    live.report([*written["zones"], *hosts, *live.pods(hosts)], "up")
    live.until(lambda trees: len(trees) == len(written["trees"]) and all(tree["observed"] for tree in trees))
    zone = [name for name, host in hosts.items() if host["zone"] == "z0"]
    losses = {
        "A pod fails": live.pods(hosts)[-1:],
        "A node fails, with its pods": ["n1", *live.pods(["n1"])],
        "A zone fails, with its nodes and pods": ["z0", *zone, *live.pods(zone)],
    }
    print("| | Median, s | Worst, s | Processor, s |\n|---|---|---|---|")
    for name, out in losses.items():
        live.measure(name, lambda out=out: live.change(out, "down"), lambda out=out: live.change(out, "up"))
    live.change(out := losses["A zone fails, with its nodes and pods"], "down")
    live.measure("`why`, with the zone out", lambda: live.get("/models/prod/trees/s0/why"), runs=1)
    live.measure("A forecast, with the zone out", lambda: live.get("/models/prod/trees/s0/forecast"), runs=1)
    live.measure("The incidents, with the zone out", lambda: live.get("/incidents"), runs=1)
    live.change(out, "up")
    live.measure("`what-if` of a node", lambda: served.client().post("/what-if", {"set": {"n2": "down"}}))
    live.measure("A change of placement", live.move)
    print(f"\nWidest bounds: {live.widest:.3%}. Memory, with the store and compilers: {live.memory:.0f} MiB.")


def peer(written):
    stored = loads(json.dumps(written | {"trees": {"s0": written["trees"]["s0"]}})).to_json()
    for name, document in (("By conditioning", stored), ("As one diagram", stored | {"components": {}})):
        began = time.process_time()
        risk = assess(compile_model(Model.model_validate(document)).trees["s0"]).to_json()
        bounds = f"{risk['lower_bound']:.4g} to {risk['probability']:.4g}"
        print(f"{name}, one tree takes {time.process_time() - began:.1f} s of processor time: {bounds}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--services", type=int, default=300)
    parser.add_argument("--node-mtbf", default="90d")
    parser.add_argument("--peer", action="store_true", help="takes about a minute, and over 1 GiB")
    options = parser.parse_args()
    written = cluster(options.services, options.services // 5, node_mtbf=options.node_mtbf)
    with tempfile.TemporaryDirectory() as folder:
        served = Served(folder)
        try:
            served.start()
            run(served, json.loads(json.dumps(written)))
        finally:
            served.stop()
    if options.peer:
        peer(written)


if __name__ == "__main__":
    main()
