"""One workload as a service: its instances, where they run, and the query that observes them."""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import chain, zip_longest

from faultwatch.drafting.draft import Draft, Entry, NameAllocator
from faultwatch.drafting.heuristics import guess_redundancy
from faultwatch.drafting.kubernetes.cluster import Cluster
from faultwatch.drafting.kubernetes.objects import (
    Autoscaler,
    Budget,
    BudgetSpec,
    Labels,
    Object,
    Pod,
    Workload,
)
from faultwatch_collectors.discovery.kubernetes.series import READY_METRICS, WANTED_METRICS

MAX_REPLICAS = 50

_ZONE_LABELS = ("topology.kubernetes.io/zone", "failure-domain.beta.kubernetes.io/zone")


def _zone(labels: Labels) -> str | None:
    return next(filter(None, map(labels.get, _ZONE_LABELS)), None)


class Workloads:
    def __init__(self, cluster: Cluster, draft: Draft, names: NameAllocator) -> None:
        self._draft, self._names = draft, names
        self._places: dict[tuple[str, str], str] = {}
        self._zones = {node.name: _zone(node.metadata.labels) for node in cluster.all(Object)}
        self._budgets: dict[tuple[str, str, str], list[BudgetSpec]] = defaultdict(list)
        workloads = [each for each in cluster.all(Workload) if each.spec.replicas]
        for budget in cluster.all(Budget):
            selector, here = budget.spec.selector, (w for w in workloads if w.namespace == budget.namespace)
            selected = [each for each in here if selector and selector.matches(each.pod_labels)]
            # A budget that spans workloads says nothing of each.
            if len(selected) == 1:
                self._budgets[budget.namespace, selected[0].kind, selected[0].name].append(budget.spec)
        self._min_replicas: dict[tuple[str, str, str], int] = {}
        for autoscaler in cluster.all(Autoscaler):
            target = autoscaler.spec.scale_target_ref
            self._min_replicas[autoscaler.namespace, target.kind, target.name] = autoscaler.spec.min_replicas
        self._nodes: dict[tuple[str, str, str], dict[str, str]] = defaultdict(dict)
        for pod in cluster.all(Pod):
            if pod.spec.node_name and not pod.has_ended:
                self._nodes[pod.namespace, *pod.owner][pod.name] = pod.spec.node_name

    def replicas(self, workload: Workload) -> int:
        """The fewest that it is meant to have, since those above that come and go."""
        if workload.kind == "DaemonSet":
            return workload.status.desired_number_scheduled
        return self._min_replicas.get(
            (workload.namespace, workload.kind, workload.name), workload.spec.replicas
        )

    def pod_names(self, workload: Workload) -> list[str]:
        """Those of a StatefulSet that are modelled. The pods of other kinds have no lasting names."""
        first, count = workload.spec.ordinals.start, min(self.replicas(workload), MAX_REPLICAS)
        numbers = range(first, first + count) if workload.kind == "StatefulSet" else ()
        return [f"{workload.name}-{number}" for number in numbers]

    def service(self, workload: Workload) -> tuple[Entry, dict[str, object]]:
        """Its entry under `services`, and the settings of its collector."""
        count, prefix = min(self.replicas(workload), MAX_REPLICAS), f"{workload.namespace}/{workload.name}"
        if count < self.replicas(workload):
            self._draft.notes.append(
                f"only {count} of the {self.replicas(workload)} pods of {prefix} are modelled"
            )
        nodes = self._nodes[workload.namespace, workload.kind, workload.name]
        if workload.kind == "StatefulSet":
            pods = self.pod_names(workload)
            instances = {f"{workload.namespace}/{pod}": nodes.get(pod) for pod in pods}
            collector = _collector_by_pod(workload, pods)
            label, listed = "pod", [*pods, f"{workload.name}-{workload.spec.ordinals.start + count}"]
            patterns = [f"{prefix}-[0-9]", f"{prefix}-[0-9][0-9]"]
        else:
            if workload.kind == "DaemonSet":
                prefix += "/daemon"
            seats = [f"{prefix}/{number}" for number in range(1, count + 1)]
            instances = dict(zip_longest(seats, _spread(list(nodes.values()))[:count]))
            collector = _collector_by_count(workload, prefix, count)
            label, listed = "seat", [str(number) for number in range(1, count + 2)]
            patterns = [f"{prefix}/[0-9]*"]
        is_autoscaled = (workload.namespace, workload.kind, workload.name) in self._min_replicas
        # Above the count, one spare name is enough to show growth. Where more are expected, it is left out.
        if is_autoscaled or count < self.replicas(workload):
            listed.pop()
        collector |= {"lists": patterns, "list_query": _wanted(workload, label, listed)}
        pinned = self._pinned_place(workload)
        places = {name: self._host(node) if node else pinned for name, node in instances.items()}
        entry = Entry({"instances": places if any(places.values()) else list(places)})
        guess_redundancy(entry, count, workload.image, self._budgeted(workload, count))
        if workload.kind != "StatefulSet" and count > 1:
            # The last seat takes every loss of one pod, so rates learned for each would not be a pod's.
            entry.value["learn"] = False
        if nodes:
            entry.guesses.append("its pods stay on the nodes that they are on today")
        elif count > 1 and not pinned:
            entry.guesses.append("its pods share no node or zone; give pods and nodes too, to find out")
        return entry, collector

    def _budgeted(self, workload: Workload, count: int) -> int:
        """The pods that disruption budgets keep, or 0."""
        kept = [0]
        for spec in self._budgets[workload.namespace, workload.kind, workload.name]:
            if spec.min_available:
                kept.append(_pods(spec.min_available, count))
            elif spec.max_unavailable:
                kept.append(count - _pods(spec.max_unavailable, count))
        return min(max(kept), count)

    def _pinned_place(self, workload: Workload) -> str | None:
        spec = workload.spec.template.spec
        if node := spec.node_name or spec.node_selector.get("kubernetes.io/hostname"):
            return self._host(node)
        return self._zone(_zone(spec.node_selector))

    def _host(self, node: str) -> str:
        if ("node", node) not in self._places:
            name = self._places["node", node] = self._names.allocate(node, "node")
            zone = self._zone(self._zones.get(node))
            self._draft.hosts[name] = Entry({"zone": zone} if zone else {})
        return self._places["node", node]

    def _zone(self, zone: str | None) -> str | None:
        if zone and ("zone", zone) not in self._places:
            name = self._places["zone", zone] = self._names.allocate(zone, "zone")
            self._draft.zones[name] = Entry()
        return self._places["zone", zone] if zone else None


def _pods(amount: str, count: int) -> int:
    """Kubernetes rounds a percentage up."""
    return math.ceil(int(amount[:-1]) * count / 100) if amount.endswith("%") else int(amount)


def _spread(nodes: list[str]) -> list[str]:
    """Each node once before any comes twice, so that the first few stand for all."""
    pods = defaultdict(list)
    for node in sorted(nodes):
        pods[node].append(node)
    return [node for node in chain.from_iterable(zip_longest(*pods.values())) if node]


def _selector(metrics: Mapping[str, str], workload: Workload) -> str:
    labels = f'namespace="{workload.namespace}", {workload.kind.lower()}="{workload.name}"'
    return f"{metrics[workload.kind]}{{{labels}}}"


def _ready_count(workload: Workload) -> str:
    """A query for the number of ready pods. It has no value while kube-state-metrics is silent."""
    ready = _selector(READY_METRICS, workload)
    # It has been deleted if the exporter that listed it still answers, and lists other things.
    deleted = (
        f"last_over_time({ready}[1h]) and on (job, instance) up == 1"
        " and on (job, instance) scrape_samples_scraped > 0"
    )
    return f"(max({ready}) or 0 * max({deleted}))"


def _series(label: str, values: Mapping[str, int]) -> str:
    each = (f'label_replace(vector({value}), "{label}", "{name}", "", "")' for name, value in values.items())
    return f"({' or '.join(each)})"


def _wanted(workload: Workload, label: str, names: list[str]) -> str:
    """A query for as many of these names as the workload is meant to have pods."""
    ranks = _series(label, {name: rank for rank, name in enumerate(names, 1)})
    return f"{ranks} <= on () group_left () max({_selector(WANTED_METRICS, workload)})"


def _collector_by_pod(workload: Workload, pods: list[str]) -> dict[str, object]:
    def selector(pattern: str) -> str:
        return f'namespace="{workload.namespace}", pod=~"{pattern.replace(".", "[.]")}"'

    def ready(pattern: str) -> str:
        return f'max by (pod) (kube_pod_status_ready{{{selector(pattern)}, condition="true"}})'

    modelled = "|".join(pods)
    # A pod that no node will take has no Ready condition at all, and is down.
    listed = f"{ready(modelled)} or 0 * max by (pod) (kube_pod_info{{{selector(modelled)}}})"
    # So is a pod with no series, unless the StatefulSet counts ready pods that we do not see.
    all_seen = f"{_ready_count(workload)} <= (sum({ready(f'{workload.name}-[0-9]+')}) or vector(0))"
    missing = f"{_series('pod', dict.fromkeys(pods, 0))} and on () ({all_seen})"
    return {"query": f"{listed} or ({missing})", "component": f"{workload.namespace}/{{pod}}"}


def _collector_by_count(workload: Workload, prefix: str, count: int) -> dict[str, object]:
    """These pods get a new name with each restart. So instance N is a seat, which is up while N are ready."""
    seats = _series("seat", {str(number): number for number in range(1, count + 1)})
    query = f"{seats} <= bool on () group_left () {_ready_count(workload)}"
    return {"query": query, "component": f"{prefix}/{{seat}}"}
