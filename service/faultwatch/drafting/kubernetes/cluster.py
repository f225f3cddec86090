"""Reads manifests into the objects of one cluster."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

from faultwatch.drafting.kubernetes.objects import (
    WORKLOADS,
    Autoscaler,
    Budget,
    ConfigMap,
    Namespace,
    NetworkPolicy,
    Object,
    Pod,
    Route,
    Secret,
    Service,
    Workload,
)
from faultwatch_models.errors import KeyPath, Problem
from faultwatch_models.formats.document import Document

_KINDS: dict[str, type[Object]] = {
    **dict.fromkeys(WORKLOADS, Workload),
    **dict.fromkeys(
        ("Ingress", "HTTPRoute", "GRPCRoute", "TCPRoute", "TLSRoute", "Route", "IngressRoute"), Route
    ),
    "Pod": Pod,
    "Node": Object,
    "Service": Service,
    "ConfigMap": ConfigMap,
    "Secret": Secret,
    "Namespace": Namespace,
    "PodDisruptionBudget": Budget,
    "NetworkPolicy": NetworkPolicy,
    "HorizontalPodAutoscaler": Autoscaler,
}

# Kubernetes's own groups, in which only these kinds keep pods running.
_BUILT_IN_API = re.compile(r"([a-z]+/|[\w.]+\.k8s\.io/)?v\w+")
# These have kinds of their own under the names of Kubernetes's.
_VENDORS = re.compile("knative|calico|kruise")
_BUILT_IN_OWNERS = ("ReplicationController", "ReplicaSet")

ObjectT = TypeVar("ObjectT", bound=Object)


@dataclass
class Cluster:
    objects: dict[type[Object], dict[tuple[str, str, str], Object]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    repeated: set[str] = field(default_factory=set)
    """Objects that were given twice, and differently. The last one counts."""
    unread: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """By kind, the names of objects that may keep pods running, such as an operator's resources."""

    def all(self, schema: type[ObjectT]) -> list[ObjectT]:
        return [each for each in self.objects[schema].values() if isinstance(each, schema)]


def read_cluster(documents: Iterable[Document], namespace: str) -> Cluster:
    """`namespace` is for objects that name none."""
    cluster = Cluster()
    for document in documents:
        for kind, path, data in _objects(document, document.data, ()):
            if kind not in _KINDS:
                if _may_run_pods(kind, data):
                    cluster.unread[kind].append(_name(data))
                continue
            found = document.parse(_KINDS[kind], path)
            metadata = found.metadata.model_copy(update={"namespace": found.metadata.namespace or namespace})
            found = found.model_copy(update={"metadata": metadata})
            known, key = cluster.objects[_KINDS[kind]], (kind, found.namespace, found.name)
            if known.get(key, found) != found:
                cluster.repeated.add(f"{kind} {found.name}")
            known[key] = found
    return cluster


def _may_run_pods(kind: str, data: dict[str, Any]) -> bool:
    if kind in _BUILT_IN_OWNERS:
        return not (isinstance(metadata := data.get("metadata"), dict) and metadata.get("ownerReferences"))
    return not _BUILT_IN_API.fullmatch(str(data.get("apiVersion", "v1")))


def _name(data: dict[str, Any]) -> str:
    metadata = data.get("metadata")
    return str(metadata.get("name", "unnamed"))[:253] if isinstance(metadata, dict) else "unnamed"


def _objects(document: Document, data: Any, path: KeyPath) -> Iterator[tuple[str, KeyPath, dict[str, Any]]]:
    if not isinstance(data, dict) or not isinstance(kind := data.get("kind"), str):
        raise document.error([Problem("this is no Kubernetes object, since it has no kind", path)])
    if kind.endswith("List") and isinstance(data.get("items"), list):
        for index, item in enumerate(data["items"]):
            yield from _objects(document, item, (*path, "items", index))
    elif kind in _KINDS and (vendor := _VENDORS.search(str(data.get("apiVersion")))):
        yield f"{vendor[0].title()} {kind}", path, data
    else:
        yield kind, path, data
