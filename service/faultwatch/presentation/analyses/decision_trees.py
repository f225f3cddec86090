"""A decision tree, with its best policy marked."""

from faultwatch.presentation.content import (
    HTML,
    Column,
    Content,
    Facts,
    Figure,
    Precision,
    Table,
    amount_column,
)
from faultwatch.presentation.drawing import branching
from faultwatch.presentation.drawing.branching import Branch
from faultwatch_models.analyses.decision_trees.analysis import DecisionTreeJson
from faultwatch_models.analyses.decision_trees.rollback import DecisionNodeJson
from faultwatch_models.formatting import format_percent

_MAX_ROWS = 48


def _diagram(top: DecisionNodeJson) -> Figure:
    """Level by level, until the rows run out; a node that is not opened shows its value."""
    root = Branch(top["node"] or "", HTML.amount(top["value"]), highlighted=True)
    waiting, rows, is_whole = [(root, top)], 1, True
    for line, node in waiting:
        branches = node["branches"]
        if not branches or (rows + len(branches) - 1 > _MAX_ROWS and line is not root):
            line.end, line.value = node["node"] or "", HTML.amount(node["value"])
            is_whole = is_whole and not branches
            continue
        line.node_type, rows = node["type"], rows + len(branches) - 1
        for branch in branches:
            chance = branch["probability"]
            below = f"worth {HTML.amount(branch['value'])}" if chance is None else format_percent(chance)
            cost = f", cost {HTML.amount(branch['cost'])}" if branch["cost"] else ""
            highlighted = line.highlighted and (bool(branch["chosen"]) or chance is not None)
            child = Branch(branch["name"] + cost, below, line.column + 1, highlighted=highlighted)
            line.children.append(child)
            waiting.append((child, branch["to"]))
    columns = 1 + max(line.column for line, _ in waiting)
    note = "Squares are decisions and circles are chances. The best policy is drawn thick."
    note += "" if is_whole else " Some branches are cut short, and end in their value."
    return Figure("Decision tree", branching.draw("Decision tree", root, [""] * columns), note)


def present(tree: DecisionTreeJson, precision: Precision) -> Content:
    unit = tree["unit"]
    facts: Facts = {
        "Choose": tree["choice"] or "",
        "At baseline": (tree["baseline_choice"] or "") if tree["changed"] else "",
        "Expected value": precision.amount(tree["value"], unit),
        "Worth of knowing all": precision.amount(tree["value_of_information"], unit),
    }
    policy = (
        [
            ", ".join(f"{step['node']} {step['branch']}" for step in rule["after"]),
            rule["decision"],
            rule["choose"],
        ]
        for rule in tree["policy"]
    )
    tables = [
        Table("Options", ["Option", amount_column("Expected value", unit)], tree["options"].items()),
        Table("Policy", ["After", "Decision", "Choose"], policy),
        Table(
            "Outcomes",
            [amount_column("Value", unit), Column("Probability", "percent", bar=True)],
            ([each["value"], each["probability"]] for each in tree["outcomes"]),
        ),
        Table(
            "Information", ["To know", amount_column("Is worth", unit)], (tree["information"] or {}).items()
        ),
    ]
    return Content(facts, tables, lambda: [_diagram(tree["tree"])])
