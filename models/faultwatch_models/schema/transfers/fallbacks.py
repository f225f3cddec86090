"""Makes each model's part of a tree react to a status as it would if it were not linked.

With no maintenance event, maintenance sets its down event. If another part brings the maintenance
event, this part takes the OR of both in place of its down event, and likewise of its degraded event.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass

from faultwatch_models.schema.gates import Formula, formulas, rewrite
from faultwatch_models.schema.model import Model
from faultwatch_models.schema.queries import names_under


@dataclass
class Fallbacks:
    root: Model
    models: Mapping[str, Model]
    gates: dict[str, str | Formula]
    """The linked gates, which are changed in place."""
    events: Collection[str]
    leaves: Mapping[tuple[str, str], str]
    """The linked event for each component and `when`."""
    linked_name: Callable[[str, str], str]
    """From a model's name and a name in it."""

    def preserve(self) -> None:
        root = self.root
        trees = {tree.top: list(self._parts(tree.top)) for tree in root.all_trees().values()}
        widened: set[tuple[str, str]] = set()
        done = -1
        # Trees share gates, so what is brought into one can reach another.
        while done < len(widened):
            done, linked = len(widened), root.model_copy(update={"gates": self.gates})
            for top, parts in trees.items():
                present = names_under(linked, top)
                for gates, own in parts:
                    for component, when in sorted(own):
                        missing = component, "maintenance"
                        if when != "never" and missing not in own and self.leaves.get(missing, "") in present:
                            leaf = self.leaves[component, when]
                            fresh = [gate for gate in gates if (gate, leaf) not in widened]
                            self._widen(fresh, leaf, self.leaves[missing])
                            widened.update((gate, leaf) for gate in fresh)

    def _parts(self, top: str) -> Iterator[tuple[list[str], set[tuple[str, str]]]]:
        """Each model's part of a tree: its gates as linked, and the component and `when` of its events."""
        pending: list[tuple[str, str, list[str]]] = [(self.root.name, top, [])]
        for model, start, callers in pending:
            source = self.models[model]
            below = names_under(source, start)
            gates = {
                self.linked_name(model, name): source.gates[name] for name in below if name in source.gates
            }
            events = ((name, source.events[name].when) for name in below if name in source.events)
            yield [*gates] or callers, {(source.component_of(name), when) for name, when in events}
            for name, gate in gates.items():
                for other, tree in (each.target for each, _ in formulas(gate) if each.transfer):
                    inner = self.models[other].all_trees()[tree].top
                    # A top that is an event stands in the gate that transfers to it.
                    part = other, inner, [name] if inner in self.models[other].events else []
                    if part not in pending:
                        pending.append(part)

    def _widen(self, gates: list[str], leaf: str, other: str) -> None:
        """In these gates, replace a leaf with the OR of itself and another."""
        name, either = f"{leaf} or {other}", Formula.model_validate({"or": [leaf, other]})
        while name in self.events or self.gates.setdefault(name, either) != either:
            name += "'"
        for gate in gates:
            self.gates[gate] = rewrite(self.gates[gate], lambda each: name if each == leaf else each)
