"""A whole tree for Graphviz. What several gates use is one node, so shared dependencies stand out."""

from faultwatch.presentation.drawing.fault_tree.labels import node_label
from faultwatch.presentation.drawing.fault_tree.outline import Node
from faultwatch.presentation.drawing.fault_tree.states import States
from faultwatch.presentation.drawing.markup import xml_safe
from faultwatch.presentation.drawing.text_fitting import wrap

_SHAPES = {
    "basic": "ellipse",
    "conditioning": "ellipse",
    "undeveloped": "diamond",
    "house": "house",
    "constant": "house",
    "inhibit": "hexagon",
}
_FILLS = {"down": "#fbdcdc", "maintenance": "#e6defa", "degraded": "#fdeec4"}
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n"})


def _quoted(text: str) -> str:
    """Graphviz reads backslashes and HTML entities even inside quotes."""
    return f'"{xml_safe(text).translate(_ESCAPES)}"'


def dot(states: States) -> str:
    vertices = states.structure.vertices
    numbers = {key: number for number, key in enumerate(reversed(vertices))}
    lines = [
        f"digraph {_quoted(states.risk.tree.name)} {{",
        '  node [fontname="sans-serif", fontsize=11, style=filled, fillcolor=white]',
        "  edge [dir=back]",
    ]
    for key, number in numbers.items():
        vertex = vertices[key]
        caption = node_label(Node(vertex, 0, role="gate" if vertex.inputs else "event"), states)
        label = [
            caption.heading,
            *wrap(caption.description, 180, 11, 6),
            f"{caption.right} {caption.left}".strip(),
        ]
        fill = f', fillcolor="{_FILLS[caption.state]}"' if caption.state in _FILLS else ""
        text = _quoted("\n".join(filter(None, label)))
        lines.append(f"  n{number} [label={text}, shape={_SHAPES.get(vertex.symbol, 'box')}{fill}]")
        for order, each in enumerate(vertex.inputs, 1):
            remark = {"priority_and": str(order), "inhibit": "condition" if order == 2 else ""}.get(
                vertex.symbol
            )
            lines.append(f"  n{number} -> n{numbers[each]}" + (f" [label={remark}]" if remark else ""))
    return "\n".join([*lines, "}\n"])
