"""A simulated Kubernetes cluster, which gives kube-state-metrics' text and knows the truth of each service.

A change that takes time is a generator, which pauses wherever a scrape could fall:

    for _ in cluster.rollout("shop/web"):
        look_at(cluster.text())

`finish` runs one to its end. A change that happens at once is a plain method.
"""

import itertools
import json
import time
import uuid
from dataclasses import dataclass, field


@dataclass
class Node:
    name: str
    zone: str | None = None
    alive: bool = True
    cordoned: bool = False


@dataclass
class Pod:
    name: str
    uid: str
    node: str | None
    revision: int
    created: float
    running: bool = False
    ready: bool = False
    """What Kubernetes says, which stays true for a while on a lost node."""
    restarts: int = 0
    deleted: float | None = None


@dataclass
class Workload:
    namespace: str
    name: str
    kind: str
    replicas: int
    created: float
    min_available: int | None = None
    recreate: bool = False
    revision: int = 1
    pods: list[Pod] = field(default_factory=list)

    @property
    def live(self):
        return [pod for pod in self.pods if pod.deleted is None]

    def replica_set(self, revision):
        return f"{self.name}-7d76{revision:06x}"


def finish(steps):
    for _ in steps:
        pass


class Cluster:
    def __init__(self, nodes=3, zones=0, clock=time.time):
        self.clock = clock
        self.nodes = {
            f"node-{n}": Node(f"node-{n}", f"zone-{n % zones}" if zones else None) for n in range(nodes)
        }
        self.workloads = {}
        self._serial = itertools.count(1)

    def serving(self, service):
        """The pods that take requests."""
        pods = self.workloads[service].live if service in self.workloads else []
        return [pod for pod in pods if pod.ready and self.nodes[pod.node].alive]

    def works(self, service):
        """The truth: as many pods serve as its disruption budget asks for, or else one."""
        workload = self.workloads.get(service)
        needed = min(workload.min_available or 1, workload.replicas) if workload else 1
        return len(self.serving(service)) >= max(needed, 1)

    def deploy(self, service, replicas=2, kind="Deployment", min_available=None, recreate=False):
        """A workload that has run for a day. `kind` may also be StatefulSet or DaemonSet."""
        namespace, name = service.split("/")
        count = len(self.nodes) if kind == "DaemonSet" else replicas
        workload = Workload(namespace, name, kind, count, self.clock() - 86400, min_available, recreate)
        self.workloads[service] = workload
        for _ in range(count):
            pod = self._create(workload)
            pod.created = workload.created
            self._start(pod)
        return workload

    def delete(self, service):
        del self.workloads[service]

    def crash(self, service, pod=None):
        pod = pod or self.serving(service)[0]
        pod.ready, pod.restarts = False, pod.restarts + 1
        return pod

    def recover(self, service):
        for pod in self.workloads[service].live:
            self._start(pod)

    def cordon(self, node):
        self.nodes[node].cordoned = True

    def uncordon(self, node):
        self.nodes[node].cordoned = False
        self._schedule_pending()

    def lose_node(self, node):
        """Its pods stay Ready in Kubernetes, until `evict` replaces them."""
        self.nodes[node].alive = False

    def restore_node(self, node):
        self.nodes[node].alive = True
        for workload in self.workloads.values():
            workload.pods = [pod for pod in workload.pods if pod.node != node or pod.deleted is None]
            for pod in workload.pods:
                if pod.node == node:
                    self._start(pod)
        self._schedule_pending()

    def evict(self, node):
        """What Kubernetes does minutes after a node is lost. Only a Deployment's pods are replaced."""
        started = []
        for workload, pod in self._on(node):
            pod.ready = False
            if workload.kind == "Deployment":
                pod.deleted = self.clock()
                started.append(self._create(workload))
        yield
        for pod in started:
            self._start(pod)
        yield

    def drain(self, node):
        """One pod at a time is evicted, and then replaced. The node stays cordoned."""
        self.cordon(node)
        yield
        for workload, pod in self._on(node):
            if workload.kind != "DaemonSet":
                yield from self._replace(workload, [pod])

    def rollout(self, service):
        """Only a Deployment that is not `recreate` starts each new pod before it stops an old one."""
        workload = self.workloads[service]
        workload.revision += 1
        if workload.recreate:
            yield from self._replace(workload, workload.live)
            return
        for old in workload.live:
            if workload.kind == "Deployment":
                new = self._create(workload)
                yield
                if not self._start(new):
                    workload.pods.remove(new)
                    return
                yield
                yield from self._stop(workload, [old])
            elif old.node and self.nodes[old.node].alive:
                yield from self._replace(workload, [old])

    def scale(self, service, replicas):
        workload = self.workloads[service]
        workload.replicas = replicas
        yield
        if workload.kind == "Deployment":
            serving = self.serving(service)
            order = sorted(workload.live, key=lambda pod: pod not in serving)
        else:
            order = sorted(workload.live, key=lambda pod: int(pod.name.rpartition("-")[2]))
        if surplus := order[replicas:]:
            yield from self._stop(workload, surplus)
        elif new := [self._create(workload) for _ in range(replicas - len(order))]:
            yield
            for pod in new:
                self._start(pod)
            yield

    def _on(self, node):
        return [(each, pod) for each in self.workloads.values() for pod in each.live if pod.node == node]

    def _stop(self, workload, pods):
        for pod in pods:
            pod.deleted = self.clock()
        yield
        workload.pods = [pod for pod in workload.pods if pod not in pods]
        yield

    def _replace(self, workload, pods):
        yield from self._stop(workload, pods)
        new = [self._create(workload) for _ in pods]
        yield
        for pod in new:
            self._start(pod)
        yield

    def _place(self, workload):
        """The node with the fewest of this workload's pods, and in turn among equals."""
        taken = [pod.node for pod in workload.live]
        if workload.kind == "DaemonSet":
            return next(name for name in self.nodes if name not in taken)
        names = [name for name, node in self.nodes.items() if node.alive and not node.cordoned]
        start = next(self._serial) % len(names) if names else 0
        return min(names[start:] + names[:start], key=taken.count, default=None)

    def _create(self, workload):
        serial = next(self._serial)
        if workload.kind == "StatefulSet":
            names = (f"{workload.name}-{n}" for n in itertools.count())
            name = next(name for name in names if all(pod.name != name for pod in workload.live))
        elif workload.kind == "DaemonSet":
            name = f"{workload.name}-{serial:05x}"
        else:
            name = f"{workload.replica_set(workload.revision)}-{serial:05x}"
        uid = str(uuid.uuid4())
        workload.pods.append(Pod(name, uid, self._place(workload), workload.revision, self.clock()))
        return workload.pods[-1]

    def _start(self, pod):
        if pod.node and self.nodes[pod.node].alive:
            pod.running = pod.ready = True
        return pod.ready

    def _schedule_pending(self):
        for workload in self.workloads.values():
            for pod in workload.live:
                if pod.node is None:
                    pod.node = self._place(workload)
                    self._start(pod)

    def series(self):
        """Each as a name, its labels and its value."""
        for node in self.nodes.values():
            yield from _node_series(node)
        for workload in self.workloads.values():
            yield from self._workload_series(workload)
            for pod in workload.pods:
                yield from _pod_series(workload, pod)

    def text(self):
        return exposition(self.series())

    def _workload_series(self, workload):
        kind = workload.kind.lower()
        own = {"namespace": workload.namespace, kind: workload.name}
        ready = sum(pod.ready for pod in workload.live)
        yield f"kube_{kind}_created", own, workload.created
        yield f"kube_{kind}_metadata_generation", own, workload.revision
        if kind == "deployment":
            yield "kube_deployment_spec_replicas", own, workload.replicas
            yield "kube_deployment_status_replicas", own, len(workload.live)
            yield "kube_deployment_status_replicas_available", own, ready
            owner = {"owner_kind": "Deployment", "owner_name": workload.name, "owner_is_controller": "true"}
            for revision in {workload.revision, *(pod.revision for pod in workload.pods)}:
                labels = {"namespace": workload.namespace, "replicaset": workload.replica_set(revision)}
                yield "kube_replicaset_owner", labels | owner, 1
        elif kind == "statefulset":
            yield "kube_statefulset_replicas", own, workload.replicas
            yield "kube_statefulset_status_replicas_ready", own, ready
        else:
            yield "kube_daemonset_status_desired_number_scheduled", own, workload.replicas
            yield "kube_daemonset_status_number_ready", own, ready
        if workload.min_available:
            budget = {"namespace": workload.namespace, "poddisruptionbudget": f"{workload.name}-pdb"}
            yield "kube_poddisruptionbudget_status_desired_healthy", budget, workload.min_available
            yield "kube_poddisruptionbudget_status_current_healthy", budget, ready
            yield "kube_poddisruptionbudget_status_expected_pods", budget, workload.replicas


def exposition(series):
    def line(name, labels, value):
        pairs = ",".join(f"{key}={json.dumps(text, ensure_ascii=False)}" for key, text in labels.items())
        return f"{name}{{{pairs}}} {value}\n"

    return "".join(sorted(itertools.starmap(line, series)))


def _one_of(name, labels, label, choices, chosen):
    for choice in choices:
        yield name, labels | {label: choice}, int(choice == chosen)


def _node_series(node):
    own = {"node": node.name}
    yield "kube_node_info", own | {"kubelet_version": "v1.35.0", "provider_id": ""}, 1
    yield "kube_node_spec_unschedulable", own, int(node.cordoned)
    for condition, healthy in (("Ready", "true"), ("MemoryPressure", "false")):
        status = healthy if node.alive else "unknown"
        labels = own | {"condition": condition}
        yield from _one_of(
            "kube_node_status_condition", labels, "status", ("true", "false", "unknown"), status
        )
    if node.zone:
        yield "kube_node_labels", own | {"label_topology_kubernetes_io_zone": node.zone}, 1


def _pod_series(workload, pod):
    own = {"namespace": workload.namespace, "pod": pod.name, "uid": pod.uid}
    kind, owner = workload.kind, workload.name
    if kind == "Deployment":
        kind, owner = "ReplicaSet", workload.replica_set(pod.revision)
    info = {
        "node": pod.node or "",
        "created_by_kind": kind,
        "created_by_name": owner,
        "host_network": "false",
    }
    yield "kube_pod_info", own | info, 1
    yield "kube_pod_owner", own | {"owner_kind": kind, "owner_name": owner, "owner_is_controller": "true"}, 1
    yield "kube_pod_created", own, pod.created
    phases = ("Pending", "Succeeded", "Failed", "Unknown", "Running")
    yield from _one_of("kube_pod_status_phase", own, "phase", phases, "Running" if pod.running else "Pending")
    if pod.node:
        ready = "true" if pod.ready else "false"
        yield from _one_of("kube_pod_status_ready", own, "condition", ("true", "false", "unknown"), ready)
        yield "kube_pod_container_status_restarts_total", own | {"container": "main"}, pod.restarts
    if pod.deleted is not None:
        yield "kube_pod_deletion_timestamp", own, pod.deleted + 30
