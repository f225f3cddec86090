"""A draft from Kubernetes objects: the workloads, their dependencies, and their entry points."""

from collections.abc import Iterator, Mapping

from faultwatch.drafting.draft import Draft, Entry, NameAllocator, require_trees, slug
from faultwatch.drafting.heuristics import Link, add_needs, hosts_in
from faultwatch.drafting.kubernetes.objects import Cluster, ConfigMap, Route, Service, Workload
from faultwatch.drafting.kubernetes.workloads import Workloads
from faultwatch.drafting.targets import PrometheusServer

DEFAULT_PROMETHEUS = "http://127.0.0.1:9090"

_UNREAD_KINDS = {"Rollout", "DeploymentConfig", "ReplicationController", "Cluster", "Knative Service"}

_ObjectKey = tuple[str, str]
"""A namespace and a name."""


def from_kubernetes(cluster: Cluster, source: str, server: PrometheusServer | None) -> Draft:
    found = cluster.all(Workload)
    own = [each for each in found if each.namespace != "kube-system"] or found
    namespaces = sorted({each.namespace for each in own})
    draft = Draft(slug(namespaces[0]) if len(namespaces) == 1 else "cluster", source)
    _note_omissions(draft, cluster, server, left_out=len(found) - len(own))
    names = NameAllocator()
    workloads = Workloads(cluster, draft, names)
    running: dict[str, Workload] = {}
    for each in own:
        name = each.name if len(namespaces) == 1 else f"{each.name}.{each.namespace}"
        if workloads.replicas(each):
            running[names.allocate(name, each.kind.lower())] = each
        else:
            draft.notes.append(f"{name} is left out: it has no replicas")
    backends = _service_backends(cluster, running, names)
    settings = {(each.namespace, each.name): each.data for each in cluster.all(ConfigMap)}
    calls = {name: list(_called_services(each, settings, backends)) for name, each in running.items()}
    exposed = _exposed_services(cluster, backends)
    used = {
        name
        for key in [*exposed, *(key for each in calls.values() for key, _ in each)]
        for name in backends[key]
    }
    for name, workload in running.items():
        if workload.kind == "DaemonSet" and name not in used:
            draft.notes.append(f"{name} is left out: it is a DaemonSet that nothing is seen to call")
            continue
        draft.services[name], collector = workloads.service(workload)
        base = (server or PrometheusServer(DEFAULT_PROMETHEUS)).settings()
        draft.collectors.append(Entry(base | {"name": f"kubernetes-{name}"[:200]} | collector))
    _add_dependencies(draft, calls, backends, exposed, names)
    if draft.collectors:
        guess = "this Prometheus scrapes kube-state-metrics, for this cluster alone"
        draft.collectors[0].guesses.append(guess if server else f"{guess}; --prometheus gives another URL")
    if draft.hosts or draft.zones:
        draft.notes.append(
            "nodes and zones are not observed: a lost node would still count against pods that have left it"
        )
    return require_trees(draft, "it holds no Deployment or StatefulSet with replicas")


def _note_omissions(draft: Draft, cluster: Cluster, server: PrometheusServer | None, left_out: int) -> None:
    draft.notes += server.notes() if server else []
    if left_out:
        draft.notes.append("the namespace kube-system is left out")
    if cluster.repeated:
        draft.notes.append(
            f"these are given twice, and the last one counts: {', '.join(sorted(cluster.repeated))}"
        )
    if unread := sorted(cluster.other_kinds & _UNREAD_KINDS):
        draft.notes.append(f"objects of these kinds are not read: {', '.join(unread)}")
    draft.notes.append("addresses that are kept in Secrets or in code are not seen; add those needs by hand")


def _service_backends(
    cluster: Cluster, running: Mapping[str, Workload], names: NameAllocator
) -> dict[_ObjectKey, list[str]]:
    """For each Service, the workloads that it selects; if none, a name for what it leads to."""
    backends = {}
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
        backends[service.namespace, service.name] = selected or [names.allocate(outside, "service")]
    return backends


def _settings(
    workload: Workload, config_maps: Mapping[_ObjectKey, Mapping[str, str | None]]
) -> Iterator[tuple[str, str | None]]:
    spec = workload.spec.template.spec
    whole_maps = [volume.config_map for volume in spec.volumes]
    for container in spec.containers:
        whole_maps += [source.config_map_ref for source in container.env_from]
        yield "its command", " ".join(container.command + container.args)
        for variable in container.env:
            key_ref = variable.value_from.config_map_key_ref
            yield (
                variable.name,
                config_maps.get((workload.namespace, key_ref.name), {}).get(key_ref.key)
                if key_ref
                else variable.value,
            )
    for reference in filter(None, whole_maps):
        yield from config_maps.get((workload.namespace, reference.name), {}).items()


def _called_services(
    workload: Workload,
    config_maps: Mapping[_ObjectKey, Mapping[str, str | None]],
    backends: Mapping[_ObjectKey, list[str]],
) -> Iterator[tuple[_ObjectKey, str]]:
    """The Services that a workload's settings name, each with the setting."""
    for key, value in _settings(workload, config_maps):
        for host in hosts_in(key, value or ""):
            if service := _service_named(host, workload.namespace, backends):
                yield service, key


def _service_named(host: str, namespace: str, backends: Mapping[_ObjectKey, list[str]]) -> _ObjectKey | None:
    """Read `[POD.]SERVICE[.NAMESPACE[.svc[.DOMAIN]]]`."""
    labels = host.split(".")
    if "svc" in labels[2:4]:
        labels = labels[: labels.index("svc", 2)]
    elif len(labels) > 3:
        return None
    candidates = [(labels[-1], labels[-2])] if len(labels) > 1 else []
    if len(labels) == 1 or (len(labels) == 2 and labels[0][-1:].isdigit()):
        candidates.append((namespace, labels[-1]))
    return next((each for each in candidates if each in backends), None)


def _exposed_services(cluster: Cluster, backends: Mapping[_ObjectKey, list[str]]) -> dict[_ObjectKey, str]:
    exposed = {
        (each.namespace, each.name): f"a Service of type {each.spec.type}"
        for each in cluster.all(Service)
        if each.spec.type in ("LoadBalancer", "NodePort")
    }
    for route in cluster.all(Route):
        exposed |= {key: f"the {route.kind} {route.name}" for key in route.backends() if key in backends}
    return exposed


def _add_dependencies(
    draft: Draft,
    calls: Mapping[str, list[tuple[_ObjectKey, str]]],
    backends: Mapping[_ObjectKey, list[str]],
    exposed: Mapping[_ObjectKey, str],
    names: NameAllocator,
) -> None:
    workloads = list(draft.services)
    links: dict[str, list[Link]] = {}
    groups: dict[_ObjectKey, str] = {}

    def model_service(key: _ObjectKey) -> str:
        """The name of the model's service that stands for a Kubernetes Service."""
        members = backends[key]
        if len(members) > 1 and key not in groups:
            name = groups[key] = names.allocate(f"{key[1]}.{key[0]}.svc", "service")
            draft.services[name] = Entry({}, ["any one of the workloads behind this Service is enough"])
            links[name] = [Link(member) for member in members]
        elif members[0] not in draft.services:
            guess = (
                "this Service selects no workload that was given, so it is one thing, which nothing observes"
            )
            draft.services[members[0]] = Entry({}, [guess])
        return groups.get(key, members[0])

    for name in workloads:
        others = [(key, setting) for key, setting in calls[name] if name not in backends[key]]
        links[name] = [Link(model_service(key), f"{setting} names it") for key, setting in others]
    entry_points = {model_service(key): why for key, why in exposed.items() if backends[key][0] in workloads}
    needed = add_needs(draft, links)
    for name in groups.values():
        draft.services[name].value = {"any_of": draft.services[name].value["needs"]}
    for name, why in entry_points.items():
        draft.add_tree(name, f"users reach it through {why}")
    for name in workloads:
        if name not in needed and name not in entry_points:
            draft.add_tree(name, "no other workload is seen to need this one, so it matters by itself")
