"""A draft from Kubernetes objects: the workloads, their dependencies, and their entry points."""

from collections.abc import Iterator, Mapping

from faultwatch.drafting.addresses import hosts_in
from faultwatch.drafting.draft import Draft, Entry, NameAllocator, require_trees, slug
from faultwatch.drafting.graph import Link, connect
from faultwatch.drafting.kubernetes.backends import Backends, ServiceKey
from faultwatch.drafting.kubernetes.cluster import Cluster
from faultwatch.drafting.kubernetes.objects import Pod, Route, Service, Workload
from faultwatch.drafting.kubernetes.policies import allowed_calls
from faultwatch.drafting.kubernetes.settings import Settings
from faultwatch.drafting.kubernetes.workloads import Workloads
from faultwatch.drafting.targets import PrometheusServer
from faultwatch_models.formatting import format_names

DEFAULT_PROMETHEUS = "http://127.0.0.1:9090"

_API_SERVER = ServiceKey("default", "kubernetes")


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
    calls = _Calls(cluster, running, Backends(cluster, running, workloads), names)
    used = {*calls.entrances, *(link.needs for links in calls.links.values() for link in links)}
    for name, workload in running.items():
        if workload.kind == "DaemonSet" and name not in used:
            draft.notes.append(f"{name} is left out: it is a DaemonSet that nothing is seen to call")
            continue
        draft.services[name], collector = workloads.service(workload)
        base = (server or PrometheusServer(DEFAULT_PROMETHEUS)).settings()
        draft.collectors.append(Entry(base | {"name": f"kubernetes-{name}"[:200]} | collector))
    called = {*calls.entrances, *(link.needs for name in draft.services for link in calls.links[name])}
    draft.services |= {name: entry for name, entry in calls.services.items() if name in called}
    connect(draft, calls.links, {name: each.image for name, each in running.items()}, calls.entrances, names)
    if draft.collectors:
        guess = "this Prometheus scrapes kube-state-metrics, for this cluster alone"
        draft.collectors[0].guesses.append(guess if server else f"{guess}; --prometheus gives another URL")
    if draft.hosts or draft.zones:
        draft.notes.append(
            "nodes and zones are not observed: a lost node would still count against pods that have left it"
        )
    hint = "it holds no Deployment or StatefulSet with replicas"
    return require_trees(draft, f"{hint}; for an operator's pods, use --follow" if cluster.unread else hint)


def _note_omissions(draft: Draft, cluster: Cluster, server: PrometheusServer | None, left_out: int) -> None:
    if server:
        draft.notes += server.notes()
    if left_out:
        draft.notes.append("the namespace kube-system is left out")
    if cluster.repeated:
        draft.notes.append(
            f"these are given twice, and the last one counts: {', '.join(sorted(cluster.repeated))}"
        )
    for kind, unread in sorted(cluster.unread.items()):
        draft.notes.append(
            f"{kind} {format_names(unread)}: this kind is not read, so any pods that it runs are left out"
        )
    given = {(each.namespace, each.kind, each.name) for each in cluster.all(Workload)}
    others = [
        f"{pod.namespace}/{pod.name}"
        for pod in cluster.all(Pod)
        if (pod.namespace, *pod.owner) not in given
        and not (pod.has_ended or pod.owner[0] == "Job" or pod.namespace == "kube-system")
    ]
    if others:
        draft.notes.append(
            f"these pods are left out, since no given workload owns them: {format_names(others)}"
        )
    draft.notes.append(
        "addresses in code, or in Secrets that were not given, are not seen; add those by hand"
    )


class _Calls:
    """What each workload calls, and what users call."""

    def __init__(
        self, cluster: Cluster, running: Mapping[str, Workload], backends: Backends, names: NameAllocator
    ) -> None:
        self._backends, self._names = backends, names
        self._standing_for: dict[ServiceKey, str] = {}
        self.services: dict[str, Entry] = {}
        """The model's services for Kubernetes Services that are not just one workload."""
        self.links: dict[str, list[Link]] = {name: [] for name in running}
        settings = Settings(cluster)
        for name, workload in running.items():
            self.links[name] += self._named_by(name, workload, settings)
        for name, link in allowed_calls(cluster, running):
            self.links[name].append(link)
        self.entrances = {
            self._link(key).needs: f"users reach it through {why}"
            for key, why in _exposed_services(cluster)
            if backends.of(key)
        }

    def _named_by(self, name: str, workload: Workload, settings: Settings) -> Iterator[Link]:
        for setting, value in settings.of(workload):
            for host in hosts_in(setting, value):
                key = self._backends.named(host, workload.namespace)
                if not key or (not self._backends.is_known(key) and settings.is_in_a_secret(host)):
                    continue
                if key != _API_SERVER and all(backend.workload != name for backend in self._backends.of(key)):
                    yield self._link(key)._replace(guess=f"{setting} names it")

    def _link(self, key: ServiceKey) -> Link:
        members = [Link(backend.workload, instance=backend.pod) for backend in self._backends.of(key)]
        if len(members) == 1:
            return members[0]
        if key not in self._standing_for:
            name = self._standing_for[key] = self._names.allocate(
                f"{key.name}.{key.namespace}.svc", "service"
            )
            if members:
                guess = "any one of the workloads behind this Service is enough"
                self.services[name] = Entry(
                    {"any_of": [each.instance or each.needs for each in members]}, [guess]
                )
                self.links[name] = members
            else:
                guess = "no workload that was given is behind this Service, so it is one thing, unobserved"
                self.services[name] = Entry({}, [guess])
        return Link(self._standing_for[key])


def _exposed_services(cluster: Cluster) -> Iterator[tuple[ServiceKey, str]]:
    for each in cluster.all(Service):
        if each.spec.type in ("LoadBalancer", "NodePort"):
            yield ServiceKey(each.namespace, each.name), f"a Service of type {each.spec.type}"
    for route in cluster.all(Route):
        yield from ((ServiceKey(*key), f"the {route.kind} {route.name}") for key in route.backends())
