"""A tree's error budget: what is spent, what will be, and how long the present configuration may last.

A configuration begins with the first of the events that are true at present. Each stretch of it uses up
allowed time at the risk that held then, and an event that has ended does not count. What is left may be
negative.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from math import inf

from pydantic import Field
from typing_extensions import TypedDict

from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.forest import ROUNDING
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.availability import AchievedJson, achieved
from faultwatch_models.forecast.digests import Digest, DigestCache
from faultwatch_models.forecast.occurrence import ComponentHistory
from faultwatch_models.forecast.situation import Situation
from faultwatch_models.forecast.tree_history import TreeHistory, tree_history
from faultwatch_models.risk import assess, facts_of
from faultwatch_models.status.periods import Interval, Periods
from faultwatch_models.values import (
    DAY,
    PositiveDuration,
    Probability,
    Record,
    complement,
    finite,
    format_duration,
    format_time,
)

_MAX_STAGES = 16
_WELL_COVERED = 0.99


class BudgetPolicy(Record):
    """What the config file may say about error budgets."""

    period: PositiveDuration = Field(30 * DAY, description="The objective holds over this much of the past.")
    share: Probability = Field(
        0.1, description="The part of the budget that one configuration may put at risk."
    )


class BudgetJson(TypedDict):
    objective: float
    period_seconds: float
    budget_seconds: float
    spent_seconds: float
    remaining_seconds: float
    expected_seconds: float
    expected_remaining_seconds: float
    coverage: float
    allowed_seconds: float | None
    allowed_remaining_seconds: float | None
    configuration_since: str | None
    achieved: AchievedJson | None
    notes: list[str]


@dataclass(frozen=True)
class ErrorBudget:
    """In seconds."""

    objective: float
    period: float
    spent: float
    coverage: float
    """The share of the period for which the inputs were seen. What was not seen cannot have been counted."""
    expected: float
    """The downtime that is forecast."""
    allowed: float
    """How long the present configuration may last; infinite if it adds no risk."""
    allowed_left: float
    """The same, less what has been used since the first of the present events began. It may be negative."""
    since: float | None
    achieved: AchievedJson | None = None

    @property
    def total(self) -> float:
        return self.period * complement(self.objective)

    @property
    def remaining(self) -> float:
        return self.total - self.spent

    def to_json(self) -> BudgetJson:
        unseen = (
            f"the inputs were seen for {self.coverage:.1%} of the last {format_duration(self.period)}, "
            "so more may have been spent"
        )
        return {
            "objective": self.objective,
            "period_seconds": self.period,
            "budget_seconds": self.total,
            "spent_seconds": self.spent,
            "remaining_seconds": self.remaining,
            "expected_seconds": self.expected,
            "expected_remaining_seconds": self.remaining - self.expected,
            "coverage": self.coverage,
            "allowed_seconds": finite(self.allowed),
            "allowed_remaining_seconds": finite(self.allowed_left),
            "configuration_since": None if self.since is None else format_time(self.since),
            "achieved": self.achieved,
            "notes": [unseen] if self.coverage < _WELL_COVERED else [],
        }


def error_budget(
    tree: CompiledTree,
    situation: Situation,
    pasts: Mapping[str, ComponentHistory],
    expected_downtime: float,
    policy: BudgetPolicy | None = None,
    replaced_at: float = -inf,
    earlier_outages: Iterable[Interval] = (),
) -> ErrorBudget | None:
    """None for a tree with no objective. Allowed time is from the live view, and so from `scenario` alone.

    If this version of the tree replaced another, the outages until then are that one's.
    """
    if tree.definition.objective is None:
        return None
    policy, now = policy or BudgetPolicy(), situation.now
    history = tree_history(tree, DigestCache().of(tree.inputs, pasts), now - policy.period, now, replaced_at)
    return budget_from(history, situation, expected_downtime, policy, earlier_outages)


def budget_from(
    history: TreeHistory,
    situation: Situation,
    expected_downtime: float,
    policy: BudgetPolicy,
    earlier_outages: Iterable[Interval],
) -> ErrorBudget:
    """From the history, over the policy's period, of a tree that has an objective."""
    objective = history.tree.definition.objective
    assert objective is not None
    allowance = policy.share * policy.period * complement(objective)
    excess, used, since = _exposure(history.tree, situation, history.digests)
    allowed, left = (allowance / excess, (allowance - used) / excess) if excess else (inf, inf)
    periods = (history.periods.outages - Periods([(-inf, history.replaced_at)])) | Periods(earlier_outages)
    spent = periods.seconds_until(history.end) - periods.seconds_until(history.start)
    record = achieved(history, periods)
    return ErrorBudget(
        objective, policy.period, spent, history.coverage, expected_downtime, allowed, left, since, record
    )


def _exposure(
    tree: CompiledTree, situation: Situation, pasts: Mapping[str, Digest]
) -> tuple[float, float, float | None]:
    """Live less baseline; its integral as the present events came one by one; and when the first did.

    A further failure must not set the clock back, so each stage counts at its own risk.
    """
    facts = facts_of(tree, situation.scenario)
    if (witness := tree.definition.witness) and (risk := assess(tree, situation.scenario)).unexplained:
        since = min(situation.scenario.conditions[witness].since or inf, situation.now)
        return 1 - risk.baseline, (1 - risk.baseline) * (situation.now - since), since
    if not (facts.observed or facts.forced or facts.probabilities):
        return 0.0, 0.0, None
    baseline = tree.probability(tree.state(situation.scenario.baseline_facts))
    began = {
        event: _began(tree, event, facts, situation, pasts) for event in {*facts.observed, *facts.forced}
    }

    def excess(time: float) -> float:
        return excess_with(frozenset(event for event, since in began.items() if since <= time))

    @cache
    def excess_with(true: frozenset[str]) -> float:
        live = tree.probability(
            tree.state(replace(facts, observed=facts.observed & true, forced=facts.forced & true))
        )
        return live - baseline if live > baseline * (1 + ROUNDING) else 0.0

    stages = sorted({*began.values(), situation.now})
    # The oldest stages are joined, at the risk of the last of them.
    joined = max(len(stages) - _MAX_STAGES, 0)
    used = sum(excess(start) * (end - start) for start, end in pairwise(stages[joined:]))
    used += excess(stages[joined]) * (stages[joined] - stages[0]) if joined else 0.0
    return excess(inf), used, min(began.values(), default=None)


def _began(
    tree: CompiledTree, event: str, facts: Facts, situation: Situation, pasts: Mapping[str, Digest]
) -> float:
    began = min(facts.since.get(event, inf), situation.now)
    if event in facts.forced and event not in facts.since:
        component = tree.model.component_of(event)
        began = min(
            [began, *(start for start, end in situation.windows_of(component) if end > situation.now)]
        )
        for start, condition in reversed(pasts[component].past.spans if component in pasts else ()):
            if not condition.maintenance:
                break
            began = min(began, start)
    return began
