"""Which guessed numbers a saving rests on, and which number is most worth measuring.

Each number is varied over its credible interval or `error_factor`; failing those, tenfold for a guess and
threefold otherwise.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from faultwatch_models.engine.leaves.common_cause import SharedCauses
from faultwatch_models.formatting import format_downtime, format_number
from faultwatch_models.improvements.design import Design
from faultwatch_models.improvements.learned import Learned, scaled
from faultwatch_models.improvements.rates import numbers_of
from faultwatch_models.improvements.results import WorthMeasuringJson
from faultwatch_models.improvements.search import Outcome, Search
from faultwatch_models.learning.estimates import Estimate
from faultwatch_models.risk.witness import either
from faultwatch_models.schema.laws.lifetimes import YEAR

_GUESS_FACTOR = 10.0
_WRITTEN_FACTOR = 3.0
_FAILURES_FOR_EVIDENCE = 3
_MATERIAL_SHARE = 0.1
_MOST_NAMED = 5
_MOST_VARIED = 8


class Uncertain(NamedTuple):
    """Numbers that would be wrong together."""

    name: str
    what: str
    leaves: Sequence[str]
    low: float
    high: float
    """The ends of the plausible range, as factors."""
    doubt: str | None
    """Why it is a guess, if it is one."""
    group: str | None = None
    """Set if it is the beta of this group."""


class Guesses:
    def __init__(self, design: Design, estimates: Mapping[str, Estimate]) -> None:
        self._design, self._estimates = design, estimates
        self._numbers = [*self._rates(), *self._betas()]

    def rests_on(self, outcome: Outcome) -> list[str]:
        """The guesses whose own share of the downtime the step changes by a material part of its saving."""
        before, after = _shares(outcome.before), _shares(outcome.after)
        for heir, siblings in outcome.after.ancestors.items():
            after[siblings[0]] = after.get(siblings[0], 0.0) + after.pop(heir, 0.0)
        weights = {
            f"{each.what} ({each.doubt})": abs(_share(each, before) - _share(each, after))
            for each in self._numbers
            if each.doubt
        }
        material = [text for text, weight in weights.items() if weight >= _MATERIAL_SHARE * outcome.saving]
        return sorted(material, key=lambda text: -weights[text])[:_MOST_NAMED]

    def worth_measuring(self, search: Search, outcomes: Sequence[Outcome]) -> WorthMeasuringJson | None:
        """First a number that could change the best choice or the verdict, then by its effect on downtime."""
        design, shares = self._design, _shares(self._design)
        numbers = [each for each in self._numbers if _share(each, shares) > 0]
        numbers.sort(key=lambda each: -_share(each, shares) * (each.high - each.low))
        # A changed design of another nature is no rival of the best one.
        tiers = [search.rank(each.candidate, each.saving)[0] for each in outcomes]
        rivals = [each for each, tier in zip(outcomes, tiers, strict=True) if tier == tiers[0]]
        rivals = [each for each in rivals if each.step.learned is None]
        found = [self._varied(each, search, rivals) for each in numbers[:_MOST_VARIED]]
        if not found or design.bounds.upper == 0:
            return None
        return max(
            found,
            key=lambda each: (
                each["changes_verdict"] + each["changes_choice"],
                each["downtime_range"][1] - each["downtime_range"][0],
            ),
        )

    def _varied(self, number: Uncertain, search: Search, rivals: Sequence[Outcome]) -> WorthMeasuringJson:
        design, objective = self._design, self._design.tree.definition.objective
        ends, other = [], None
        for factor in (number.low, number.high):
            ends.append(_unavailability(design, number, factor))
            savings = [ends[-1] - _unavailability(each.after, number, factor) for each in rivals]
            ranks = [search.rank(each.candidate, s)[1] for each, s in zip(rivals, savings, strict=True)]
            if ranks and max(ranks) - ranks[0] > _MATERIAL_SHARE * abs(max(ranks)):
                other = rivals[ranks.index(max(ranks))]
        least, most = sorted(ends)
        changes_verdict = objective is not None and 1 - most < objective <= 1 - least
        summary = (
            f"Measure {number.what}: at {format_number(number.low, 2)} to {format_number(number.high, 2)} "
            f"times the figure used, the downtime is {format_downtime(least * YEAR)} to "
            f"{format_downtime(most * YEAR)} a year."
        )
        if changes_verdict:
            summary += " That decides whether the objective is met."
        if other:
            summary += f" It could put this first: {other.step.summary}."
        return {
            "target": number.name,
            "summary": summary,
            "downtime_range": [least * YEAR, most * YEAR],
            "changes_verdict": changes_verdict,
            "changes_choice": other is not None,
        }

    def _rates(self) -> Iterator[Uncertain]:
        design = self._design
        for numbers in numbers_of(design):
            events = [design.model.events[name] for name in numbers.events]
            first = events[0]
            if not first.takes_error_factor and first.distribution is None:
                continue
            doubt = "a default" if not first.has_law else "a guess" if any(e.guess for e in events) else None
            high = first.error_factor or (_GUESS_FACTOR if doubt else _WRITTEN_FACTOR)
            low = 1 / high
            if estimate := self._estimates.get(numbers.events[0]):
                failures = max(estimate.evidence.failures, estimate.pool.failures)
                if failures >= _FAILURES_FOR_EVIDENCE:
                    low, high = (
                        end / estimate.long_run_probability for end in estimate.probability_interval()
                    )
                    doubt = None
                elif doubt or failures:
                    doubt = f"{doubt or 'a prior'}, with little evidence"
            what = f"the {'rates' if first.rates else 'probability'} of {design.label(numbers.name)}"
            yield Uncertain(numbers.name, what, numbers.events, low, high, doubt)

    def _betas(self) -> Iterator[Uncertain]:
        for each, _ in self._design.tree.forest.leaves.dependences:
            if isinstance(each, SharedCauses) and each.beta:
                high = _GUESS_FACTOR if each.group.guess else _WRITTEN_FACTOR
                doubt, what = "a guess" if each.group.guess else None, f"the beta of {each.name}"
                yield Uncertain(each.name, what, each.group.members, 1 / high, high, doubt, each.name)


def _shares(design: Design) -> dict[str, float]:
    """By leaf, and by `beta GROUP`, the part of the top's probability that would go with it."""
    importance = design.importance
    shares = dict(
        zip(importance.events, (importance.fussell_vesely * importance.probability).tolist(), strict=True)
    )
    for each, _ in design.tree.forest.leaves.dependences:
        if isinstance(each, SharedCauses):
            members = each.group.members
            shares[f"beta\n{each.name}"] = shared = sum(shares[name] for name in each.events[len(members) :])
            for member in members:
                shares[member] += shared / len(members)
    return shares


def _share(number: Uncertain, shares: Mapping[str, float]) -> float:
    names = [f"beta\n{number.group}"] if number.group else number.leaves
    return sum(shares.get(name, 0.0) for name in names)


def _unavailability(design: Design, number: Uncertain, factor: float) -> float:
    """With a number off by a factor, in its heirs too."""
    learned, model = design.learned, design.tree.model
    if number.group is None:
        heirs = [heir for heir, siblings in design.ancestors.items() if siblings[0] in number.leaves]
        names = [name for name in (*number.leaves, *heirs) if name in model.events]
        baselines = {
            name: scaled(learned.baselines.get(name, model.events[name].long_run_probability), factor)
            for name in names
        }
        rates = {
            name: (pair[0] * factor, pair[1])
            for name in names
            if (pair := learned.rates.get(name) or model.events[name].rates)
        }
        learned = replace(
            learned, baselines={**learned.baselines, **baselines}, rates={**learned.rates, **rates}
        )
    else:
        learned = _with_beta(design, number.group, factor)
    return either(design.bounds_with(learned.facts(model)).upper, design.setting.unexplained)


def _with_beta(design: Design, name: str, factor: float) -> Learned:
    learned = design.learned
    for each, _ in design.tree.forest.leaves.dependences:
        if isinstance(each, SharedCauses) and each.name == name and each.beta:
            beta = min(learned.betas.get(name, each.beta) * factor, 1.0)
            return replace(learned, betas={**learned.betas, name: beta})
    return learned
