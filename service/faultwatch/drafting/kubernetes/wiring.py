"""Which workloads there are, which calls which, and which ones users reach."""

from collections.abc import Iterator, Mapping

from faultwatch.drafting.draft import Draft, Entry, Names, require_services, slug
from faultwatch.drafting.heuristics import Link, add_needs, hosts_in
from faultwatch.drafting.kubernetes.objects import Cluster, ConfigMap, Route, Service, Workload
from faultwatch.drafting.kubernetes.workloads import Workloads
from faultwatch.drafting.targets import Server

USUAL_PROMETHEUS = "http://127.0.0.1:9090"

_RUN_PODS = {"Rollout", "DeploymentConfig", "ReplicationController", "Cluster", "Knative Service"}

_Key = tuple[str, str]
"""A namespace and a name."""


def from_kubernetes(cluster: Cluster, source: str, server: Server | None) -> Draft:
    found = cluster.all(Workload)
    own = [each for each in found if each.namespace != "kube-system"] or found
    namespaces = sorted({each.namespace for each in own})
    draft = Draft(slug(namespaces[0]) if len(namespaces) == 1 else "cluster", source)
    _note_omissions(draft, cluster, server, left_out=len(found) - len(own))
    names = Names()
    workloads = Workloads(cluster, draft, names)
    running: dict[str, Workload] = {}
    for each in own:
        name = each.name if len(namespaces) == 1 else f"{each.name}.{each.namespace}"
        if workloads.replicas(each):
            running[names.claim(name, each.kind.lower())] = each
        else:
            draft.notes.append(f"{name} is left out: it has no replicas")
    behind = _behind_services(cluster, running, names)
    settings = {(each.namespace, each.name): each.data for each in cluster.all(ConfigMap)}
    calls = {name: list(_calls(each, settings, behind)) for name, each in running.items()}
    reached = _reached_from_outside(cluster, behind)
    used = {
        name
        for key in [*reached, *(key for each in calls.values() for key, _ in each)]
        for name in behind[key]
    }
    for name, workload in running.items():
        if workload.kind == "DaemonSet" and name not in used:
            draft.notes.append(f"{name} is left out: it is a DaemonSet that nothing is seen to call")
            continue
        draft.services[name], collector = workloads.service(workload)
        base = (server or Server(USUAL_PROMETHEUS)).settings()
        draft.collectors.append(Entry(base | {"name": f"kubernetes-{name}"[:200]} | collector))
    _connect(draft, calls, behind, reached, names)
    if draft.collectors:
        guess = "this Prometheus scrapes kube-state-metrics, for this cluster alone"
        draft.collectors[0].guesses.append(guess if server else f"{guess}; --prometheus gives another URL")
    if draft.hosts or draft.zones:
        draft.notes.append(
            "nodes and zones are not observed: a lost node would still count against pods that have left it"
        )
    return require_services(draft, "it holds no Deployment or StatefulSet with replicas")


def _note_omissions(draft: Draft, cluster: Cluster, server: Server | None, left_out: int) -> None:
    draft.notes += server.notes() if server else []
    if left_out:
        draft.notes.append("the namespace kube-system is left out")
    if cluster.repeated:
        draft.notes.append(
            f"these are given twice, and the last one counts: {', '.join(sorted(cluster.repeated))}"
        )
    if unread := sorted(cluster.other_kinds & _RUN_PODS):
        draft.notes.append(f"objects of these kinds are not read: {', '.join(unread)}")
    draft.notes.append("addresses that are kept in Secrets or in code are not seen; add those needs by hand")


def _behind_services(
    cluster: Cluster, running: Mapping[str, Workload], names: Names
) -> dict[_Key, list[str]]:
    """For each Service, the workloads that it selects; if none, a name for what it leads to."""
    behind = {}
    for service in cluster.all(Service):
        selector = service.spec.selector.items()
        selected = [
            name
            for name, each in running.items()
            if selector
            and each.namespace == service.namespace
            and selector <= each.spec.template.metadata.labels.items()
        ]
        outside = f"{service.name}.{service.namespace}.svc"
        behind[service.namespace, service.name] = selected or [names.claim(outside, "service")]
    return behind


def _settings(
    workload: Workload, maps: Mapping[_Key, Mapping[str, str | None]]
) -> Iterator[tuple[str, str | None]]:
    spec = workload.spec.template.spec
    whole = [volume.config_map for volume in spec.volumes]
    for container in spec.containers:
        whole += [source.config_map_ref for source in container.env_from]
        yield "its command", " ".join(container.command + container.args)
        for variable in container.env:
            at = variable.value_from.config_map_key_ref
            yield (
                variable.name,
                maps.get((workload.namespace, at.name), {}).get(at.key) if at else variable.value,
            )
    for reference in filter(None, whole):
        yield from maps.get((workload.namespace, reference.name), {}).items()


def _calls(
    workload: Workload, maps: Mapping[_Key, Mapping[str, str | None]], behind: Mapping[_Key, list[str]]
) -> Iterator[tuple[_Key, str]]:
    """The Services that a workload's settings name, each with the setting."""
    for key, value in _settings(workload, maps):
        for host in hosts_in(key, value or ""):
            if service := _service_named(host, workload.namespace, behind):
                yield service, key


def _service_named(host: str, namespace: str, behind: Mapping[_Key, list[str]]) -> _Key | None:
    """Read `[POD.]SERVICE[.NAMESPACE[.svc[.DOMAIN]]]`."""
    labels = host.split(".")
    if "svc" in labels[2:4]:
        labels = labels[: labels.index("svc", 2)]
    elif len(labels) > 3:
        return None
    candidates = [(labels[-1], labels[-2])] if len(labels) > 1 else []
    if len(labels) == 1 or (len(labels) == 2 and labels[0][-1:].isdigit()):
        candidates.append((namespace, labels[-1]))
    return next((each for each in candidates if each in behind), None)


def _reached_from_outside(cluster: Cluster, behind: Mapping[_Key, list[str]]) -> dict[_Key, str]:
    reached = {
        (each.namespace, each.name): f"a Service of type {each.spec.type}"
        for each in cluster.all(Service)
        if each.spec.type in ("LoadBalancer", "NodePort")
    }
    for route in cluster.all(Route):
        reached |= {key: f"the {route.kind} {route.name}" for key in route.backends() if key in behind}
    return reached


def _connect(
    draft: Draft,
    calls: Mapping[str, list[tuple[_Key, str]]],
    behind: Mapping[_Key, list[str]],
    reached: Mapping[_Key, str],
    names: Names,
) -> None:
    workloads = list(draft.services)
    links: dict[str, list[Link]] = {}
    fronts: dict[_Key, str] = {}

    def front(key: _Key) -> str:
        """What stands for a Service in the model."""
        members = behind[key]
        if len(members) > 1 and key not in fronts:
            name = fronts[key] = names.claim(f"{key[1]}.{key[0]}.svc", "service")
            draft.services[name] = Entry({}, ["any one of the workloads behind this Service is enough"])
            links[name] = [Link(member) for member in members]
        elif members[0] not in draft.services:
            guess = (
                "this Service selects no workload that was given, so it is one thing, which nothing observes"
            )
            draft.services[members[0]] = Entry({}, [guess])
        return fronts.get(key, members[0])

    for name in workloads:
        others = [(key, setting) for key, setting in calls[name] if name not in behind[key]]
        links[name] = [Link(front(key), f"{setting} names it") for key, setting in others]
    entrances = {front(key): why for key, why in reached.items() if behind[key][0] in workloads}
    needed = add_needs(draft, links)
    for name in fronts.values():
        draft.services[name].value = {"any_of": draft.services[name].value["needs"]}
    for name, why in entrances.items():
        draft.watch(name, f"users reach it through {why}")
    for name in workloads:
        if name not in needed and name not in entrances:
            draft.watch(name, "no other workload is seen to need this one, so it matters by itself")
