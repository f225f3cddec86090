"""Decides whether kube-state-metrics is heard in full, and whether it speaks of one cluster."""

import heapq
import zlib
from collections.abc import Mapping

from faultwatch_collectors.collector import CannotTell
from faultwatch_collectors.discovery.kubernetes.series import (
    FAMILIES,
    Objects,
    exporter_of,
    merged,
    objects_by_exporter,
)
from faultwatch_collectors.discovery.memory import KnownExporter, Memory, end_of_hour
from faultwatch_collectors.discovery.queries import Answer, Row, require_one_cluster

_SAMPLE_SIZE = 16
_LISTINGS = ("pod", "node_ready", "Deployment", "StatefulSet", "DaemonSet", "replica_set_owner")
_SYNC_SECONDS = 60.0
"""An exporter that has just started answers before it has listed every kind of object."""


class ExporterSilent(Exception):
    """Some or all of kube-state-metrics cannot be heard, so what it lacks has not left."""


def current_objects(answer: Answer, memory: Memory, max_age: float, forget_after: float) -> Objects | None:
    """The cluster's objects, or None if there is no kube-state-metrics. May raise `ExporterSilent`."""
    now, scraped, families = answer.time, dict[str, float](), set[str]()
    fresh = []
    for family in FAMILIES:
        for row in answer.parts[f"family_{family}"]:
            if now - row.value <= max_age:
                fresh.append(row)
                families.add(family)
                scraped[exporter_of(row)] = max(row.value, scraped.get(exporter_of(row), 0))
    _require_one_cluster(
        fresh, [row for row in answer.parts["cluster_created"] if exporter_of(row) in scraped]
    )
    memory.exporters = {
        name: each for name, each in memory.exporters.items() if now - each.heard < forget_after
    }
    down = [row for row in answer.parts["up"] if row.value == 0]
    if not scraped:
        memory.exporter_changed = now if memory.exporters else None
        expected = [*memory.exporters, *(exporter_of(row) for row in down if "kube-state" in row.get("job"))]
        if expected:
            raise ExporterSilent(f"Prometheus has no recent scrape of {expected[0]}")
        if any(answer.parts[f"family_{family}"] for family in FAMILIES):
            raise ExporterSilent("its last scrape is older than max_age")
        memory.families = []
        return None

    by_exporter = objects_by_exporter(answer)
    objects = merged([by_exporter[name] for name in sorted(scraped, key=scraped.__getitem__)])
    if memory.exporters and scraped.keys() != memory.exporters.keys():
        _require_every_shard(memory, scraped, objects, now)
    jobs = {row.get("job") for row in fresh}
    if (siblings := [row for row in down if row.get("job") in jobs]) and _has_dangling_references(objects):
        raise ExporterSilent(f"the shard {exporter_of(siblings[0])} cannot be scraped")
    memory.exporters = {
        name: KnownExporter(
            heard=end_of_hour(at),
            objects=heapq.nsmallest(_SAMPLE_SIZE, _listed(by_exporter[name]), key=_name_hash),
        )
        for name, at in scraped.items()
    }
    has_restarted = memory.exporter_changed is not None and now - memory.exporter_changed < _SYNC_SECONDS
    if has_restarted and (lacking := sorted(set(memory.families) - families)):
        raise ExporterSilent(f"it has just started, and lists no {lacking[0]} yet")
    memory.families, memory.cluster = sorted(families), fresh[0].cluster
    return objects


def _require_every_shard(memory: Memory, scraped: Mapping[str, float], objects: Objects, now: float) -> None:
    """An exporter may go if another has taken its place, or reports what it did."""
    memory.exporter_changed = now
    if len(scraped) >= len(memory.exporters):
        return
    listed = _listed(objects)
    for name, known in memory.exporters.items():
        if name not in scraped and known.objects and listed.isdisjoint(known.objects):
            raise ExporterSilent(f"Prometheus has no recent scrape of the shard {name}")


def _listed(objects: Objects) -> set[str]:
    return {f"{part}:{name}" for part in _LISTINGS for name in objects[part]}


def _name_hash(name: str) -> int:
    return zlib.crc32(name.encode(errors="replace"))


def _has_dangling_references(objects: Objects) -> bool:
    """Whether an object refers to one that is not listed, as happens when a shard is missing."""
    replica_sets, nodes = objects["replica_set_owner"], objects["node_ready"]
    return any(
        row.get("owner_kind") == "ReplicaSet"
        and bool(replica_sets)
        and f"{row.get('namespace')}/{row.get('owner_name')}" not in replica_sets
        for row in objects["owner"].values()
    ) or any(nodes and row.get("node") and row.get("node") not in nodes for row in objects["pod"].values())


def _require_one_cluster(rows: list[Row], creation_times: list[Row]) -> None:
    require_one_cluster(rows, "kube-state-metrics")
    if len({row.value for row in creation_times}) > 1:
        exporters = ", ".join(sorted(map(exporter_of, creation_times)))
        raise CannotTell(
            f"kube-state-metrics reports several clusters, at {exporters}; give each a source of its own, "
            "with a label that tells them apart, as in match: {job: NAME}"
        )
