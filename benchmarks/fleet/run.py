"""Takes one service through the benchmark's parts, and checks that it did the work that was timed."""

import gzip
import json
import re
import sys
import time
from contextlib import contextmanager, nullcontext
from math import isclose

import numpy as np

from benchmarks.fleet import load, targets
from benchmarks.fleet.load import require
from benchmarks.fleet.profiling import profiled
from benchmarks.fleet.workload import BACKBONE, batch, observation
from benchmarks.serving import timed

PARTS = ("idle", "steady", "scrape", "touch", "refresh", "ingest", "restart")

TICK = 300
"""Rates are refreshed when Unix time passes a multiple of this."""

SCRAPE_INTERVAL = 15

# The service loads its kernels 15 s after it is ready.
_KERNELS_LOADED = 17
_RATE_FAMILIES = rb"^faultwatch_component_(?:failure|repair)_rate_per_second"


def values(text, metric):
    return [float(each) for each in re.findall(rb"\nfaultwatch_%b(?:{.*})? (\S+)" % metric.encode(), text)]


def fixed_loop_ms():
    """The processor time of the same work, which shows whether a virtual machine's speed has changed."""
    began, table = time.process_time(), {}
    for number in range(500_000):
        table[number % 50_000] = str(number)
    return 1000 * (time.process_time() - began)


class Run:
    def __init__(self, name, served, workload, options):
        self.figures, self.processor_seconds = {}, {}
        self._name, self._served, self._workload, self._options = name, served, workload, options
        self._is_small = workload.trees < 1000
        self._seconds = options.seconds or (targets.INTERVAL if self._is_small else 2 * targets.INTERVAL)
        self._remaining = [part for part in PARTS if part in options.parts]
        self._ready_at, self._fixed_loops = 0.0, []

    def measure(self, *, has_features):
        """`has_features` is false for the release, which has no incidents and learns no shared causes."""
        with self._phase("start"):
            began = time.perf_counter()
            self._served.start()
            # A very large folder is registered in parts, and `/readyz` may answer before the last.
            self._wait_for("every model", lambda: len(self._trees()) == self._workload.trees)
            self.figures["first_start_s"] = time.perf_counter() - began
        self._ready_at = time.perf_counter()
        with self._phase("seed"):
            self._seed()
        with self._phase("settle"):
            self._settle()
            if has_features:
                self._check_features()
        while self._remaining:
            if self._remaining[0] != "refresh":
                self._avoid_tick()
            if self._remaining:
                getattr(self, f"_{self._remaining.pop(0)}")()

    @contextmanager
    def _phase(self, name):
        served, began = self._served, time.perf_counter()
        is_running = served.process is not None and served.process.poll() is None
        before = served.processor_seconds() if is_running else 0
        folder = self._options.profile
        with (
            profiled(served, folder / f"{self._name}-{self._workload.trees}-{name}.txt")
            if folder
            else nullcontext()
        ):
            yield
        spent = self.processor_seconds[name] = served.processor_seconds() - before
        resident = served.resident()[1]
        self.figures["most_resident_mib"] = max(resident, self.figures.get("most_resident_mib", 0))
        if name != "restart":
            self.figures["resident_mib"] = resident
        took = time.perf_counter() - began
        self._fixed_loops.append(loop := fixed_loop_ms())
        self.figures["fixed_loop_ms"] = np.median(self._fixed_loops)
        self._say(
            f"{name} took {took:.1f} s, and {spent:.1f} s of processor; {resident:.0f} MiB; "
            f"the fixed loop took {loop:.0f} ms"
        )

    def _say(self, text):
        print(f"{self._name}, {self._workload.trees} trees: {text}", file=sys.stderr, flush=True)

    def _get(self, path):
        return self._served.client().get(path)

    def _trees(self):
        return {tree["model"]: tree for tree in json.loads(self._get("/api/v1/risk"))["trees"]}

    def _seed(self):
        client, workload, now = self._served.client(), self._workload, round(time.time())
        for body in workload.history(now):
            client.post("/history", body)
        client.post("/observations", workload.past_windows(now))
        for first in range(0, len(workload.pushed), 5000):
            names = workload.pushed[first : first + 5000]
            client.post(
                "/observations", batch(observation(name, workload.status(name), now) for name in names)
            )
        load.apply(client, [BACKBONE], "up")

    def _wait_for(self, what, is_done, pause=0.5):
        """`pause` is in seconds for each 200 trees, since a look is work for the service."""
        limit = time.perf_counter() + 120 + self._workload.trees / 10
        while not is_done():
            require(time.perf_counter() < limit, f"it waited in vain for {what}")
            time.sleep(pause * max(self._workload.trees / 200, 1))

    def _settle(self):
        """Forecasts get a fixed time to fill in. If they need more, the parts begin with them under way."""
        workload = self._workload
        deadline = time.perf_counter() + workload.trees / 50

        def is_complete():
            text = self._get("/metrics")
            forecasts = self.figures["forecasts"] = len(values(text, "tree_budget_seconds"))
            has_forecasts = forecasts == workload.trees or time.perf_counter() > deadline
            return has_forecasts and sum(map(bool, values(text, "collector_runs_total"))) == len(
                workload.probed
            )

        if not self._is_small:
            time.sleep(max(self._ready_at + _KERNELS_LOADED - time.perf_counter(), 0))
        self._wait_for("every probe's first run", is_complete)
        events = sum(len(tree["true_events"]) for tree in self._trees().values())
        hosts = [{**model["zones"], **model["hosts"]} for model in workload.models.values()]
        expected = sum(len(workload.down & each.keys()) for each in hosts)
        require(events == expected, f"{events} events are true, and {expected} should be")

    def _check_features(self):
        def has_learned():
            trees = self._trees()
            learned = {
                name for name, tree in trees.items() if tree["baseline"] != tree["independent_baseline"]
            }
            self.figures["trees_with_shared_causes"] = len(learned)
            return learned >= self._workload.pairs.keys()

        self._wait_for("the shared causes to be learned", has_learned)
        incidents = json.loads(self._get("/api/v1/incidents"))["incidents"]
        with_symptoms = {each["cause"] for each in incidents if each["symptoms"]}
        require(with_symptoms == set(self._workload.failed_racks), "the failed racks are not the incidents")
        self.figures["incidents"] = len(with_symptoms)

    def _avoid_tick(self):
        """A refresh of the rates must not fall into a part on one side only, so it is measured or sat out."""
        refresh_seconds = min(self._workload.trees / 70, 90)
        part_seconds = min(4 + self._workload.trees / 60, 60)
        if self._remaining[0] in ("idle", "steady", "scrape"):
            part_seconds = self._seconds
        if TICK - time.time() % TICK < part_seconds + 2:
            if "refresh" in self._remaining:
                self._remaining.remove("refresh")
                self._refresh()
            else:
                self._say("waiting for a refresh of the rates to pass")
                time.sleep(TICK - time.time() % TICK)
        time.sleep(max(refresh_seconds - time.time() % TICK, 0))

    def _idle(self):
        with self._phase("idle"):
            time.sleep(self._seconds)

    def _under_load(self, phase, seconds):
        def scrape():
            time.sleep(min(seconds / 3, 5))
            for _ in load.paced(1 / SCRAPE_INTERVAL, seconds):
                text = self._get("/metrics")
            return text

        with self._phase(phase):
            latencies, rate, text = load.steady(self._served, self._workload, seconds, scrape)
        p50, p99 = np.percentile(latencies, [50, 99])
        self.figures |= {f"{phase}_p50_ms": p50, f"{phase}_p99_ms": p99, f"{phase}_rate": rate}
        self.figures["probe_errors"] = sum(values(text, "collector_errors_total"))

    def _steady(self):
        def runs():
            return sum(values(self._get("/metrics"), "collector_runs_total")), time.perf_counter()

        before, began = runs()
        self._under_load("steady", self._seconds)
        after, ended = runs()
        self.figures["probe_rate"] = (after - before) / (ended - began)

    def _refresh(self):
        """The steady load again, from a second before a tick."""
        wait = (-time.time() - 1) % TICK
        self._say(f"waiting {wait:.0f} s for the next refresh of the rates")
        time.sleep(wait)
        self._under_load("refresh", self._seconds)

    def _scrape(self):
        """Scrapes are seconds apart, so that each has changes to write."""
        pause = min(self._seconds / 15, 3)

        def scrape():
            client, plain, zipped = self._served.client(), [], []
            for turn, _ in enumerate(load.paced(1 / pause, 7 * pause)):
                headers, began = {"Accept-Encoding": "gzip" if turn % 2 else "identity"}, time.perf_counter()
                body = client.send("GET", "/metrics", headers=headers)
                (zipped if turn % 2 else plain).append((1000 * (time.perf_counter() - began), body))
            return plain, zipped

        with self._phase("scrape"):
            plain, zipped = load.steady(self._served, self._workload, 6.5 * pause, scrape)[2]
        text, sent = plain[-1][1], zipped[-1][1]
        for each in (text, gzip.decompress(sent) if sent.startswith(b"\x1f\x8b") else sent):
            require(len(values(each, "tree_probability")) == self._workload.trees, "a scrape lacks trees")
        samples = len(re.findall(rb"^\w", text, re.MULTILINE))
        self.figures |= {
            "scrape_ms": np.median([spent for spent, _ in plain]),
            "scrape_gzip_ms": np.median([spent for spent, _ in zipped]),
            "scrape_mib": len(text) / 2**20,
            "scrape_gzip_mib": len(sent) / 2**20,
            "samples": samples,
            "lean_samples": samples - len(re.findall(_RATE_FAMILIES, text, re.MULTILINE)),
        }

    def _touch(self):
        client, spent = self._served.client(), []
        with self._phase("touch"):
            for status in ("down", "up") * 3:
                began = time.perf_counter()
                load.apply(client, [BACKBONE], status)
                spent.append(time.perf_counter() - began)
                shown = sum(load.has_status(tree, BACKBONE, status) for tree in self._trees().values())
                require(shown == self._workload.trees, f"only {shown} trees had a change at its reply")
        self.figures |= {"touch_s": np.median(spent), "touch_slowest_s": max(spent)}

    def _ingest(self):
        count = min(400 * self._workload.trees, 400_000)
        bodies, client = load.flood_bodies(self._workload, count), self._served.client()
        count = load.BATCH * sum(map(len, bodies))
        [before] = values(self._get("/metrics"), "observations_total")
        failure, repair = self._workload.changes(2)
        with self._phase("ingest"):
            began = time.perf_counter()
            stored = load.flood(self._served, bodies)
            # The log is read in order, so all before this change has been applied once it shows.
            load.apply(client, failure.components, failure.status)
            self.figures["ingest_rate"] = count / (time.perf_counter() - began)
        load.require_shown(client, failure)
        load.apply(client, repair.components, repair.status)
        applied = values(self._get("/metrics"), "observations_total")[0] - before
        require(
            stored == count <= applied, f"of {count} sent, {stored} were stored and {applied:.0f} applied"
        )
        self.figures["ingest_processor_us"] = 1e6 * self.processor_seconds["ingest"] / count

    def _restart(self):
        """Ready means that `/readyz` says so, and that every tree has the result that it had before."""
        before = self._trees()

        def is_same(old, new):
            # Estimates move a little with time.
            figures = (isclose(old[key], new[key], rel_tol=0.02) for key in ("probability", "baseline"))
            return old["true_events"] == new["true_events"] and all(figures)

        def is_ready():
            self.figures["restart_s"] = time.perf_counter() - began
            after = self._trees()
            return after.keys() == before.keys() and all(is_same(before[key], after[key]) for key in before)

        self.figures["stop_s"] = timed(self._served.stop)[0] / 1000
        with self._phase("restart"):
            began = time.perf_counter()
            self.figures["readyz_s"] = self._served.start()
            self._wait_for("the results of before the restart", is_ready, pause=0.05)
