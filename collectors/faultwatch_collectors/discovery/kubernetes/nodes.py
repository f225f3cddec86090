"""A cluster's nodes, and their zones."""

import re
from typing import NamedTuple

from faultwatch_collectors.discovery.conventions import status_of_place
from faultwatch_collectors.discovery.kubernetes.series import ORIGIN, ZONE_LABELS, Objects
from faultwatch_collectors.discovery.queries import is_name
from faultwatch_models.inventory import Node, Zone
from faultwatch_models.status.condition import Status

# aws:///eu-west-1a/i-0abc and gce://project/europe-west1-b/name. Other providers' ids hold no zone.
_PROVIDER_ZONE = re.compile(r"(?:aws|gce)://[^/]*/([a-z0-9-]+)/")


class Machines(NamedTuple):
    nodes: dict[str, Node]
    zones: dict[str, Zone]
    notes: list[str]


def read_nodes(objects: Objects, now: float, start_time: float) -> Machines:
    found = Machines({}, {}, [])
    ready = objects["node_ready"]
    names = {*ready, *objects["node"], *(row.get("node") for row in objects["pod"].values())} - {""}
    in_use = {row.get("node") for pod, row in objects["pod"].items() if _would_be_drained(objects, pod)}
    for name in sorted(filter(is_name, names)):
        status, detail = Status.UNKNOWN, None
        if name in ready and ready[name].value == 1:
            status = Status.UP
        elif _is_new(objects, name, now - start_time):
            continue
        elif name in objects["cordoned"] and name not in in_use:
            status, detail = Status.MAINTENANCE, "drained and stopped"
        elif name in ready:
            status, detail = Status.DOWN, "not ready"
        elif ready:
            status, detail = Status.DOWN, "pods are bound to it, but the cluster does not list it"
        found.nodes[name] = Node(
            origin=ORIGIN,
            status=status,
            detail=detail,
            zone=_zone(objects, name),
            cordoned=name in objects["cordoned"],
        )
    for zone in sorted({node.zone for node in found.nodes.values() if node.zone}):
        statuses = [node.status for node in found.nodes.values() if node.zone == zone]
        found.zones[zone] = Zone(origin=ORIGIN, status=status_of_place(statuses))
    if names and not ready:
        found.notes.append(
            "kube-state-metrics lists no nodes, so their loss shows only when their pods are unready"
        )
    if unplaced := [name for name, node in found.nodes.items() if not node.zone]:
        found.notes.append(
            f"the zone of {len(unplaced)} of {len(found.nodes)} nodes is not known, "
            "so its loss is not modelled; "
            "start kube-state-metrics with --metric-labels-allowlist=nodes=[topology.kubernetes.io/zone]"
        )
    return found


def _would_be_drained(objects: Objects, pod: str) -> bool:
    kind = objects["owner"].get(pod, objects["pod"][pod]).get("owner_kind", "created_by_kind")
    return kind not in ("DaemonSet", "Node") and pod not in objects["ended"]


def _is_new(objects: Objects, name: str, since: float) -> bool:
    """A node that is joining, and has not been ready yet, is no failure."""
    created = objects["node_created"].get(name)
    return created is not None and created.value > since and name not in objects["node_was_ready"]


def _zone(objects: Objects, name: str) -> str | None:
    if (labels := objects["node_labels"].get(name)) and is_name(zone := labels.get(*ZONE_LABELS)):
        return zone
    info = objects["node"].get(name)
    found = _PROVIDER_ZONE.match(info.get("provider_id")) if info else None
    return found[1] if found else None
