"""Random changes to the simulated cluster, as the scrapes that they give and the truth at each."""

import random
from typing import NamedTuple

from tests.discovery.cluster import Cluster, exposition

SCRAPE_INTERVAL = 15
_SLOW_START = 75
"""Longer than the hold of FaultwatchRiskCritical."""
_SETTLING = 360
"""Longer than the source's `start_time`."""
_EXPORTER = {"job": "kube-state-metrics", "instance": "kube-state-metrics:8080"}
_CALLS = {"shop/web": "shop/api", "shop/api": "shop/db"}
_ROUTINE = {"rollout": 5, "scaling": 5, "drain": 3, "new service": 1, "retirement": 1}
_FAILURES = {"crash": 2, "lost node": 2, "lost zone": 1, "deletion": 1}


class Moment(NamedTuple):
    time: float
    change: int
    kind: str
    description: str
    down: frozenset[str]
    """The services that do not work, by themselves or through one that they call."""
    entrances: frozenset[str]
    """The services that no other calls, each of which must have a tree."""
    is_sound: bool
    """No failure is waiting for its repair."""
    is_settled: bool

    @property
    def is_routine(self):
        return self.kind not in _FAILURES


class Story:
    """With an odd seed, a service graph says that web calls api, and that api calls db."""

    def __init__(self, seed, changes, start):
        self.seed, self.now, self.moments, self.samples = seed, start, [], []
        self._random, self._calls = random.Random(seed), _CALLS if seed % 2 else {}
        self._repairs, self._deleted, self._starting = [], set(), set()
        self.cluster = cluster = Cluster(nodes=4, zones=2, clock=lambda: self.now)
        cluster.deploy("shop/web", 2)
        cluster.deploy("shop/api", 3, min_available=2)
        cluster.deploy("shop/db", 3, "StatefulSet", min_available=2)
        cluster.deploy("shop/agent", kind="DaemonSet")
        self._scrape(0, "start", "start", is_settled=True)
        for number in range(1, changes + 1):
            self._play(number, *self._choose(number))

    def _play(self, number, kind, subject, steps):
        description = f"{kind} of {subject}"
        for _ in steps:
            self._scrape(number, kind, description)
            pods = (pod for each in self.cluster.workloads.values() for pod in each.live)
            if any(not pod.running for pod in pods) and self._random.random() < 0.25:
                self._scrape(number, kind, description, after=_SLOW_START)
        self._starting.clear()
        self._scrape(number, kind, description, after=_SETTLING, is_settled=True)

    def _choose(self, number):
        cluster, choice = self.cluster, self._random.choice
        if self._repairs and self._random.random() < 0.4:
            subject, repair = self._repairs[0]
            return "repair", subject, self._repair(repair)
        weights = _ROUTINE | _FAILURES
        while True:
            (kind,) = self._random.choices(list(weights), list(weights.values()))
            name, node = choice(list(cluster.workloads)), cluster.nodes[choice(list(cluster.nodes))]
            workload, is_extra = cluster.workloads[name], name.startswith("extra/")
            elsewhere = [each for each in cluster.nodes.values() if each.alive and each.zone != node.zone]
            if kind == "rollout" and workload.replicas:
                return kind, name, cluster.rollout(name)
            if kind == "scaling" and workload.kind != "DaemonSet":
                replicas = choice([n for n in range(5) if n != workload.replicas])
                return kind, f"{name} to {replicas}", self._scale(name, replicas)
            if kind == "drain" and node.alive and elsewhere:
                return kind, node.name, self._drain(node.name)
            if kind == "new service" and len(cluster.workloads) < 6:
                return kind, f"extra/app{number}", self._launch(f"extra/app{number}")
            if kind == "retirement" and is_extra:
                return kind, name, self._retire(name)
            if kind == "crash" and cluster.serving(name):
                return kind, name, self._crash(name)
            if kind == "lost node" and node.alive and elsewhere:
                return kind, node.name, self._lose([node.name])
            if kind == "lost zone" and node.alive and elsewhere:
                zone = [each.name for each in cluster.nodes.values() if each.alive and each.zone == node.zone]
                return kind, node.zone, self._lose(zone)
            if kind == "deletion" and name in ("shop/web", "shop/api") and workload.replicas:
                return kind, name, self._delete(name)

    def _repair(self, repair):
        repair()
        yield
        del self._repairs[0]

    def _scale(self, name, replicas):
        if self.cluster.workloads[name].replicas == 0:
            self._starting.add(name)
        yield from self.cluster.scale(name, replicas)

    def _launch(self, name):
        self.cluster.deploy(name, 0, min_available=self._random.choice([None, 2]))
        yield from self._scale(name, self._random.randint(1, 3))

    def _retire(self, name):
        yield from self.cluster.scale(name, 0)
        self.cluster.delete(name)
        yield

    def _drain(self, node):
        yield from self.cluster.drain(node)
        self.cluster.uncordon(node)
        yield

    def _crash(self, name):
        pod = self.cluster.crash(name, self._random.choice(self.cluster.serving(name)))
        self._repairs.append((pod.name, lambda: setattr(pod, "ready", self.cluster.nodes[pod.node].alive)))
        yield

    def _lose(self, nodes):
        for node in nodes:
            self.cluster.lose_node(node)
        self._repairs.append((", ".join(nodes), lambda: [self.cluster.restore_node(each) for each in nodes]))
        yield
        if self._random.random() < 0.5:
            for node in nodes:
                yield from self.cluster.evict(node)

    def _delete(self, name):
        """It is put back within the hour for which an entrance is missed."""
        old = self.cluster.workloads[name]
        self.cluster.delete(name)
        self._deleted.add(name)
        yield
        self._scrape(*self.moments[-1][1:4], after=_SETTLING, is_settled=True)
        self.cluster.deploy(name, old.replicas, min_available=old.min_available)
        self._deleted.clear()
        yield

    def _is_down(self, name, is_called=False):
        """What is scaled to zero, or comes up from there, fails nobody but its callers."""
        workload = self.cluster.workloads.get(name)
        if workload and (workload.replicas == 0 or name in self._starting):
            caller = next((each for each, callee in self._calls.items() if callee == name), None)
            calling = self.cluster.workloads.get(caller)
            if not (is_called or caller in self._deleted or (calling and calling.replicas)):
                return bool(workload.replicas) and self._callee_is_down(name)
        return not self.cluster.works(name) or self._callee_is_down(name)

    def _callee_is_down(self, name):
        return name in self._calls and self._is_down(self._calls[name], is_called=True)

    def _scrape(self, number, kind, description, after=SCRAPE_INTERVAL, is_settled=False):
        self.now += after
        services = frozenset([*self.cluster.workloads, *self._deleted])
        down, entrances = frozenset(filter(self._is_down, services)), services - {*self._calls.values()}
        self.moments.append(
            Moment(self.now, number, kind, description, down, entrances, not self._repairs, is_settled)
        )
        series = [*self.cluster.series(), ("up", {}, 1)]
        for caller, callee in self._calls.items():
            ends = {"client": caller.partition("/")[2], "server": callee.partition("/")[2]}
            series.append(("traces_service_graph_request_total", ends, self.now))
        text = exposition((name, labels | _EXPORTER, value) for name, labels, value in series)
        self.samples.append(text.replace("\n", f" {self.now}\n"))
