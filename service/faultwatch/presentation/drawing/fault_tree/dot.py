"""A whole tree for Graphviz. What several gates use is one node, so shared dependencies stand out."""

from faultwatch.presentation.drawing.fault_tree.captions import caption
from faultwatch.presentation.drawing.fault_tree.outline import Node
from faultwatch.presentation.drawing.fault_tree.states import States
from faultwatch.presentation.drawing.markup import legal
from faultwatch.presentation.drawing.text_fitting import wrapped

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
    return f'"{legal(text).translate(_ESCAPES)}"'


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
        words = caption(Node(vertex, 0, role="gate" if vertex.inputs else "event"), states)
        label = [
            words.heading,
            *wrapped(words.description, 180, 11, 6),
            f"{words.right} {words.left}".strip(),
        ]
        fill = f', fillcolor="{_FILLS[words.state]}"' if words.state in _FILLS else ""
        text = _quoted("\n".join(filter(None, label)))
        lines.append(f"  n{number} [label={text}, shape={_SHAPES.get(vertex.symbol, 'box')}{fill}]")
        for order, each in enumerate(vertex.inputs, 1):
            remark = {"priority_and": str(order), "inhibit": "condition" * (order == 2)}.get(vertex.symbol)
            lines.append(f"  n{number} -> n{numbers[each]}" + (f" [label={remark}]" if remark else ""))
    return "\n".join([*lines, "}\n"])
