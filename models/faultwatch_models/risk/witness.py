"""What a tree's witness says now, and the event that stands for all that the model leaves out."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.results import Quantification
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.risk.causes import is_planned
from faultwatch_models.status.condition import Condition, Status


class UnexplainedRates(NamedTuple):
    """λ and μ, per second, of the outages that the model does not explain."""

    failure: float = 0.0
    repair: float = 1 / 3600

    @property
    def probability(self) -> float:
        return self.failure / (self.failure + self.repair)


class WitnessEvidence(NamedTuple):
    """What is known of a tree's witness beyond its condition."""

    rates: UnexplainedRates = UnexplainedRates()
    heard_up: float = -inf
    """When it last said that it is up, unless it had only just come back from an outage."""
    after_planned_work: bool = False
    """It went down with planned work, and is within the recovery margin of that work's end."""


class Verdict(NamedTuple):
    """How a witness bears on its tree."""

    down: bool = False
    """It sees an outage, planned or not, and the model has none that is as bad."""
    planned: bool = False
    unexplained: bool = False
    contradicted: bool = False
    causes: tuple[str, ...] = ()
    """What has the witness down: its causes, or else itself."""


def verdict_of(tree: CompiledTree, facts: Facts, evidence: WitnessEvidence, *, occurred: bool) -> Verdict:
    """`occurred` is what the model alone says. A witness that is down and stale is still down."""
    name = tree.definition.witness or ""
    condition = facts.conditions.get(name, Condition())
    if condition.health is Status.UP:
        is_fresh = not (condition.stale or condition.maintenance)
        heard_of = evidence.heard_up - tree.definition.witness_window
        return Verdict(contradicted=occurred and is_fresh and _was_down(tree, facts, heard_of))
    planned = is_planned(condition) or (evidence.after_planned_work and bool(condition.caused_by))
    if condition.health is not Status.DOWN or (planned and not condition.caused_by):
        # Work on the witness itself says nothing of the tree.
        return Verdict()
    if condition.caused_by and facts.forced and not (planned or occurred):
        # A failure among its causes changes nothing where the work alone has the tree down.
        planned = tree.holds(tree.state(replace(facts, observed=frozenset())))
    return Verdict(
        down=not occurred,
        planned=planned and not occurred,
        unexplained=not (occurred or condition.caused_by),
        causes=condition.caused_by or (name,),
    )


def _was_down(tree: CompiledTree, facts: Facts, time: float) -> bool:
    """Whether the model's present outage had begun before a time."""
    if not tree.forest.coherent:
        # With NOT, a repair may have begun it.
        changes = (facts.conditions[name].since for name in tree.triggers if name in facts.conditions)
        if any(since is not None and since >= time for since in changes):
            return False
    earlier = {event for event, since in facts.since.items() if since < time}
    return tree.holds(
        tree.state(replace(facts, observed=facts.observed & earlier, forced=facts.forced & earlier))
    )


def either(probability: float, other: float) -> float:
    """Of two independent events."""
    return other + (1 - other) * probability


def with_unexplained(live: Quantification, probability: float) -> Quantification:
    """The figures of the top event or an independent one of this probability."""
    if not probability:
        return live
    rest = 1 - probability
    return replace(
        live,
        probability=either(live.probability, probability),
        birnbaum=rest * live.birnbaum,
        if_true=probability + rest * live.if_true,
        if_false=probability + rest * live.if_false,
        lower=None if live.lower is None else either(live.lower, probability),
        reduction=None if live.reduction is None else rest * live.reduction,
    )
