"""The `attack_trees` section. The attack steps themselves are events with a `cost`."""

from typing import Annotated, Literal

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
