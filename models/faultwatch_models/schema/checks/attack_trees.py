"""Checks on attack trees and their steps."""

from collections.abc import Iterator
from itertools import pairwise

from faultwatch_models.errors import Problem, unknown
from faultwatch_models.schema.gates import formulas
from faultwatch_models.schema.model import Model
from faultwatch_models.schema.queries import names_under, top_of, visible_failures


def problems(model: Model) -> Iterator[Problem]:
    for name, event in model.events.items():
        for index, seen in enumerate(event.sees):
            path = ("events", name, "sees", index)
            if seen not in model.events:
                yield Problem(unknown("event", seen, model.events), path)
            elif model.events[seen].cost is not None:
                yield Problem(f"{seen!r} is an attack step; only failures can be seen", path)


def tree_problems(model: Model, tree: str) -> Iterator[Problem]:
    """An attacker does not forget: of any two steps, one must see all that the other does."""
    sights, names = (
        visible_failures(model, tree),
        names_under(model, top_of(model, model.attack_trees[tree].top)),
    )
    gates = (model.gates[name] for name in names if name in model.gates)
    if not sights and not any(each.transfer for gate in gates for each, _ in formulas(gate)):
        message = "there is no attack step below this top; give an event a cost, as in phish: {cost: 2000}"
        yield Problem(message, ("attack_trees", tree, "top"))
    for earlier, later in pairwise(sorted(sights, key=lambda step: len(sights[step]))):
        if forgotten := sights[earlier] - sights[later]:
            yield Problem(
                f"what the steps of {tree!r} see must be nested, but {later!r} sees "
                f"{min(sights[later] - sights[earlier])!r} and not {min(forgotten)!r}, and {earlier!r} the "
                "reverse; let the later step see all that the earlier one does",
                ("events", later, "sees"),
            )
