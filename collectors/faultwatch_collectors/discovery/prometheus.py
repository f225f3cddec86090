"""`type: prometheus`: finds a system from the series in a Prometheus, by two queries at one time."""

import json
from math import inf
from typing import Annotated

from pydantic import Field, StringConstraints, ValidationError

from faultwatch_collectors.collector import CannotTell, Context, Several
from faultwatch_collectors.discovery import calls, targets
from faultwatch_collectors.discovery.call_graph import Graph, Resolver, Scope, connect
from faultwatch_collectors.discovery.conventions import CLUSTER_LABELS, GATEWAYS
from faultwatch_collectors.discovery.jobs import read_jobs, without_pods
from faultwatch_collectors.discovery.kubernetes import exporters, series
from faultwatch_collectors.discovery.kubernetes.workloads import Grace, read_cluster
from faultwatch_collectors.discovery.memory import Memory, end_of_hour
from faultwatch_collectors.discovery.past import read_past
from faultwatch_collectors.discovery.queries import Answer, ask, one_of, require_one_cluster
from faultwatch_collectors.discovery.source import Source
from faultwatch_collectors.network.web import WebCollector
from faultwatch_collectors.patterns import Pattern
from faultwatch_models.inventory import Inventory, Service
from faultwatch_models.inventory.records import ErrorRatio
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.values import Duration, Name, PositiveDuration

_LabelName = Annotated[str, StringConstraints(pattern=r"^[a-zA-Z][a-zA-Z0-9_]*$")]


class PrometheusSource(Source, WebCollector):
    namespaces: Several[Name] = ()
    jobs: Several[Name] = ()
    match: dict[_LabelName, Name] = Field({})
    start_time: Duration = 300.0
    missing_time: Duration = 60.0
    max_age: PositiveDuration = 150.0
    error_window: PositiveDuration = 120.0
    harmless_warnings: Pattern | None = None

    @property
    def _scope(self) -> list[str]:
        return [f"{label}={json.dumps(value, ensure_ascii=False)}" for label, value in self.match.items()]

    async def recall(self, inventory: Inventory, context: Context) -> dict[str, list[ImportedHistory]]:
        return await read_past(self, context, inventory, self._scope, self.harmless_warnings)

    async def discover(self, context: Context) -> Inventory:
        scope = self._scope
        jobs = one_of("job", self.jobs)
        cluster_scope = scope if self.namespaces or not jobs else [*scope, jobs]
        parts = targets.expressions(scope, jobs, self.max_age)
        parts |= series.expressions(cluster_scope, self.namespaces, self.start_time)
        system = await ask(self, context, parts, self.harmless_warnings)
        # Series of calls are often pushed, and then lack the labels that scraping adds.
        loose = [
            one_of(label, (value, ""))
            for label, value in self.match.items()
            if label not in ("job", "instance")
        ]
        parts = calls.expressions(loose, self.error_window)
        traffic = await ask(self, context, parts, self.harmless_warnings, at=system.time)
        return await self.in_thread(lambda: self._read(system, traffic, context))

    def _read(self, system: Answer, traffic: Answer, context: Context) -> Inventory:
        try:
            memory = Memory.model_validate(context.state)
        except ValidationError:
            context.warn("the state that was stored under this name is another source's, and is dropped")
            memory = Memory()
        forget_after = self.forget_after or inf
        found, silent = targets.current_targets(
            system, memory, targets.TimeLimits(self.max_age, self.start_time, forget_after)
        )
        if self.namespaces and not self.jobs:
            found = [each for each in found if each.row.get(*targets.NAMESPACE_LABELS) in self.namespaces]

        cluster = None
        try:
            if (objects := exporters.current_objects(system, memory, self.max_age, forget_after)) is not None:
                cluster = read_cluster(
                    objects, memory, system.time, Grace(self.start_time, self.missing_time)
                )
                pods = (row for row in objects["pod"].values() if row.get("host_network") != "true")
                found = without_pods(found, {row.get("pod_ip") for row in pods}, memory)
        except exporters.ExporterSilent as reason:
            cluster, silent[series.ORIGIN] = Inventory(), str(reason)
            found = [each for each in without_pods(found, (), memory) if "kube-state" not in each.job]
        plain = read_jobs(found, cluster, memory)
        listed = cluster or Inventory()
        services, notes = plain.services | listed.services, [*listed.notes, *plain.notes]

        if series.ORIGIN in silent:
            graph = Graph([], {}, set())
            silent |= dict.fromkeys(
                memory.call_graphs, f"its names cannot be matched without {series.ORIGIN}"
            )
        else:
            listed_scope = Scope(cluster is not None, self.namespaces, bool(self.namespaces or self.jobs))
            graph = self._call_graph(traffic, services, listed_scope, memory, silent, notes)
        services = _with_entrances(
            graph.services | services, graph.entrances, memory, system.time, self.keep_calls
        )
        for name, health in graph.error_ratios.items():
            if services[name].entrance:
                ratio = ErrorRatio(**dict(health), window=self.error_window)
                services[name] = services[name].model_copy(update={"error_ratio": ratio})
        if not (services or silent or system.parts["scrapers"] or cluster):
            raise CannotTell("Prometheus has no targets; after a start, it takes some seconds to find them")
        notes += [
            f"Prometheus has no target of job {job!r}" for job in self.jobs if job not in memory.targets
        ]
        if listed.services or not silent:
            seen = {name.partition("/")[0] for name in services}
            seen |= {each.row.get(*targets.NAMESPACE_LABELS) for each in found}
            notes += [
                f"nothing runs in the namespace {name!r}" for name in self.namespaces if name not in seen
            ]
        context.state.clear()
        context.state.update(memory.model_dump(mode="json", exclude_defaults=True))
        return Inventory(
            zones=plain.zones | listed.zones,
            nodes=plain.nodes | listed.nodes,
            services=services,
            calls=tuple(graph.calls),
            silent=silent,
            notes=tuple(notes),
        )

    def _call_graph(
        self,
        answer: Answer,
        services: dict[str, Service],
        scope: Scope,
        memory: Memory,
        silent: dict[str, str],
        notes: list[str],
    ) -> Graph:
        """Adds to `silent` and `notes`."""
        traffic: list[calls.Traffic] = []
        for origin in calls.ORIGINS:
            edges = answer.parts[f"{origin} edges"]
            if memory.cluster:
                edges = [
                    row for row in edges if not row.cluster or memory.cluster in map(row.get, CLUSTER_LABELS)
                ]
            require_one_cluster(edges, origin)
            if edges:
                memory.call_graphs[origin] = end_of_hour(answer.time)
                traffic += calls.read_traffic(origin, answer.parts, edges)
            elif answer.time - memory.call_graphs.get(origin, -inf) < (self.forget_after or inf):
                silent[origin] = "Prometheus has none of its series"
            else:
                memory.call_graphs.pop(origin, None)
        resolver = Resolver(services, calls.service_hosts(answer.parts), memory.matched, traffic)
        graph = connect(services, traffic, resolver, scope)
        memory.matched = sorted(resolver.matched.union(memory.matched if silent else ()))
        notes += sorted(resolver.notes)
        if not memory.call_graphs and len(services) > 1:
            notes.append(
                "Prometheus has no call graph, so no service is known to need another; write their needs"
            )
        return graph


def _with_entrances(
    services: dict[str, Service], entered: set[str], memory: Memory, now: float, keep: float
) -> dict[str, Service]:
    """An entrance stays one for days, since its traffic may stop just when it is down."""
    recent = {name: seen for name, seen in memory.entrances.items() if now - seen < keep}
    memory.entrances = recent | dict.fromkeys(entered, end_of_hour(now))
    return {
        name: each.model_copy(update={"entrance": True})
        if each.role in ("application", "auxiliary") and (name in memory.entrances or GATEWAYS.search(name))
        else each
        for name, each in sorted(services.items())
    }
