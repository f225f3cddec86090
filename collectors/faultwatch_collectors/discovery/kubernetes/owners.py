"""Groups pods into workloads, by their owners."""

import re
from dataclasses import dataclass, field

from faultwatch_collectors.discovery.kubernetes.series import Objects

_SCALED_KINDS = ("Deployment", "StatefulSet", "DaemonSet", "ReplicationController")
_BATCH_KINDS = ("Job", "CronJob", "Workflow", "TaskRun")
_NO_OWNER = ("", "<none>")


@dataclass
class Workload:
    kind: str
    wanted: int | None = None
    pods: list[str] = field(default_factory=list)
    guess: bool = False


def read_workloads(objects: Objects) -> dict[str, Workload]:
    """By the name of each one's service. What runs to completion, or has ended, is in none."""
    found = {
        (kind, name): Workload(kind, max(round(row.value), 0))
        for kind in _SCALED_KINDS
        for name, row in sorted(objects[kind].items())
    }
    replica_sets: dict[tuple[str, str], int] = {}
    for name, row in objects["ReplicaSet"].items():
        if (key := _owner_of_replica_set(objects, name)) not in found:
            replica_sets[key] = replica_sets.get(key, 0) + round(row.value)
    # A ReplicaSet outlives its Deployment for a moment, and is no workload then.
    found |= {key: Workload(key[0], count) for key, count in replica_sets.items() if key[0] != "Deployment"}
    for pod in sorted(objects["pod"].keys() | objects["owner"].keys()):
        if pod in objects["ended"] or pod in objects["batch"]:
            continue
        key, guess = _owner(objects, pod)
        if key[0] in _BATCH_KINDS or (
            key not in found and key[0] in _SCALED_KINDS and pod in objects["deleted"]
        ):
            continue
        workload = found.setdefault(key, Workload(key[0]))
        workload.pods.append(pod)
        workload.guess |= guess
    named: dict[str, Workload] = {}
    for (kind, name), workload in found.items():
        named[f"{name} ({kind})" if name in named else name] = workload
    return named


def _owner(objects: Objects, pod: str) -> tuple[tuple[str, str], bool]:
    """Its kind and name, and whether that is a guess."""
    namespace = pod.partition("/")[0]
    if row := objects["owner"].get(pod):
        kind, name = row.get("owner_kind"), row.get("owner_name")
    else:
        kind, name = (objects["pod"][pod].get(label) for label in ("created_by_kind", "created_by_name"))
    if kind == "ReplicaSet":
        return _owner_of_replica_set(objects, f"{namespace}/{name}"), False
    if kind == "Node":
        return ("static pod", pod.removesuffix(f"-{name}")), False
    if kind not in _NO_OWNER:
        return (kind, f"{namespace}/{name}"), False
    if not objects["owner"]:
        # No owners are exported, so the names that controllers give to pods have to do.
        stem = pod.rpartition("-")[0]
        for kind, name in (("Deployment", stem.rpartition("-")[0]), ("DaemonSet", stem)):
            if name in objects[kind]:
                return (kind, name), True
        if re.search(r"-\d+$", pod):
            return ("StatefulSet", stem), True
    return ("Pod", pod), False


def _owner_of_replica_set(objects: Objects, name: str) -> tuple[str, str]:
    row, stem = objects["replica_set_owner"].get(name), name.rpartition("-")[0]
    if row and row.get("owner_kind") not in _NO_OWNER:
        return row.get("owner_kind"), f"{row.get('namespace')}/{row.get('owner_name')}"
    # Shards are scraped at different times, so a new pod may be listed before its ReplicaSet is.
    return ("Deployment", stem) if not row and stem in objects["Deployment"] else ("ReplicaSet", name)
