"""Makes a service of each workload, and tells routine change from failure."""

from collections.abc import Mapping
from typing import NamedTuple

from faultwatch_collectors.discovery.conventions import role_of, usual_minimum
from faultwatch_collectors.discovery.kubernetes.budgets import read_budgets
from faultwatch_collectors.discovery.kubernetes.nodes import Machines, read_nodes
from faultwatch_collectors.discovery.kubernetes.owners import Workload, read_workloads
from faultwatch_collectors.discovery.kubernetes.series import ORIGIN, Objects
from faultwatch_collectors.discovery.memory import KnownWorkload, Memory
from faultwatch_collectors.discovery.queries import is_name
from faultwatch_models.inventory import Instance, Inventory, Minimum, Role, Service
from faultwatch_models.inventory.layout import missing_instance
from faultwatch_models.schema.sections.requirements import must_be_up
from faultwatch_models.status.condition import Status

_MAX_PLACEHOLDERS = 1000


class Grace(NamedTuple):
    """How long routine change may take."""

    starting: float
    missing: float


def read_cluster(objects: Objects, memory: Memory, now: float, grace: Grace) -> Inventory:
    machines = read_nodes(objects, now, grace.starting)
    notes, workloads = list(machines.notes), read_workloads(objects)
    for name, workload in list(workloads.items()):
        if not all(map(is_name, (name, *workload.pods))):
            notes.append(
                f"the workload {name[:80]!r} is left out, since it or a pod has too long or odd a name"
            )
            del workloads[name]
    sizes = {name: len(each.pods) if each.wanted is None else each.wanted for name, each in workloads.items()}
    budgets = read_budgets(objects, sizes, memory, notes)
    reader = _Reader(objects, machines, now, grace)
    # What is there at the first run is not new.
    waking = now if memory.workloads else None
    memory.workloads = {
        name: memory.workloads.get(name) or KnownWorkload(waking_since=waking) for name in workloads
    }
    services = {}
    for name, workload in workloads.items():
        minimum = budgets.get(name) or usual_minimum(name, sizes[name], ORIGIN)
        services[name] = reader.service(name, workload, minimum, memory.workloads[name])
    if reader.counted:
        notes.append(
            f"kube-state-metrics lists no pods of {reader.counted} workloads, so they are only counted, "
            "and what their nodes take down is not modelled; export kube_pod_info and kube_pod_owner"
        )
    return Inventory(zones=machines.zones, nodes=machines.nodes, services=services, notes=tuple(notes))


def _role(name: str, workload: Workload) -> Role:
    """Nobody's users call the cluster's own parts, and a bare pod is mostly someone's experiment."""
    role = role_of(name)
    is_auxiliary = name.startswith("kube-system/") or workload.kind == "Pod"
    return "auxiliary" if role == "application" and is_auxiliary else role


class _Reader:
    def __init__(self, objects: Objects, machines: Machines, now: float, grace: Grace) -> None:
        self._objects, self._machines, self._now, self._grace = objects, machines, now, grace
        self.counted = 0

    def service(
        self, name: str, workload: Workload, minimum: Minimum | None, known: KnownWorkload
    ) -> Service:
        instances = {pod: self._pod(pod) for pod in workload.pods} or self._by_count(name, workload)
        wanted = workload.wanted
        staying = sum(not each.leaving for each in instances.values())
        # Until it is replaced, a pod that cannot end since its node is lost is the failure, and no routine.
        stuck = [pod for pod, each in instances.items() if each.leaving and each.status is Status.DOWN]
        for pod in stuck[: max((len(instances) if wanted is None else wanted) - staying, 0)]:
            instances[pod] = instances[pod].model_copy(update={"leaving": False})
            staying += 1
        scale = staying if wanted is None else wanted
        instances |= self._awaited(name, workload, scale - staying, known)
        if not self._can_wait(instances, scale, minimum, known):
            for pod, each in instances.items():
                if each.status is Status.MAINTENANCE and not each.leaving:
                    detail = f"{each.detail}, and too few others serve"
                    instances[pod] = each.model_copy(update={"status": Status.DOWN, "detail": detail})
        return Service(
            origin=ORIGIN,
            guess=workload.guess,
            kind=workload.kind,
            role=_role(name, workload),
            instances=instances,
            wanted=wanted,
            min_up=minimum,
        )

    def _pod(self, pod: str) -> Instance:
        """Maintenance is the status of what does not serve, and has not failed."""
        objects = self._objects
        name = objects["pod"][pod].get("node") if pod in objects["pod"] else ""
        node = self._machines.nodes.get(name)
        leaving, starting, detail = pod in objects["deleted"], False, None
        if node and node.status is Status.DOWN:
            status, detail = Status.DOWN, f"its node {name} is not ready"
        elif node and node.status is Status.MAINTENANCE:
            status, detail = Status.MAINTENANCE, f"its node {name} is drained and stopped"
        elif leaving:
            status, detail = Status.MAINTENANCE, "terminating"
        elif pod in objects["ready"] and objects["ready"][pod].value == 1:
            status = Status.UP
        elif self._is_starting(pod):
            status, detail, starting = Status.MAINTENANCE, "starting", True
        elif node and not objects["ready"]:
            status, detail = Status.UNKNOWN, "kube_pod_status_ready is not exported"
        else:
            status, detail = Status.DOWN, "not ready" if name else "not ready, and on no node"
        return Instance(
            status=status, detail=detail, node=name if node else None, starting=starting, leaving=leaving
        )

    def _is_starting(self, pod: str) -> bool:
        created = self._objects["created"].get(pod)
        ready = self._objects["ready"].get(pod)
        has_run = pod in self._objects["was_ready"] or pod in self._objects["restarted"]
        if ready and ready.value == 1:
            return False
        return created is not None and self._now - created.value < self._grace.starting and not has_run

    def _by_count(self, name: str, workload: Workload) -> dict[str, Instance]:
        """Where the series of pods are not exported, a workload's own count of those that are ready."""
        ready = self._objects[f"{workload.kind}_ready"].get(name)
        if self._objects["owner"] or ready is None or ready.value < 1:
            return {}
        self.counted += 1
        nodes = [name for name, node in self._machines.nodes.items() if node.status is Status.UP]
        instance = Instance(status=Status.UP, node=nodes[0] if len(nodes) == 1 else None, guess=True)
        return {
            f"{name}/replica-{n + 1}": instance for n in range(min(round(ready.value), _MAX_PLACEHOLDERS))
        }

    def _awaited(
        self, name: str, workload: Workload, short: int, known: KnownWorkload
    ) -> dict[str, Instance]:
        """The missing pods, while they may be about to be made. Later the model lists them as down."""
        if short <= 0:
            known.short_since = None
            return {}
        known.short_since = known.short_since or self._now
        # A StatefulSet makes the next pod only when the last has ended, or when the last is ready.
        ends = [row.value for pod in workload.pods if (row := self._objects["deleted"].get(pod))]
        if any(map(self._is_starting, workload.pods)):
            known.short_since = self._now
        if self._now - max([known.short_since, *ends]) >= self._grace.missing:
            return {}
        instance = Instance(status=Status.MAINTENANCE, detail="wanted, and not yet made", starting=True)
        return {missing_instance(name, n + 1): instance for n in range(min(short, _MAX_PLACEHOLDERS))}

    def _can_wait(
        self, instances: Mapping[str, Instance], scale: int, minimum: Minimum | None, known: KnownWorkload
    ) -> bool:
        """Whether enough pods serve while others start. One that is new or was scaled to zero needs none."""
        serving = sum(each.status is Status.UP for each in instances.values())
        needed = max(min(must_be_up(minimum.count, max(scale, 1)), scale), 1) if minimum else 1
        if scale == 0:
            known.waking_since = self._now
        elif serving >= needed:
            known.waking_since, known.needed = None, needed
        is_waking = known.waking_since is not None and self._now - known.waking_since < self._grace.starting
        # A scale-up may raise what is needed before the new pods can meet it.
        return is_waking or serving >= min(needed, known.needed or needed)
