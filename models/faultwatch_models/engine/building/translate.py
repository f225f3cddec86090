"""From a model's names and formulas to a graph."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from faultwatch_models.engine.graph import Graph
from faultwatch_models.engine.leaves.expansion import Expansion
from faultwatch_models.schema.gates import Formula


class Translation(NamedTuple):
    graph: Graph
    events: tuple[str, ...]
    named: frozenset[str]
    """The events that the formulas name. The others are there because they depend on these."""
    coherent: bool
    """There is no NOT and no XOR, so that a failure never helps."""


def translate(expansion: Expansion, tops: Sequence[str | Formula]) -> Translation:
    """The part of a model below some tops. If it has both, a `degraded` event includes the `down` one."""
    translation = _translate(expansion, tops, {})
    if not expansion.down_events:
        return translation
    present = set(translation.events)
    included = {
        degraded: down
        for degraded in translation.named
        if (down := expansion.down_events.get(degraded)) and down in present
    }
    return _translate(expansion, tops, included) if included else translation


def _translate(
    expansion: Expansion, tops: Sequence[str | Formula], included: Mapping[str, str]
) -> Translation:
    """Uses no recursion, so depth is no limit."""
    gates, graph, coherent = expansion.model.gates, Graph(), True
    leaves: dict[str, int] = {}
    # A formula is known by its identity, as hashing it would walk all of it.
    literals: dict[str | int, int] = {}

    def leaf(event: str) -> int:
        dependence = expansion.dependences.get(event)
        if event not in leaves:
            for each in dependence.events if dependence else (event,):
                leaves[each] = graph.leaf(len(leaves))
        if dependence:
            return graph.any_of([leaves[each] for each in (event, *dependence.inputs(event))])
        return leaves[event]

    def gate(formula: Formula, inputs: list[int]) -> int:
        nonlocal coherent
        if formula.or_:
            return graph.any_of(inputs)
        if formula.atleast:
            return graph.at_least(formula.atleast, inputs)
        if formula.not_ is not None or formula.xor:
            coherent = False
            return graph.odd(inputs) if formula.xor else inputs[0] ^ 1
        if formula.priority_and:
            inputs.append(leaf(expansion.orders[formula.priority_and]))
        return graph.all_of(inputs) if formula.constant is None else int(formula.constant)

    stack: list[tuple[str | int, str | Formula, list[str | int] | None]] = []

    def visit(operands: Sequence[str | Formula]) -> list[str | int]:
        keys = [each if isinstance(each, str) else id(each) for each in operands]
        for key, each in zip(keys, operands, strict=True):
            if key in literals:
                continue
            if isinstance(each, str) and each not in gates:
                literals[key] = leaf(each)
                if down := included.get(each):
                    literals[down] = leaf(down)
                    literals[key] = graph.any_of([literals[key], literals[down]])
            else:
                stack.append((key, gates[each] if isinstance(each, str) else each, None))
        return keys

    top_keys = visit(tops)
    while stack:
        key, body, keys = stack.pop()
        if keys is not None:
            inputs = [literals[each] for each in keys]
            literals[key] = gate(body, inputs) if isinstance(body, Formula) else inputs[0]
        elif key not in literals:
            stack.append((key, body, keys := []))
            keys += visit((body,) if isinstance(body, str) else body.operands)
    graph.tops = tuple(literals[key] for key in top_keys)
    return Translation(graph, tuple(leaves), frozenset(leaves.keys() & literals.keys()), coherent)
