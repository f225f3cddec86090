"""Who calls whom, from OpenTelemetry's and Tempo's service graph, Istio and Linkerd."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from faultwatch_collectors.discovery.conventions import CLUSTER_LABELS
from faultwatch_collectors.discovery.queries import Row, by, selector, window


class Peer(NamedTuple):
    """One end of a call, as the telemetry names it."""

    name: str
    namespace: str = ""
    is_workload: bool = False
    """A mesh gives the name of a workload. Any other name has to be matched to one."""
    is_database: bool = False


class Traffic(NamedTuple):
    origin: str
    caller: Peer | None
    """None if the call came from outside."""
    callee: Peer
    requests: float
    failures: float


Ends = tuple[Peer | None, Peer]

_NOBODY = ("", "unknown")
_LINKERD_KINDS = ("deployment", "statefulset", "daemonset", "replicationcontroller")


def _namespace_labels(side: str) -> tuple[str, ...]:
    return f"{side}_k8s_namespace_name", f"{side}_service_namespace"


def _service_graph(row: Row) -> Ends | None:
    client, server, kind = row.get("client"), row.get("server"), row.get("connection_type")
    # A producer goes on working while its consumer is away.
    if server in _NOBODY or kind == "messaging_system":
        return None
    callee = Peer(server, row.get(*_namespace_labels("server")), is_database=kind == "database")
    if client in (*_NOBODY, "user"):
        return None, callee
    return Peer(client, row.get(*_namespace_labels("client"))), callee


def _istio(row: Row) -> Ends | None:
    source, workload = row.get("source_workload"), row.get("destination_workload")
    caller = (
        None if source in _NOBODY else Peer(source, row.get("source_workload_namespace"), is_workload=True)
    )
    if workload not in _NOBODY:
        return caller, Peer(workload, row.get("destination_workload_namespace"), is_workload=True)
    # No workload answered: the callee is outside the mesh, or has no pod that is ready.
    host = row.get("destination_service")
    return None if host in (*_NOBODY, "PassthroughCluster", "BlackHoleCluster") else (caller, Peer(host))


def _linkerd(row: Row) -> Ends | None:
    if not (source := row.get(*_LINKERD_KINDS)):
        return None
    caller = Peer(source, row.get("namespace"), is_workload=True)
    if workload := row.get(*(f"dst_{kind}" for kind in _LINKERD_KINDS)):
        return caller, Peer(workload, row.get("dst_namespace"), is_workload=True)
    if service := row.get("dst_service"):
        return caller, Peer(f"{service}.{row.get('dst_namespace')}.svc")
    return (caller, Peer(row.get("authority"))) if row.get("authority") else None


class _Telemetry(NamedTuple):
    """The series from which one kind of call graph is read."""

    origin: str
    labels: tuple[str, ...]
    ends: Callable[[Row], Ends | None]
    requests: tuple[str, str]
    """A metric and a matcher, as are the two below."""
    failures: tuple[tuple[str, str], ...]
    connections: tuple[str, str] | None = None


_OUTBOUND = 'direction="outbound"'
_GRAPHS = (
    _Telemetry(
        "service graph",
        ("client", "server", "connection_type", *_namespace_labels("client"), *_namespace_labels("server")),
        _service_graph,
        ("traces_service_graph_request_total", ""),
        (("traces_service_graph_request_failed_total", ""),),
    ),
    _Telemetry(
        "Istio",
        (
            "source_workload",
            "source_workload_namespace",
            "destination_service",
            "destination_workload",
            "destination_workload_namespace",
        ),
        _istio,
        ("istio_requests_total", ""),
        (
            ("istio_requests_total", 'response_code=~"5..|0"'),
            # Unknown, deadline exceeded, internal, unavailable and data loss, which come with HTTP 200.
            ("istio_requests_total", 'grpc_response_status=~"2|4|13|14|15"'),
        ),
        ("istio_tcp_connections_opened_total", ""),
    ),
    _Telemetry(
        "Linkerd",
        (
            "namespace",
            "authority",
            "dst_namespace",
            "dst_service",
            *_LINKERD_KINDS,
            *(f"dst_{kind}" for kind in _LINKERD_KINDS),
        ),
        _linkerd,
        ("response_total", _OUTBOUND),
        (("response_total", f'{_OUTBOUND},classification="failure"'),),
        ("tcp_open_total", _OUTBOUND),
    ),
)
ORIGINS = tuple(graph.origin for graph in _GRAPHS)


def expressions(scope: Sequence[str], seconds: float) -> dict[str, str]:
    def increase(series: tuple[str, str]) -> str:
        return f"increase({selector(*series, *scope)}{window(seconds)})"

    parts = {}
    for graph in _GRAPHS:
        labels = (*graph.labels, *CLUSTER_LABELS)
        # An edge counts for as long as its series is there, since traffic stops when a callee is down.
        listed = [selector(*series, *scope) for series in (graph.requests, graph.connections) if series]
        parts[f"{graph.origin} edges"] = " or ".join(by("count", labels, each) for each in listed)
        parts[f"{graph.origin} requests"] = by("sum", labels, increase(graph.requests)) + " > 0"
        parts[f"{graph.origin} failures"] = (
            by("sum", labels, " or ".join(map(increase, graph.failures))) + " > 0"
        )
    return parts


def read_traffic(origin: str, parts: Mapping[str, list[Row]], edges: Sequence[Row]) -> Iterator[Traffic]:
    graph = _GRAPHS[ORIGINS.index(origin)]
    requests, failures = (
        {
            frozenset(row.labels.items()): row.value
            for row in parts[f"{origin} {name}"]
            if math.isfinite(row.value)
        }
        for name in ("requests", "failures")
    )
    for row in edges:
        if ends := graph.ends(row):
            key = frozenset(row.labels.items())
            yield Traffic(origin, *ends, requests.get(key, 0), failures.get(key, 0))


def service_hosts(parts: Mapping[str, list[Row]]) -> dict[str, set[str]]:
    """The workloads that have answered for each Kubernetes Service, by `NAMESPACE/NAME`."""
    hosts: dict[str, set[str]] = {}
    for origin, read in (("Istio", _istio), ("Linkerd", _linkerd)):
        for row in parts[f"{origin} edges"]:
            if (ends := read(row)) and ends[1].is_workload:
                callee, name = ends[1], row.get("destination_service", "dst_service").partition(".")[0]
                hosts.setdefault(f"{callee.namespace}/{name}", set()).add(f"{callee.namespace}/{callee.name}")
    return hosts
