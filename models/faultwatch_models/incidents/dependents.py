"""What goes down with components that are taken out, by the graph of needs."""

from collections.abc import Callable, Iterable, Set
from functools import lru_cache

from faultwatch_models.schema.needs import Graph, Ref, Rule

_KEPT = 1024


class Dependents:
    """Many trees ask about the same windows, so answers are cached. Threads may share this."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.of = lru_cache(_KEPT)(self._of)
        self.out_with = lru_cache(_KEPT)(self._out_with)
        self._needed_by: dict[Ref, list[Ref]] = {}
        for ref, node in graph.items():
            for needed in node.needed():
                self._needed_by.setdefault(needed, []).append(ref)

    def _of(self, name: str) -> frozenset[str]:
        """A component, and all that need it: directly or not, and alone or as one of a choice."""
        return self._spread([name], lambda _ref, _out: True)

    def _out_with(self, names: frozenset[str]) -> frozenset[str]:
        """These components, and all that are left without something which they need."""

        def is_unmet(need: Ref | Rule, out: Set[Ref]) -> bool:
            if isinstance(need, Ref):
                return need.name in names if need.when == "maintenance" else need.node in out
            # A negation could make the answer depend on the order, so only the trees' own gates weigh those.
            return need.connective == "atleast" and need.holds(
                sum(is_unmet(each, out) for each in need.members)
            )

        return self._spread(
            names, lambda ref, out: any(is_unmet(each, out) for each in self.graph[ref].needs)
        )

    def _spread(self, names: Iterable[str], follows: Callable[[Ref, Set[Ref]], bool]) -> frozenset[str]:
        pending = [Ref(name) for name in names]
        out = set(pending)
        for ref in pending:
            for dependent in self._needed_by.get(ref, ()):
                if dependent not in out and follows(dependent, out):
                    out.add(dependent)
                    pending.append(dependent)
        return frozenset(ref.name for ref in out if not ref.model)
