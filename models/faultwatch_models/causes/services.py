"""The services that have several instances, and how many of those must be restored."""

from collections import Counter
from collections.abc import Set
from typing import NamedTuple

from faultwatch_models.schema.needs import Graph, Ref, Rule


class Service(NamedTuple):
    name: str
    """MODEL/NAME, if another service or a component has the same name."""
    instances: frozenset[str]
    needs: tuple[Ref | Rule, ...]

    def repairs_needed(self, out: Set[str]) -> int:
        """The fewest of these instances that must be restored for it to work; 0 if it does."""

        def repairs(need: Ref | Rule) -> int:
            if isinstance(need, Ref):
                return int(not need.model and need.name in out)
            costs = sorted(filter(None, map(repairs, need.members)))
            is_out = need.connective == "atleast" and need.holds(len(costs))
            return sum(costs[: len(costs) - need.least + 1]) if is_out else 0

        return sum(map(repairs, self.needs))


def services_by_instance(graph: Graph) -> dict[str, Service]:
    """An instance that several gates name belongs to the one with most instances."""
    members = {
        ref: frozenset(each.name for each in node.needed() if graph[each].kind == "instance")
        for ref, node in graph.items()
        if ref.model and node.kind == "service"
    }
    owners, owned = list[Ref](), set[str]()
    for ref in sorted(members, key=lambda ref: (-len(members[ref]), ref)):
        if len(members[ref]) > 1 and owned.isdisjoint(members[ref]):
            owners.append(ref)
            owned |= members[ref]
    uses, found = Counter(ref.name for ref in owners), dict[str, Service]()
    for ref in owners:
        is_unique = uses[ref.name] == 1 and Ref(ref.name) not in graph
        name = ref.name if is_unique else f"{ref.model}/{ref.name}"
        found |= dict.fromkeys(members[ref], Service(name, members[ref], graph[ref].needs))
    return found
