"""Attack-fault trees as a kind of analysis."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import inf

from typing_extensions import TypedDict

from faultwatch_models.analyses.attack_trees.fronts import Front, Limits, Point, TooLarge
from faultwatch_models.analyses.attack_trees.game import CompiledAttack
from faultwatch_models.analyses.attack_trees.strategies import FrontPointJson, Strategies, StrategyJson
from faultwatch_models.analyses.base import HeadlineJson, Inputs, NotesJson, SectionAnalysis
from faultwatch_models.analyses.interface import Gauge, Kind, Sample
from faultwatch_models.engine.forest import ROUNDING
from faultwatch_models.formatting import format_number, format_percent
from faultwatch_models.risk import Scenario
from faultwatch_models.schema.model import Model
from faultwatch_models.values import finite


class FrontsJson(TypedDict):
    maximal: list[StrategyJson]
    expected: list[StrategyJson]


class BaselineFrontsJson(TypedDict):
    maximal: list[FrontPointJson]
    expected: list[FrontPointJson]


class AttackTreeSummaryJson(HeadlineJson):
    unit: str | None
    target: float
    cheapest_cost: float | None
    baseline_cheapest_cost: float | None
    cheapest_steps: list[str]
    threshold: float | None
    below_threshold: bool
    highest_probability: float


class AttackTreeJson(AttackTreeSummaryJson, NotesJson):
    fronts: FrontsJson
    baseline_fronts: BaselineFrontsJson


ATTACK_TREES = Kind("attack_trees", "attack_tree", "Attack-fault tree", AttackTreeSummaryJson, AttackTreeJson)

_COST = Gauge("attack_tree_cheapest_cost", "Least budget that reaches the target, given what is out now.")
_BASELINE = Gauge("attack_tree_baseline_cheapest_cost", "The same, with nothing out.")
_THRESHOLD = Gauge("attack_tree_cost_threshold", "An alert is due while the cheapest attack costs less.")
_TARGET = Gauge("attack_tree_target_probability", "The probability of success that an attack must reach.")
_HIGHEST = Gauge(
    "attack_tree_highest_probability", "The highest probability of success that any budget buys."
)

Solver = Callable[[Sequence[float], Limits], Front]

_AT_BASELINE = Limits(in_one_front=2000, in_all=1_000_000)
# A failure can bring more of the tree into play, and must not cost a model its figures.
_LIVE = Limits(in_one_front=20_000, in_all=10_000_000)


class AttackTreeAnalysis(SectionAnalysis):
    def __init__(self, model: Model, name: str) -> None:
        self.definition, self.attack = model.attack_trees[name], CompiledAttack(model, name)
        super().__init__(ATTACK_TREES, model, name, self.attack.formulas)
        facts = self.read(Scenario()).facts
        self._written = self.attack.values(facts, self.formulas.state(facts))
        self.front(self.attack.game.expected, self._written, _AT_BASELINE)
        self._written_cost = self._cheapest_cost(self._written, _AT_BASELINE)

    def front(self, solve: Solver, values: Sequence[float], limits: Limits = _LIVE) -> Front:
        try:
            return solve(values, limits)
        except TooLarge:
            raise self.error(
                f"a front has over {limits.in_one_front:,} points, or all over {limits.in_all:,}; "
                "round the costs so that more of them are equal, or split the tree"
            ) from None

    def cheapest(self, front: Front) -> Point | None:
        return next((point for point in front if point[1] >= self.definition.target * (1 - ROUNDING)), None)

    def _cheapest_cost(self, values: Sequence[float], limits: Limits = _LIVE) -> float:
        return _cost(self.cheapest(self.front(self.attack.game.maximal, values, limits)))

    def assess(self, scenario: Scenario) -> "AttackTreeFinding":
        inputs, attack = self.read(scenario), self.attack
        state = self.formulas.state(inputs.facts)
        live = baseline = attack.values(inputs.facts, state)
        if not inputs.is_baseline:
            baseline = attack.values(inputs.baseline, self.formulas.state(inputs.baseline))
        front, usual = self.front(attack.game.maximal, live), self._written_cost
        if baseline != self._written:
            usual = _cost(self.cheapest(front)) if live == baseline else self._cheapest_cost(baseline)
        return AttackTreeFinding(self, inputs, live, baseline, front, usual, state.caveats)


def _points(front: Front) -> list[FrontPointJson]:
    return [{"probability": min(point[1], 1.0), "cost": point[0]} for point in front]


def _cost(point: Point | None) -> float:
    return inf if point is None else point[0]


@dataclass(frozen=True)
class AttackTreeFinding:
    analysis: AttackTreeAnalysis
    inputs: Inputs
    values: list[float]
    baseline_values: list[float]
    maximal: Front
    baseline_cost: float
    caveats: tuple[str, ...]

    @property
    def highest(self) -> float:
        return min(self.maximal[-1][1], 1.0)

    def expected(self) -> Front:
        return self.analysis.front(self.analysis.attack.game.expected, self.values)

    def summary(self) -> AttackTreeSummaryJson:
        tree, point = self.analysis.definition, self.analysis.cheapest(self.maximal)
        below = tree.threshold is not None and _cost(point) < tree.threshold
        target = format_percent(tree.target, 4)
        headline = f"no attack succeeds with {target}; the best has {format_percent(self.highest)}"
        if point:
            headline = f"an attack that succeeds with {target} costs {format_number(point[0], 4, tree.unit)}"
        if below:
            headline += f", below the threshold of {format_number(tree.threshold, 4)}"
        return {
            **self.analysis.summary(self.inputs, headline, exact=not self.caveats),
            "unit": tree.unit,
            "target": tree.target,
            "cheapest_cost": finite(_cost(point)),
            "baseline_cheapest_cost": finite(self.baseline_cost),
            "cheapest_steps": Strategies(self.analysis.attack.names).steps(point) if point else [],
            "threshold": tree.threshold,
            "below_threshold": below,
            "highest_probability": self.highest,
        }

    def to_json(self) -> AttackTreeJson:
        analysis, attack = self.analysis, self.analysis.attack
        game, baseline = attack.game, self.baseline_values
        maximal, expected = usual = self.maximal, self.expected()
        if self.values != baseline:
            usual = analysis.front(game.maximal, baseline), analysis.front(game.expected, baseline)
        ignored = [
            f"the probability given for the step {step!r} is ignored; 0 blocks a step, and 1 takes it"
            for step, probability in self.inputs.facts.probabilities.items()
            if probability and step in attack.steps
        ]
        strategy = Strategies(attack.names).to_json
        return {
            **self.summary(),
            **analysis.detail([*self.caveats, *ignored]),
            "fronts": {"maximal": list(map(strategy, maximal)), "expected": list(map(strategy, expected))},
            "baseline_fronts": {"maximal": _points(usual[0]), "expected": _points(usual[1])},
        }

    def samples(self) -> Iterator[Sample]:
        tree = self.analysis.definition
        yield from self.analysis.samples(self.inputs, exact=not self.caveats)
        yield Sample(_COST, _cost(self.analysis.cheapest(self.maximal)))
        yield Sample(_BASELINE, self.baseline_cost)
        yield Sample(_TARGET, tree.target)
        yield Sample(_HIGHEST, self.highest)
        if tree.threshold is not None:
            yield Sample(_THRESHOLD, tree.threshold)
