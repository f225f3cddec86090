"""The `attack_trees` section. The attack steps themselves are events with a `cost`."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from faultwatch_models.schema.sections.fields import Cost
from faultwatch_models.values import Name, Probability, Record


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


# Temporary: import these from where they are defined.
if TYPE_CHECKING:
    from faultwatch_models.schema.checks.attack_trees import tree_problems as tree_problems
    from faultwatch_models.schema.queries import sights_of as sights_of
else:

    def __getattr__(name):
        if name in ("sights_of", "tree_problems"):
            from faultwatch_models.schema.checks import attack_trees

            return getattr(attack_trees, name)
        raise AttributeError(name)
