"""The failures that a Prometheus has on record, from which a service's first rates are learned.

A failure is a time down between two times up of one pod or target. So a pod that starts or stops is none.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from faultwatch_collectors.collector import Context
from faultwatch_collectors.discovery.conventions import EXPORTER_UP_METRICS
from faultwatch_collectors.discovery.queries import Row, ask, by, duration, one_of, selector
from faultwatch_collectors.monitoring.prometheus_api import parse_series, send_query, whole_data
from faultwatch_collectors.network.web import WebCollector
from faultwatch_models.inventory import Inventory, Service
from faultwatch_models.status.imported import ImportedHistory, ImportedOutage
from faultwatch_models.status.periods import Periods
from faultwatch_models.values import DAY

PERIOD = 3 * DAY
STEP = 60

_POD = ("namespace", "pod", "exported_namespace", "exported_pod", "uid")
_TARGET = ("job", "instance")
_SUFFIXES = {"StatefulSet": 1, "DaemonSet": 1, "Deployment": 2}
"""How many parts a pod's name has after that of its workload. The longest name that fits is taken."""


async def read_past(
    client: WebCollector, context: Context, inventory: Inventory, scope: Sequence[str], harmless: str | None
) -> dict[str, list[ImportedHistory]]:
    """By service, the history of each instance that it has had."""
    found = defaultdict[str, list[ImportedHistory]](list)
    for health, down in _expressions(inventory, scope):
        steps = f"[{duration(PERIOD)}:{duration(STEP)}]"
        parts = {
            "first": f"min_over_time(timestamp({health} == 1){steps})",
            "last": f"max_over_time(timestamp({health} == 1){steps})",
            "steps": f"count_over_time(({health}){steps})",
        }
        answer = await ask(client, context, parts, harmless)
        # A subquery's steps are multiples of their length.
        end = answer.time - answer.time % STEP
        parameters = {"query": down, "start": f"{end - PERIOD:.0f}", "end": f"{end:.0f}", "step": str(STEP)}
        reply = await send_query(client, context, "/api/v1/query_range", parameters)
        series = parse_series(reply, whole_data(reply, context, harmless), instant=False)
        downs = {_key(labels): [time for time, _ in samples] for labels, samples in series}
        last, counts = ({_key(r.labels): r.value for r in answer.parts[part]} for part in ("last", "steps"))
        for row in answer.parts["first"]:
            key = _key(row.labels)
            if service := _service_of(row, inventory):
                found[service].append(_history(row.value, last[key], counts[key], downs.get(key, ())))
    return dict(found)


def _expressions(inventory: Inventory, scope: Sequence[str]) -> Iterator[tuple[str, str]]:
    """For pods and for targets: whether each is up, and which are down by a failure of their own."""
    services = inventory.services
    if any(service.kind in _SUFFIXES for service in services.values()):
        ready = by("max", _POD, selector("kube_pod_status_ready", 'condition="true"', *scope))
        # A job's pod may be named like one of a workload, as `web-migrate-x7k2p` is.
        batch = selector("kube_pod_info", 'created_by_kind="Job"', *scope)
        ready = f"({ready} unless on ({','.join(_POD)}) {batch})"
        lost = selector("kube_node_status_condition", 'condition="Ready",status="true"', *scope)
        cut_off = f"{selector('kube_pod_info', *scope)} and on (node, exported_node) {lost} == 0"
        yield ready, f"{ready} == 0 unless on ({','.join(_POD)}) ({cut_off})"
    if jobs := one_of("job", (name for name, service in services.items() if service.kind == "job")):
        # An exporter's word on its subject comes first, and a prober's own `up` says nothing of its subject.
        subjects = by("min", _TARGET, selector("", one_of("__name__", EXPORTER_UP_METRICS), jobs, *scope))
        probes = one_of("job", (name for name, each in services.items() if _is_probe(each)))
        answers = by("max", _TARGET, selector("up", jobs, probes.replace("=~", "!~", 1), *scope))
        up = f"({subjects} or {answers})"
        yield up, f"{up} == 0"


def _is_probe(service: Service) -> bool:
    return service.min_up is not None and service.min_up.count == "all"


def _key(labels: Mapping[str, str]) -> frozenset[tuple[str, str]]:
    return frozenset(labels.items())


def _service_of(row: Row, inventory: Inventory) -> str | None:
    if not (pod := row.get("exported_pod", "pod")):
        return row.get("job")
    for kind, suffixes in _SUFFIXES.items():
        name = f"{row.get('exported_namespace', 'namespace')}/{pod.rsplit('-', suffixes)[0]}"
        if name in inventory.services and inventory.services[name].kind == kind:
            return name
    return None


def _history(first: float, last: float, steps: float, downs: Iterable[float]) -> ImportedHistory:
    outages = Periods((time, time + STEP) for time in downs if first < time < last)
    # Time with no samples was not observed. Only its length is known, so it is taken off the start.
    start = max(first, last - steps * STEP)
    rows = tuple(ImportedOutage(began, ended) for began, ended in outages)
    return ImportedHistory(observed=((start, last),), outages=rows)
