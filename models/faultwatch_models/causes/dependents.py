"""What goes down with components that are taken out, by the graph of needs as it is now."""

import heapq
from collections.abc import Iterable, Mapping, Set
from functools import cached_property, lru_cache

from faultwatch_models.causes.dependencies import Dependencies
from faultwatch_models.causes.services import Service, services_by_instance
from faultwatch_models.schema.needs import Graph, Ref, Rule, refs_in
from faultwatch_models.schema.sections.fields import reachable
from faultwatch_models.status.condition import Condition, Status

_CACHE_SIZE = 1024
_TAKEN_OUT = Condition(Status.DOWN, maintenance=True)

_Roots = frozenset[str] | None
"""None if it is not out. It can be out with no root, by a negation or a constant."""


class Dependents:
    """Many trees ask about the same windows, so answers are cached. Threads may share this."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.of = lru_cache(_CACHE_SIZE)(self._of)
        self.out_with = lru_cache(_CACHE_SIZE)(self._out_with)

    @cached_property
    def services(self) -> Mapping[str, Service]:
        """By instance, the service that it belongs to."""
        return services_by_instance(self.graph)

    @cached_property
    def _order(self) -> Dependencies:
        return Dependencies(self.graph, {})

    @cached_property
    def _out_unaided(self) -> list[Ref]:
        """The nodes that may be out while nothing that they need is."""
        return [ref for ref in self._order.rank if any(map(_holds_unaided, self._needs_of(ref)))]

    def _needs_of(self, ref: Ref) -> tuple[Ref | Rule, ...]:
        return self.graph[ref].needs if ref in self.graph else ()

    def _of(self, name: str) -> frozenset[str]:
        """A component, and all that need it: directly or not, and alone or as one of a choice."""
        return _reached([name], self._order.dependents)

    def needed_by(self, names: Iterable[str]) -> frozenset[str]:
        """These components, and all that they need: directly or not, and alone or as one of a choice."""
        return _reached(names, self._order.needed)

    def _out_with(self, names: frozenset[str]) -> frozenset[str]:
        """These components, and all that are left without something which they need."""
        return names.union(self.roots(dict.fromkeys(names, _TAKEN_OUT)))

    def roots(
        self,
        causes: Mapping[str, Condition],
        symptoms: Mapping[str, Condition] | None = None,
        *,
        degraded: bool = False,
    ) -> dict[str, frozenset[str]]:
        """For each component that these causes leave without something that it needs, those that do so.

        A need of a component's own status is unmet only by a cause, or by one of `symptoms`; if those are
        not given, all that is cut off is taken to be down. With `degraded`, a degraded cause is out too.
        """
        order, unmet = self._order, dict[Ref, frozenset[str]]()

        def has(condition: Condition, when: str) -> bool:
            if when == "maintenance":
                return condition.maintenance
            is_enough = condition.is_unwell and (degraded or when == "degraded")
            return is_enough or condition.maintenance or condition.health is Status.DOWN

        def of_ref(ref: Ref) -> _Roots:
            found = unmet.get(ref.node)
            if ref.when == "maintenance" or (
                ref.when and symptoms is not None and not has(symptoms.get(ref.name, Condition()), ref.when)
            ):
                found = None
            if not ref.model and ref.name in causes and has(causes[ref.name], ref.when):
                return frozenset([ref.name]).union(found or ())
            return found

        def of_need(need: Ref | Rule, cycle: Set[Ref]) -> _Roots:
            if isinstance(need, Ref):
                return of_ref(need)
            # Inside a cycle a negation has no settled value, so it explains nothing.
            if need.connective != "atleast" and any(ref.node in cycle for ref in refs_in(need.members)):
                return None
            out = [roots for each in need.members if (roots := of_need(each, cycle)) is not None]
            return frozenset[str]().union(*out) if need.holds(len(out)) else None

        waiting = {ref for name in causes for ref in order.dependents.get(Ref(name), ())}
        waiting.update(self._out_unaided)
        queue = sorted((order.rank[ref], ref) for ref in waiting)
        while queue:
            waiting.remove(ref := heapq.heappop(queue)[1])
            cycle = order.cycle_of(ref)
            out = [roots for need in self._needs_of(ref) if (roots := of_need(need, cycle)) is not None]
            # What is needed comes first, and in a cycle roots are only ever added, so this ends.
            if out and (found := frozenset[str]().union(*out)) != unmet.get(ref):
                unmet[ref] = found
                for dependent in set(order.dependents.get(ref, ())) - waiting:
                    waiting.add(dependent)
                    heapq.heappush(queue, (order.rank[dependent], dependent))
        others = ((ref.name, roots - {ref.name}) for ref, roots in unmet.items() if not ref.model)
        return {name: roots for name, roots in others if roots}


def _holds_unaided(need: Ref | Rule) -> bool:
    return isinstance(need, Rule) and need.holds(sum(map(_holds_unaided, need.members)))


def _reached(names: Iterable[str], edges: Mapping[Ref, Iterable[Ref]]) -> frozenset[str]:
    return frozenset(ref.name for ref in reachable(edges, map(Ref, names)) if not ref.model)
