"""The text of a node, shared by SVG and DOT."""

from typing import NamedTuple

from faultwatch.presentation.drawing.fault_tree.outline import Node
from faultwatch.presentation.drawing.fault_tree.states import Blame, States
from faultwatch.presentation.drawing.fault_tree.symbols import WORDS
from faultwatch_models.formatting import format_count, format_names, format_number, format_percent

_DOMINANT = 0.5
_STATE_WORDS = {"idle": "", "maintenance": "maint.", "unknown": "no data"}


class Label(NamedTuple):
    heading: str
    description: str
    symbol: str
    state: str
    left: str = ""
    right: str = ""
    """Beside the symbol."""
    remarks: tuple[str, ...] = ()
    blame: Blame = ""

    def sentence(self) -> str:
        """All of it, uncut, for a tooltip or a screen reader."""
        state = "in maintenance" if self.left == _STATE_WORDS["maintenance"] else self.left
        return ". ".join(filter(None, (self.heading, self.description, state, self.right, *self.remarks)))


def node_label(node: Node, states: States) -> Label:
    if node.role == "rest":
        out = sum(states.failed_count(key) > 0 for key in node.hidden)
        heading = format_count(len(node.hidden), "more input")
        return Label(heading, "", "transfer", "idle", f"{out} out" if out else "")
    return _event_label(node, states) if node.role == "event" else _gate_label(node, states)


def _gate_label(node: Node, states: States) -> Label:
    vertex, state = node.vertex, states.state(node.vertex.key)
    description, left = vertex.description, "" if state == "idle" else "true"
    if vertex.key == states.structure.top:
        description = description or states.risk.tree.definition.description or ""
    word = WORDS.get(vertex.symbol, "")
    if vertex.formula and vertex.formula.atleast:
        word = f"{vertex.formula.atleast} of {len(vertex.inputs)}"
    if node.role == "gate":
        return Label(vertex.name, description, vertex.symbol, state, left, word)
    out, events = states.failed_count(vertex.key), states.structure.event_mask[vertex.key].bit_count()
    size = "repeated" if node.role == "repeated" else format_count(events, "event")
    return Label(
        vertex.name or word,
        _folded_summary(vertex.key, states) or description,
        "transfer",
        state,
        f"{out} out" if out else left,
        size,
    )


def _folded_summary(gate: str, states: States) -> str:
    """Names the dominant event below a folded gate, so that folding does not hide it."""
    severity, share = states.priority(gate)
    event = states.most_important_event(gate) if not severity and share >= _DOMINANT else None
    return f"{_event_name(event, states)} is {format_percent(share, 2)} of the risk" if event else ""


def _event_name(event: str, states: States) -> str:
    """Its component's name, and its own only where that says more."""
    component = states.risk.tree.model.component_of(event)
    if event == f"{component}_down":
        return component
    return event if component in event else f"{component} · {event}"


def _event_label(node: Node, states: States) -> Label:
    vertex, model = node.vertex, states.risk.tree.model
    key, state = vertex.key, states.state(vertex.key)
    if vertex.symbol == "constant":
        return Label(
            vertex.name or "constant", vertex.description, "constant", state, "", str(state != "idle").lower()
        )
    uses, blame, causes = states.structure.uses[key], states.blame(key), states.caused_by(key)
    remarks = {
        "A cause of other failures": blame == "cause",
        "Suspected as the cause of other failures": blame == "suspected",
        f"Shared by {uses} gates": uses > 1,
        f"On its own; the causes that it shares in group {states.groups.get(key)} come on top": key
        in states.groups,
        "A step of an attack, with its cost": model.events[key].cost is not None,
        "A single point of failure now": key in states.single_points,
    }
    return Label(
        _event_name(key, states),
        f"symptom of {format_names(causes, 2)}" if causes else vertex.description,
        "conditioning" if _is_condition(node) else vertex.symbol,
        state,
        _STATE_WORDS.get(state, state),
        "" if key in states.true else _figure(key, states),
        tuple(remark for remark, applies in remarks.items() if applies),
        blame,
    )


def _figure(event: str, states: States) -> str:
    if (cost := states.risk.tree.model.events[event].cost) is not None:
        return format_number(cost)
    probability = states.probabilities.get(event)
    return (
        "" if probability is None else format_percent(probability) + ("+" if event in states.groups else "")
    )


def _is_condition(node: Node) -> bool:
    formula = node.parent.vertex.formula if node.parent else None
    return formula is not None and formula.condition == node.vertex.key and node.vertex.symbol == "basic"
