"""The words for one node, the same in every format."""

from typing import NamedTuple

from faultwatch.presentation.drawing.fault_tree.outline import Node
from faultwatch.presentation.drawing.fault_tree.states import States
from faultwatch.presentation.drawing.fault_tree.symbols import WORDS
from faultwatch_models.formatting import format_count, format_number, format_percent

_DOMINANT = 0.5
_STATE_WORDS = {"idle": "", "maintenance": "maint.", "unknown": "no data"}


class Caption(NamedTuple):
    heading: str
    description: str
    symbol: str
    state: str
    left: str = ""
    right: str = ""
    """Beside the symbol."""
    remarks: tuple[str, ...] = ()

    def sentence(self) -> str:
        """All of it, uncut, for a tooltip or a screen reader."""
        state = "in maintenance" if self.left == _STATE_WORDS["maintenance"] else self.left
        return ". ".join(filter(None, (self.heading, self.description, state, self.right, *self.remarks)))


def caption(node: Node, states: States) -> Caption:
    if node.role == "rest":
        out = sum(states.out_beneath(key) > 0 for key in node.hidden)
        heading = format_count(len(node.hidden), "more input")
        return Caption(heading, "", "transfer", "idle", f"{out} out" if out else "")
    return _of_event(node, states) if node.role == "event" else _of_gate(node, states)


def _of_gate(node: Node, states: States) -> Caption:
    vertex, state = node.vertex, states.state(node.vertex.key)
    description, left = vertex.description, "true" * (state != "idle")
    if vertex.key == states.structure.top:
        description = description or states.risk.tree.definition.description or ""
    word = WORDS.get(vertex.symbol, "")
    if vertex.formula and vertex.formula.atleast:
        word = f"{vertex.formula.atleast} of {len(vertex.inputs)}"
    if node.role == "gate":
        return Caption(vertex.name, description, vertex.symbol, state, left, word)
    out, events = states.out_beneath(vertex.key), states.structure.beneath[vertex.key].bit_count()
    size = "repeated" if node.role == "repeated" else format_count(events, "event")
    return Caption(
        vertex.name or word,
        _glimpse(vertex.key, states) or description,
        "transfer",
        state,
        f"{out} out" if out else left,
        size,
    )


def _glimpse(gate: str, states: States) -> str:
    """Folding must not hide the event that matters."""
    event = states.foremost(gate) if states.interest(gate) >= (0, _DOMINANT) else None
    if event is None:
        return ""
    harm, share = states.interest(event)
    return f"Out: {event}" if harm else f"{event} is {share:.0%} of the risk"


def _of_event(node: Node, states: States) -> Caption:
    vertex, model = node.vertex, states.risk.tree.model
    key, state = vertex.key, states.state(vertex.key)
    if vertex.symbol == "constant":
        return Caption(
            vertex.name or "constant", vertex.description, "constant", state, "", str(state != "idle").lower()
        )
    component, uses = model.component_of(key), states.structure.uses[key]
    remarks = {
        f"Shared by {uses} gates": uses > 1,
        f"On its own; the causes that it shares in group {states.groups.get(key)} come on top": key
        in states.groups,
        "A step of an attack, with its cost": model.events[key].cost is not None,
        "A single point of failure now": key in states.single,
    }
    return Caption(
        key if component in key else f"{key} · {component}",
        vertex.description,
        "conditioning" if _is_condition(node) else vertex.symbol,
        state,
        _STATE_WORDS.get(state, state),
        "" if key in states.true else _figure(key, states),
        tuple(remark for remark, applies in remarks.items() if applies),
    )


def _figure(event: str, states: States) -> str:
    if (cost := states.risk.tree.model.events[event].cost) is not None:
        return format_number(cost)
    probability = states.probabilities.get(event)
    return "" if probability is None else format_percent(probability) + "+" * (event in states.groups)


def _is_condition(node: Node) -> bool:
    formula = node.parent.vertex.formula if node.parent else None
    return formula is not None and formula.condition == node.vertex.key and node.vertex.symbol == "basic"
