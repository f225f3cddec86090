"""Markov blocks as a kind of analysis."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from typing_extensions import TypedDict

from faultwatch_models.analyses.base import CompiledFormulas, HeadlineJson, Inputs, NotesJson, SectionAnalysis
from faultwatch_models.analyses.branch_encoding import NEVER
from faultwatch_models.analyses.interface import Gauge, Kind, Sample
from faultwatch_models.engine.markov.block import CompiledBlock
from faultwatch_models.engine.markov_solution import Solution
from faultwatch_models.engine.results import Floats
from faultwatch_models.risk import Scenario
from faultwatch_models.schema.model import Model
from faultwatch_models.values import DAY, finite


class MarkovStateJson(TypedDict):
    failed: bool
    baseline: float
    probability: float
    now: float


class TransientPointJson(TypedDict):
    seconds: float
    probability: float


class MarkovBlockSummaryJson(HeadlineJson):
    probability: float
    baseline: float
    mean_time_to_failure_seconds: float | None


class MarkovBlockJson(MarkovBlockSummaryJson, NotesJson):
    failure_frequency_hertz: float
    states: dict[str, MarkovStateJson]
    transient: list[TransientPointJson]


MARKOV_BLOCKS = Kind("markov_blocks", "markov_block", "Markov block", MarkovBlockSummaryJson, MarkovBlockJson)

_PROBABILITY = Gauge("markov_block_probability", "Probability of a failed state, given what is out now.")
_BASELINE = Gauge("markov_block_baseline_probability", "Long-run share of time in failed states.")
_WAIT = Gauge("markov_block_mean_time_to_failure_seconds", "Mean time from now until a failed state.")

_HOUR = 3600.0
_HORIZONS = np.array(
    [60, 600, *(_HOUR * n for n in (1, 2, 4, 8, 24, 48)), *(DAY * n for n in (3, 5, 10, 20, 100, 1000))]
)
_POINTS = 21
_SETTLED = 0.01


class MarkovBlockAnalysis(SectionAnalysis):
    def __init__(self, model: Model, name: str) -> None:
        self.block = block = CompiledBlock(model, name)
        events = [block.leaf] if block.leaf else block.definition.events
        super().__init__(MARKOV_BLOCKS, model, name, CompiledFormulas(model, [NEVER, *events]))

    def assess(self, scenario: Scenario) -> "MarkovBlockFinding":
        inputs, tree = self.read(scenario), self.formulas.trees[0]
        solution = Solution(self.block, tree, inputs.facts)
        usual = Solution(self.block, tree, inputs.baseline) if inputs.facts.probabilities else solution
        return MarkovBlockFinding(self, inputs, solution, usual, solution.mean_time_to_failure)


@dataclass(frozen=True)
class MarkovBlockFinding:
    analysis: MarkovBlockAnalysis
    inputs: Inputs
    solution: Solution
    usual: Solution
    mean_time_to_failure: float

    @property
    def probability(self) -> float:
        return float(self.solution.figures(self.solution.live).probability)

    @property
    def baseline(self) -> float:
        return float(self.usual.figures(self.usual.shares).probability)

    def summary(self) -> MarkovBlockSummaryJson:
        headline = f"failed with probability {self.probability:.4g}"
        if not self.inputs.is_baseline:
            headline += f", against {self.baseline:.4g} at baseline"
        return {
            **self.analysis.summary(self.inputs, headline),
            "probability": self.probability,
            "baseline": self.baseline,
            "mean_time_to_failure_seconds": finite(self.mean_time_to_failure),
        }

    def to_json(self) -> MarkovBlockJson:
        solution, seconds = self.solution, self._times()
        columns = (solution.failed, self.usual.shares, solution.live, solution.now)
        rows = zip(
            self.analysis.block.definition.states, *(column.tolist() for column in columns), strict=True
        )
        curve = zip(seconds.tolist(), solution.after(seconds).probability.tolist(), strict=True)
        return {
            **self.summary(),
            **self.analysis.detail([]),
            "failure_frequency_hertz": float(self.usual.figures(self.usual.shares).failing),
            "states": {
                name: {"failed": failed, "baseline": baseline, "probability": live, "now": now}
                for name, failed, baseline, live, now in rows
            },
            "transient": [{"seconds": time, "probability": probability} for time, probability in curve],
        }

    def samples(self) -> Iterator[Sample]:
        yield from self.analysis.samples(self.inputs)
        yield Sample(_PROBABILITY, self.probability)
        yield Sample(_BASELINE, self.baseline)
        yield Sample(_WAIT, self.mean_time_to_failure)

    def _times(self) -> Floats:
        """From now to a round time by which the block has settled."""
        limit = self.solution.figures(self.solution.shares).probability
        [moving] = np.nonzero(np.abs(self.solution.after(_HORIZONS).probability - limit) > _SETTLED * limit)
        horizon = _HORIZONS[min(moving[-1] + 1, len(_HORIZONS) - 1)] if len(moving) else DAY
        return np.linspace(0.0, float(horizon), _POINTS)
