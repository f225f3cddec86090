"""Makes a service of each job of plain targets, and finds the hosts and zones that they share."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from faultwatch_collectors.discovery.conventions import (
    HOST_EXPORTERS,
    HOST_LABELS,
    WITHOUT_PORT,
    ZONE_LABELS,
    role_of,
    status_of_place,
    usual_minimum,
)
from faultwatch_collectors.discovery.memory import Memory
from faultwatch_collectors.discovery.queries import is_name
from faultwatch_collectors.discovery.targets import ORIGIN, POD_LABELS, Target
from faultwatch_models.inventory import Instance, Inventory, Minimum, Node, Service, Zone
from faultwatch_models.status.condition import Status


def without_pods(targets: Sequence[Target], addresses: Collection[str], memory: Memory) -> list[Target]:
    """Leave out what kube-state-metrics accounts for. `addresses` are those of its pods."""
    pods = {each.name for each in targets if each.row.get(*POD_LABELS) or _address(each) in addresses}
    pods |= memory.exporters.keys()
    others = {each.job for each in targets if each.name not in pods}
    # A job stays one of pods, since a pod's target outlasts the pod by a scrape or two.
    jobs = {each.job for each in targets}
    memory.pod_jobs = sorted((jobs - others) | (jobs & set(memory.pod_jobs)))
    return [each for each in targets if each.name not in pods and each.job not in memory.pod_jobs]


def read_jobs(targets: Sequence[Target], cluster: Inventory | None, memory: Memory) -> Inventory:
    notes, jobs = [], defaultdict[str, list[Target]](list)
    for target in targets:
        if is_name(target.job) and is_name(target.name):
            jobs[target.job].append(target)
        else:
            notes.append(
                f"a target of job {target.job[:80]!r} is left out, since its labels make no valid name"
            )
    # What measures a machine is evidence on that machine, and no service that anyone needs.
    served = {job: each for job, each in jobs.items() if not HOST_EXPORTERS.fullmatch(job)}
    if not served and cluster is None:
        served = jobs
    places = _Places([each for job in jobs.values() for each in job if not each.is_probe], served, cluster)
    for job, each in served.items():
        if len(clusters := sorted({target.row.cluster for target in each})) > 1:
            notes.append(
                f"the job {job} is read as one service, though it spans {len(clusters)} clusters; "
                "to keep them apart, give each a source with its own match"
            )
        if any(target.is_probe and target.answers is Status.DOWN for target in each):
            notes.append(f"the prober of job {job} cannot be scraped, so what it probes is not observed")
    notes += places.notes
    established = set(memory.served_jobs).difference(memory.waking_jobs)
    memory.waking_jobs = sorted(
        job for job in served.keys() - established if all(target.is_new for target in served[job])
    )
    services = {job: _service(job, each, places, job in memory.waking_jobs) for job, each in served.items()}
    # A job that turns out to scrape pods is retired, since to vanish would be its failure.
    retired = set(memory.served_jobs).intersection(memory.pod_jobs)
    services |= {job: Service(origin=ORIGIN, kind="job", role=role_of(job), wanted=0) for job in retired}
    memory.served_jobs = sorted(served)
    return Inventory(
        zones=places.zones, nodes=places.nodes, services=services, notes=tuple(dict.fromkeys(notes))
    )


def _service(job: str, targets: Sequence[Target], places: "_Places", is_waking: bool) -> Service:
    is_probe = targets[0].is_probe
    others_serve = any(each.status is Status.UP for each in targets)
    instances = {}
    for each in targets:
        starting = each.is_new and (others_serve or is_waking) and not is_probe
        node, zone = (None, None) if is_probe else places.of(each)
        status, detail = (Status.MAINTENANCE, "starting") if starting else (each.status, each.detail)
        instances[each.name] = Instance(
            origin=each.origin, status=status, detail=detail, node=node, zone=zone, starting=starting
        )
    if is_probe:
        # What are probed are different things, and all of them are needed.
        minimum: Minimum | None = Minimum(count="all", origin=ORIGIN, guess=True)
    else:
        minimum = usual_minimum(job, len(targets), ORIGIN)
    # A prober's job is named after the prober, but stands for what it probes.
    role = "application" if is_probe else role_of(job)
    return Service(origin=ORIGIN, kind="job", role=role, instances=instances, min_up=minimum)


class _Places:
    """The hosts and zones that targets share. One that a single target has to itself would add nothing."""

    def __init__(
        self, scraped: Sequence[Target], served: Mapping[str, Sequence[Target]], cluster: Inventory | None
    ) -> None:
        self._cluster = cluster or Inventory()
        on_host, in_zone = defaultdict[str, list[Target]](list), defaultdict[str, list[Target]](list)
        for each in scraped:
            on_host[_host(each)].append(each)
            in_zone[each.row.get(*ZONE_LABELS)].append(each)
        self.zones = {
            name: Zone(origin=ORIGIN, guess=True, status=status_of_place([each.answers for each in members]))
            for name, members in in_zone.items()
            if is_name(name) and name not in self._cluster.zones and len(set(map(_host, members))) > 1
            if any(each.job in served for each in members)
        }
        self.nodes = {
            name: Node(
                origin=ORIGIN,
                guess=True,
                status=status_of_place([each.answers for each in members]),
                zone=min(filter(None, map(self._zone, members)), default=None),
            )
            for name, members in on_host.items()
            if is_name(name) and name not in self._cluster.nodes and len(members) > 1
            if any(each.job in served for each in members)
        }
        self.notes = [
            f"the targets at {name} are put on one host, though their zones differ: {', '.join(zones)}"
            for name in self.nodes
            if len(zones := sorted({each.row.get(*ZONE_LABELS) for each in on_host[name]} - {""})) > 1
        ]

    def of(self, target: Target) -> tuple[str | None, str | None]:
        """Its node, or else its zone."""
        host = _host(target)
        return (
            (host, None) if host in self.nodes or host in self._cluster.nodes else (None, self._zone(target))
        )

    def _zone(self, target: Target) -> str | None:
        zone = target.row.get(*ZONE_LABELS)
        return zone if zone in self.zones or zone in self._cluster.zones else None


def _address(target: Target) -> str:
    found = re.fullmatch(WITHOUT_PORT, target.row.get("instance"))
    return found[1] if found else ""


def _host(target: Target) -> str:
    return target.row.get(*HOST_LABELS) or _address(target)
