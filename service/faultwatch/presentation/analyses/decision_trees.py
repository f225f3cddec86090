"""A decision tree, with its best policy marked."""

from faultwatch.presentation.drawing import branching
from faultwatch.presentation.drawing.branching import Limb
from faultwatch.presentation.parts import Exhibit, Figure, Json, Table, number, percent, text, with_unit
from faultwatch_models.formatting import format_percent

_MOST_ROWS = 48


def _drawn(top: Json) -> Figure:
    """Level by level, until the rows run out; a node that is not opened shows its value."""
    root = Limb(top["node"] or "", with_unit(top["value"], None), marked=True)
    waiting, rows, is_whole = [(root, top)], 1, True
    for limb, node in waiting:
        branches = node["branches"]
        if not branches or (rows + len(branches) - 1 > _MOST_ROWS and limb is not root):
            limb.end, limb.figure = node["node"] or "", with_unit(node["value"], None)
            is_whole = is_whole and not branches
            continue
        limb.joint, rows = node["type"], rows + len(branches) - 1
        for branch in branches:
            is_choice = branch["probability"] is None
            below = (
                f"worth {with_unit(branch['value'], None)}"
                if is_choice
                else format_percent(branch["probability"])
            )
            cost = f", cost {with_unit(branch['cost'], None)}" if branch["cost"] else ""
            marked = limb.marked and (bool(branch["chosen"]) or not is_choice)
            child = Limb(branch["name"] + cost, below, limb.column + 1, marked=marked)
            limb.children.append(child)
            waiting.append((child, branch["to"]))
    columns = 1 + max(limb.column for limb, _ in waiting)
    note = "Squares are decisions and circles are chances. The best policy is drawn thick."
    note += "" if is_whole else " Some branches are cut short, and end in their value."
    return Figure("Decision tree", branching.draw("Decision tree", root, [""] * columns), note)


def exhibit(tree: Json) -> Exhibit:
    unit = tree["unit"]
    facts = {
        "Choose": tree["choice"] or "",
        "At baseline": tree["baseline_choice"] if tree["changed"] else "",
        "Expected value": with_unit(tree["value"], unit),
        "Worth of knowing all": with_unit(tree["value_of_information"], unit),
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
        Table("Options", [text("Option"), number("Expected value", unit)], tree["options"].items()),
        Table("Policy", [text("After"), text("Decision"), text("Choose")], policy),
        Table(
            "Outcomes",
            [number("Value", unit), percent("Probability", bar=True)],
            ([each["value"], each["probability"]] for each in tree["outcomes"]),
        ),
        Table(
            "Information", [text("To know"), number("Is worth", unit)], (tree["information"] or {}).items()
        ),
    ]
    return Exhibit(facts, [_drawn(tree["tree"])], tables)
