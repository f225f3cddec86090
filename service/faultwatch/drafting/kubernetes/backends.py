"""What stands behind each Kubernetes Service, and which Service a host name means."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from faultwatch.drafting.kubernetes.cluster import Cluster
from faultwatch.drafting.kubernetes.objects import Labels, Pod, Service, Workload
from faultwatch.drafting.kubernetes.workloads import Workloads

# Controllers and operators put these on running pods, so no template shows them.
_RUNTIME_LABEL = re.compile(r"(role|master|primary|leader|active|hash|revision)$", re.IGNORECASE)


class ServiceKey(NamedTuple):
    namespace: str
    name: str


class Backend(NamedTuple):
    workload: str
    """Its name in the model."""
    pod: str | None = None
    """The instance, if the Service selects just that pod of a StatefulSet."""


class Backends:
    def __init__(self, cluster: Cluster, running: Mapping[str, Workload], workloads: Workloads) -> None:
        self._running, self._workloads = running, workloads
        self._operated = {name for names in cluster.unread.values() for name in names}
        self._namespaces = {each.namespace for each in running.values()}
        self._pod_labels: dict[tuple[str, str, str], list[Labels]] = defaultdict(list)
        for pod in cluster.all(Pod):
            self._pod_labels[pod.namespace, *pod.owner].append(pod.metadata.labels)
        services = {ServiceKey(each.namespace, each.name): each for each in cluster.all(Service)}
        self._selected = {key: self._select(service) for key, service in services.items()}
        for key, service in services.items():
            if alias := self.named(service.spec.external_name.lower().rstrip("."), key.namespace):
                self._selected[key] = self.of(alias)

    def of(self, key: ServiceKey) -> list[Backend]:
        """Empty if the Service leads to nothing that was given."""
        return self._selected.get(key, [])

    def named(self, host: str, namespace: str) -> ServiceKey | None:
        """Read `[POD.]SERVICE[.NAMESPACE[.svc[.DOMAIN]]]`."""
        labels = host.split(".")
        if "svc" in labels[2:4]:
            end = labels.index("svc", 2)
            key = ServiceKey(labels[end - 1], labels[end - 2])
            return key if all(re.fullmatch(r"[a-z0-9][-a-z0-9]{0,62}", each) for each in key) else None
        if len(labels) > 3:
            return None
        candidates = [ServiceKey(labels[-1], labels[-2])] if len(labels) > 1 else []
        if len(labels) == 1 or (len(labels) == 2 and labels[0][-1:].isdigit()):
            candidates.append(ServiceKey(namespace, labels[-1]))
        return next((each for each in candidates if self.is_known(each)), None)

    def is_known(self, key: ServiceKey) -> bool:
        return key in self._selected or self._is_operated(key)

    def _is_operated(self, key: ServiceKey) -> bool:
        """An operator makes its Services when it runs, and names them after its resource."""
        found = re.fullmatch(
            r"([-a-z0-9]+?)-(rw|ro|primary|master|headless|kafka-bootstrap|es-http|svc)", key.name
        )
        return bool(found and key.namespace in self._namespaces and found[1] in self._operated)

    def _select(self, service: Service) -> list[Backend]:
        selector = service.spec.selector
        here = {name: each for name, each in self._running.items() if each.namespace == service.namespace}
        lasting = {key: value for key, value in selector.items() if not _RUNTIME_LABEL.search(key)}
        for wanted in filter(None, (selector, lasting)):
            found = [
                backend
                for name, each in here.items()
                # A template that has the label, with another value, is not meant.
                if all(each.pod_labels.get(key, value) == value for key, value in selector.items())
                for backend in self._matching(name, each, wanted)
            ]
            if found:
                return found
        return []

    def _matching(self, name: str, workload: Workload, selector: Labels) -> list[Backend]:
        if selector.items() <= workload.pod_labels.items():
            return [Backend(name)]
        for pod in self._workloads.pod_names(workload):
            own = {
                "statefulset.kubernetes.io/pod-name": pod,
                "apps.kubernetes.io/pod-index": pod.split("-")[-1],
            }
            if selector.items() <= (workload.pod_labels | own).items():
                return [Backend(name, f"{workload.namespace}/{pod}")]
        seen = self._pod_labels[workload.namespace, workload.kind, workload.name]
        return [Backend(name)] if any(selector.items() <= labels.items() for labels in seen) else []
