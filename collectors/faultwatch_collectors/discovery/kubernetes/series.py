"""The series of kube-state-metrics that are read, and their merging across replicas and shards."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from faultwatch_collectors.discovery.conventions import CLUSTER_LABELS
from faultwatch_collectors.discovery.queries import Answer, Row, by, one_of, selector, window

ORIGIN = "kube-state-metrics"
ZONE_LABELS = ("label_topology_kubernetes_io_zone", "label_failure_domain_beta_kubernetes_io_zone")
EXPORTER_LABELS = ("job", "instance", *CLUSTER_LABELS)
FAMILIES = {
    "pods": "kube_pod_info",
    "nodes": "kube_node_status_condition",
    "Deployments": "kube_deployment_spec_replicas",
    "ReplicaSets": "kube_replicaset_owner",
    "StatefulSets": "kube_statefulset_replicas",
    "DaemonSets": "kube_daemonset_status_desired_number_scheduled",
}
"""One metric for each kind of object, by which an exporter is known to be heard."""
WANTED_METRICS = {kind: FAMILIES[f"{kind}s"] for kind in ("Deployment", "StatefulSet", "DaemonSet")}
READY_METRICS = {
    "Deployment": "kube_deployment_status_replicas_available",
    "StatefulSet": "kube_statefulset_status_replicas_ready",
    "DaemonSet": "kube_daemonset_status_number_ready",
}

_OWNER = ("owner_kind", "owner_name")
_CONTROLLER = 'owner_is_controller!="false"'
_BUDGET = "poddisruptionbudget"
_IS_READY = 'condition="true"'


class _Series(NamedTuple):
    metric: str
    kind: str
    """The label that names its object."""
    labels: tuple[str, ...] = ()
    matcher: str = ""
    test: str = ""


# The largest come last, since each `or` goes over all that stands before it.
_SERIES = {
    "node": _Series("kube_node_info", "node", ("provider_id",)),
    "node_ready": _Series(FAMILIES["nodes"], "node", (), 'condition="Ready",status="true"'),
    "node_created": _Series("kube_node_created", "node"),
    "node_labels": _Series("kube_node_labels", "node", ZONE_LABELS),
    "cordoned": _Series("kube_node_spec_unschedulable", "node", test="== 1"),
    **{kind: _Series(metric, kind.lower()) for kind, metric in WANTED_METRICS.items()},
    "ReplicationController": _Series("kube_replicationcontroller_spec_replicas", "replicationcontroller"),
    "ReplicaSet": _Series("kube_replicaset_spec_replicas", "replicaset", test="> 0"),
    **{f"{kind}_ready": _Series(metric, kind.lower()) for kind, metric in READY_METRICS.items()},
    "budget_desired": _Series(f"kube_{_BUDGET}_status_desired_healthy", _BUDGET),
    "budget_expected": _Series(f"kube_{_BUDGET}_status_expected_pods", _BUDGET),
    "deleted": _Series("kube_pod_deletion_timestamp", "pod"),
    "ended": _Series("kube_pod_status_phase", "pod", (), 'phase=~"Succeeded|Failed"', "== 1"),
    "batch": _Series("kube_pod_restart_policy", "pod", (), 'type=~"Never|OnFailure"', "== 1"),
    "restarted": _Series("kube_pod_container_status_restarts_total", "pod", test="> 0"),
    "replica_set_owner": _Series(FAMILIES["ReplicaSets"], "replicaset", _OWNER, _CONTROLLER),
    "created": _Series("kube_pod_created", "pod"),
    "ready": _Series("kube_pod_status_ready", "pod", (), _IS_READY),
    "owner": _Series("kube_pod_owner", "pod", _OWNER, _CONTROLLER),
    "pod": _Series(
        FAMILIES["pods"], "pod", ("node", "pod_ip", "host_network", "created_by_kind", "created_by_name")
    ),
}
_DERIVED = {"was_ready": _SERIES["ready"], "node_was_ready": _SERIES["node_ready"]}

Objects = defaultdict[str, dict[str, Row]]
"""For each series, the row of each object, which is named `NAMESPACE/NAME` or is a node."""


def expressions(scope: Sequence[str], namespaces: Sequence[str], start_time: float) -> dict[str, str]:
    def select(series: _Series, form: str) -> str:
        limits = [""]
        if namespaces and series.kind != "node":
            limits = [f'{one_of("namespace", namespaces)},exported_namespace=""']
            limits.append(one_of("exported_namespace", namespaces))
        each = (form.format(selector(series.metric, series.matcher, limit, *scope)) for limit in limits)
        own = _own_labels(series)
        return by("max", [*EXPORTER_LABELS, *own, *(f"exported_{name}" for name in own)], " or ".join(each))

    parts = {
        f"family_{family}": by("max", EXPORTER_LABELS, f"timestamp({selector(metric, *scope)})")
        for family, metric in FAMILIES.items()
    }
    named = [
        selector("kube_namespace_created", f'{label}="kube-system"{rest}', *scope)
        for label, rest in (("namespace", ',exported_namespace=""'), ("exported_namespace", ""))
    ]
    parts["cluster_created"] = by("min", EXPORTER_LABELS, " or ".join(named))
    # The series of one pod or node is compared with its own past, so a namesake's past does not count.
    for name, series in _DERIVED.items():
        parts[name] = select(series, f"({{0}} == 0 and max_over_time({{0}}{window(start_time)}) == 1)")
    return parts | {name: select(series, f"({{0}} {series.test})") for name, series in _SERIES.items()}


def exporter_of(row: Row) -> str:
    return f"{row.get('job')}/{row.get('instance')}"


def objects_by_exporter(answer: Answer) -> defaultdict[str, Objects]:
    found = defaultdict[str, Objects](lambda: defaultdict(dict))
    for part, series in (_SERIES | _DERIVED).items():
        rows_of = defaultdict[str, list[Row]](list)
        for row in answer.parts[part]:
            rows_of[exporter_of(row)].append(row)
        for exporter, rows in rows_of.items():
            found[exporter][part] = _by_object(series, rows)
    return found


def merged(oldest_first: Sequence[Objects]) -> Objects:
    """All that is known of an object comes from the exporter that was scraped last, of those that list it."""
    whole: Objects = defaultdict(dict)
    taken = defaultdict[str, set[str]](set)
    for objects in reversed(oldest_first):
        listed = defaultdict[str, set[str]](set)
        for part, rows in objects.items():
            kind = (_SERIES.get(part) or _DERIVED[part]).kind
            whole[part].update({name: row for name, row in rows.items() if name not in taken[kind]})
            listed[kind].update(rows)
        for kind, names in listed.items():
            taken[kind] |= names
    return whole


def _own_labels(series: _Series) -> tuple[str, ...]:
    return (
        (series.kind, *series.labels) if series.kind == "node" else ("namespace", series.kind, *series.labels)
    )


def _by_object(series: _Series, rows: Sequence[Row]) -> dict[str, Row]:
    """Without `honor_labels`, a label that the target has too is renamed to `exported_...`."""
    present = {label for row in rows for label in row.labels}
    renamed = {name: f"exported_{name}" for name in _own_labels(series) if f"exported_{name}" in present}
    objects = {}
    for row in rows:
        if renamed:
            row = Row({**row.labels, **{name: row.get(new) for name, new in renamed.items()}}, row.value)
        name = row.get(series.kind)
        objects[name if series.kind == "node" else f"{row.get('namespace')}/{name}"] = row
    return objects
