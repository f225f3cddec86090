"""A tree as it was written, with a key for each gate and event. The compiled diagram has lost that shape."""

from collections import Counter
from typing import NamedTuple
from weakref import WeakKeyDictionary

from faultwatch_models import Model
from faultwatch_models.engine.leaves.expansion import expand
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.schema.gates import Formula


class Vertex(NamedTuple):
    key: str
    """Its name or, for a formula written in place, a key that no name can be."""
    name: str
    symbol: str
    """A gate's connective, `alias` for a gate that only names another, or an event's kind."""
    description: str = ""
    inputs: tuple[str, ...] = ()
    formula: Formula | None = None


class Structure:
    def __init__(self, model: Model, top: str) -> None:
        self.top = top
        self.vertices: dict[str, Vertex] = {}
        """Each comes after its inputs."""
        self.parents: dict[str, str] = {}
        """For each but the top, one gate that uses it."""
        self._read(model)
        is_ordered = any(vertex.symbol == "priority_and" for vertex in self.vertices.values())
        self.orders = expand(model).orders if is_ordered else {}
        """By the inputs of a priority-AND, the leaf that says whether they failed in that order."""
        self.uses = Counter(key for vertex in self.vertices.values() for key in vertex.inputs)
        self.bits = {key: 1 << at for at, key in enumerate(k for k in self.vertices if k in model.events)}
        self.event_mask: dict[str, int] = {}
        """For each, the `bits` of the events that it depends on."""
        for key, vertex in self.vertices.items():
            self.event_mask[key] = self.bits.get(key, 0)
            for each in vertex.inputs:
                self.event_mask[key] |= self.event_mask[each]

    def path_to(self, key: str) -> list[Vertex]:
        """The named gates on a way from the top down to this one."""
        keys = [key]
        while keys[-1] in self.parents:
            keys.append(self.parents[keys[-1]])
        return [self.vertices[each] for each in reversed(keys) if self.vertices[each].name or each == key]

    def _read(self, model: Model) -> None:
        """Without recursion, since a tree may be thousands of gates deep."""
        in_place: dict[str, Formula] = {}
        opened: dict[str, Vertex] = {}
        stack = [self.top]
        while stack:
            key = stack[-1]
            if key in opened:
                self.vertices.setdefault(stack.pop(), opened[key])
                continue
            vertex = opened[key] = _vertex(model, key, in_place)
            for each in reversed(vertex.inputs):
                self.parents.setdefault(each, key)
                stack.append(each)


def _vertex(model: Model, key: str, in_place: dict[str, Formula]) -> Vertex:
    if event := model.events.get(key):
        return Vertex(key, key, event.kind if event.house is None else "house", event.description or "")
    gate = in_place.get(key) or model.gates[key]
    if isinstance(gate, str):
        return Vertex(key, key, "alias", inputs=(gate,))
    inputs = []
    for index, operand in enumerate(gate.operands, 1):
        inputs.append(operand if isinstance(operand, str) else f" {key.strip()} {index}")
        if not isinstance(operand, str):
            in_place[inputs[-1]] = operand
    name = "" if key in in_place else key
    return Vertex(key, name, gate.connective, gate.description or "", tuple(inputs), gate)


_STRUCTURES = WeakKeyDictionary[CompiledTree, Structure]()


def structure_of(tree: CompiledTree) -> Structure:
    if tree not in _STRUCTURES:
        _STRUCTURES[tree] = Structure(tree.model, tree.definition.top)
    return _STRUCTURES[tree]
