"""The `attack_trees` section. The attack steps themselves are events with a `cost`."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from faultwatch_models.errors import Problem, unknown
from faultwatch_models.schema.gates import formulas
from faultwatch_models.schema.sections.chances import leaves_under, names_under, top_of
from faultwatch_models.schema.sections.fields import Cost
from faultwatch_models.values import Name, Probability, Record

if TYPE_CHECKING:
    from faultwatch_models.schema.model import Model


class AttackTree(Record):
    """A top event that an attacker works towards."""

    top: Name
    target: Annotated[Probability, Field(gt=0)] = 0.5
    """The probability that an attack must reach to count."""
    threshold: Cost | None = None
    """An alert is due while the cheapest such attack costs less than this."""
    attacker: Literal["as-written", "blind", "informed"] = "as-written"
    """What is seen before each step: what its `sees` lists, nothing, or every failure."""
    unit: str | None = None
    runbook: str | None = None
    description: str | None = None


def problems(model: "Model") -> Iterator[Problem]:
    for name, event in model.events.items():
        for index, seen in enumerate(event.sees):
            path = ("events", name, "sees", index)
            if seen not in model.events:
                yield Problem(unknown("event", seen, model.events), path)
            elif model.events[seen].cost is not None:
                yield Problem(f"{seen!r} is an attack step; only failures can be seen", path)


def sights_of(model: "Model", name: str) -> dict[str, frozenset[str]]:
    """Each step of an attack tree, with the failures that are seen before it."""
    tree = model.attack_trees[name]
    leaves = leaves_under(model, top_of(model, tree.top))
    sights = {
        leaf: frozenset(model.events[leaf].sees) for leaf in leaves if model.events[leaf].cost is not None
    }
    if tree.attacker == "as-written":
        return sights
    everything = frozenset(leaves).difference(sights).union(*sights.values())
    return dict.fromkeys(sights, everything if tree.attacker == "informed" else frozenset())


def tree_problems(model: "Model", tree: str) -> Iterator[Problem]:
    """An attacker does not forget: of any two steps, one must see all that the other does."""
    sights, names = sights_of(model, tree), names_under(model, top_of(model, model.attack_trees[tree].top))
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
