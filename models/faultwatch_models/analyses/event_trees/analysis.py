"""Event trees as a kind of analysis."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultwatch_models.analyses.base import CompiledFormulas, Inputs, SectionAnalysis
from faultwatch_models.analyses.event_trees.end_state_importance import EndStateImportance
from faultwatch_models.analyses.event_trees.losses import loss_of
from faultwatch_models.analyses.event_trees.paths import MAX_SEQUENCES, SequenceGates
from faultwatch_models.analyses.event_trees.results import (
    EndStateSummaryJson,
    EventTreeJson,
    EventTreeSummaryJson,
    ExpectedLossJson,
    SequenceJson,
)
from faultwatch_models.analyses.event_trees.risk_curve import RiskCurveJson, RiskCurves
from faultwatch_models.analyses.fault_trees.uncertainty import Sampler
from faultwatch_models.analyses.interface import Gauge, Kind, Sample
from faultwatch_models.engine.leaves.state import State
from faultwatch_models.engine.results import Floats
from faultwatch_models.formatting import format_number
from faultwatch_models.risk import Scenario
from faultwatch_models.schema.laws.lifetimes import YEAR
from faultwatch_models.schema.model import Model

EVENT_TREES = Kind("event_trees", "event_tree", "Event tree", EventTreeSummaryJson, EventTreeJson)

_PROBABILITY = Gauge("end_state_probability", "Probability of an end state, given what is out now.")
_BASELINE = Gauge("end_state_baseline_probability", "The same, with nothing out.")
_THRESHOLD = Gauge("end_state_threshold", "An alert is due while the end state's probability is higher.")
_FREQUENCY = Gauge("end_state_frequency_hertz", "How often the end state is reached, given what is out now.")
_LOSS = Gauge("event_tree_expected_loss", "Mean loss from one initiating event, given what is out now.")
_BASELINE_LOSS = Gauge("event_tree_baseline_expected_loss", "The same, with nothing out.")
_LOSS_RATE = Gauge("event_tree_expected_loss_per_second", "Mean loss times the initiator's frequency.")

# Where evidence must be weighed anew for each sample, one takes about a millisecond.
_MAX_SLOW_SAMPLES = 5000


class EventTreeAnalysis(SectionAnalysis):
    """The tops are the end states, then that the initiator's `when` is false, then the sequences."""

    def __init__(self, model: Model, name: str) -> None:
        self.definition = tree = model.event_trees[name]
        paths = SequenceGates(model, tree)
        sequences = paths.sequences()
        tops = [*paths.ends, paths.builder.negation(paths.start), *sequences.values()]
        super().__init__(EVENT_TREES, model, name, CompiledFormulas(paths.builder.model, tops))
        self.sequences, self.sequence_count, self.chance_leaves = (
            list(sequences),
            paths.count,
            paths.builder.chance_leaves,
        )
        self.scale = 1.0 if tree.initiator.probability is None else tree.initiator.probability
        self.losses = [loss_of(c) for end in tree.end_states.values() if (c := end.consequence) is not None]

    @cached_property
    def curves(self) -> RiskCurves:
        return RiskCurves([*self.losses, loss_of(0.0)] if self._may_not_start else self.losses)

    def weights(self, tops: Floats) -> Floats:
        """From the first tops, or rows of them, the probability of each loss of `curves`."""
        weights = self.scale * tops[..., : len(self.losses) + int(self._may_not_start)]
        weights[..., len(self.losses) :] += 1 - self.scale
        return weights

    def assess(self, scenario: Scenario) -> "EventTreeFinding":
        inputs, formulas = self.read(scenario), self.formulas
        state, live, baseline = formulas.live_and_baseline(inputs)
        return EventTreeFinding(
            self, inputs, state, np.array(live), np.array(baseline), formulas.caveats(state)
        )

    @property
    def _may_not_start(self) -> bool:
        return self.scale < 1 or self.definition.initiator.when is not None


@dataclass(frozen=True)
class EventTreeFinding:
    analysis: EventTreeAnalysis
    inputs: Inputs
    state: State
    live: Floats
    baseline: Floats
    caveats: tuple[str, ...]

    def end_states(self) -> dict[str, EndStateSummaryJson]:
        ends, scale = self.analysis.definition.end_states, self.analysis.scale
        rows = zip(ends.items(), (scale * self.live).tolist(), (scale * self.baseline).tolist(), strict=False)
        return {
            name: {
                "probability": live,
                "baseline": baseline,
                "threshold": end.threshold,
                "exceeded": end.threshold is not None and live > end.threshold,
            }
            for (name, end), live, baseline in rows
        }

    def expected_loss(self, tops: Floats) -> float | None:
        if not (losses := self.analysis.losses):
            return None
        return self.analysis.scale * float(tops[: len(losses)] @ [loss.mean for loss in losses])

    def risk(self) -> RiskCurveJson | None:
        """The distribution of the loss."""
        analysis, settings = self.analysis, self.analysis.definition.risk
        if not analysis.losses:
            return None
        sampler = Sampler(analysis.formulas.trees[0], self.inputs.facts)
        tops = range(len(analysis.losses) + 1)
        if sampler.inputs and sampler.one_by_one:
            settings = settings.model_copy(update={"samples": min(settings.samples, _MAX_SLOW_SAMPLES)})

        def draw(rng: np.random.Generator, count: int) -> Floats:
            sizes = (min(sampler.batch, count - done) for done in range(0, count, sampler.batch))
            return analysis.weights(np.concatenate([sampler.sample(tops, size, rng) for size in sizes]))

        risk = analysis.curves.to_json(
            analysis.weights(self.live), draw if sampler.inputs else None, settings
        )
        return {**risk, "exact": risk["exact"] and not self.caveats}

    def summary(self) -> EventTreeSummaryJson:
        ends = self.end_states()
        return {**self._loss_summary(ends), "end_states": ends}

    def _loss_summary(self, ends: dict[str, EndStateSummaryJson]) -> ExpectedLossJson:
        loss = self.expected_loss(self.live)
        return {
            **self.analysis.summary(self.inputs, self._headline(ends, loss), exact=not self.caveats),
            "unit": self.analysis.definition.unit,
            "expected_loss": loss,
            "baseline_expected_loss": self.expected_loss(self.baseline),
        }

    def to_json(self) -> EventTreeJson:
        analysis, tree, ends = self.analysis, self.analysis.definition, self.end_states()
        per_year, loss = tree.initiator.per_year, self.expected_loss(self.live)
        causes = EndStateImportance(analysis.formulas, analysis.chance_leaves, self.state, analysis.scale)
        return {
            **self._loss_summary(ends),
            "end_states": {
                name: {
                    **end,
                    "description": tree.end_states[name].description,
                    "frequency": None if per_year is None else per_year * end["probability"],
                    "mean_consequence": analysis.losses[top].mean if analysis.losses else None,
                    "cut_sets": causes.cut_sets(top),
                    "importance": causes.importance(top),
                }
                for top, (name, end) in enumerate(ends.items())
            },
            **analysis.detail(list(self._notes())),
            "initiator": {
                "name": tree.initiator.name,
                "probability": analysis.scale * (1 - float(self.live[len(tree.end_states)])),
                "frequency": per_year,
            },
            "start": tree.first,
            "total": sum(end["probability"] for end in ends.values()),
            "expected_loss_per_year": None if per_year is None or loss is None else per_year * loss,
            "branches": {
                name: [{"outcome": label, "then": outcome.then} for label, outcome in branch.items()]
                for name, branch in tree.branches.items()
            },
            "sequence_count": analysis.sequence_count,
            "sequences": list(self._sequences()),
            "risk": self.risk(),
        }

    def samples(self) -> Iterator[Sample]:
        per_year = self.analysis.definition.initiator.per_year
        yield from self.analysis.samples(self.inputs, exact=not self.caveats)
        for name, end in self.end_states().items():
            labels = (("end_state", name),)
            yield Sample(_PROBABILITY, end["probability"], labels)
            yield Sample(_BASELINE, end["baseline"], labels)
            if end["threshold"] is not None:
                yield Sample(_THRESHOLD, end["threshold"], labels)
            if per_year is not None:
                yield Sample(_FREQUENCY, end["probability"] * per_year / YEAR, labels)
        if (loss := self.expected_loss(self.live)) is not None:
            yield Sample(_LOSS, loss)
            yield Sample(_BASELINE_LOSS, self.expected_loss(self.baseline) or 0.0)
            if per_year is not None:
                yield Sample(_LOSS_RATE, loss * per_year / YEAR)

    def _headline(self, ends: dict[str, EndStateSummaryJson], loss: float | None) -> str:
        parts = [
            f"{name} has probability {end['probability']:.4g}, over its threshold of {end['threshold']:.4g}"
            for name, end in ends.items()
            if end["exceeded"]
        ][:2]
        if loss is not None:
            parts.append(f"expected loss {format_number(loss, 4, self.analysis.definition.unit)}")
        name = max(ends, key=lambda each: ends[each]["probability"])
        return "; ".join(parts) or f"the likeliest end state is {name}, with {ends[name]['probability']:.4g}"

    def _sequences(self) -> Iterator[SequenceJson]:
        analysis = self.analysis
        for top, sequence in enumerate(analysis.sequences, len(analysis.definition.end_states) + 1):
            yield {
                "path": [{"branch": branch, "outcome": outcome} for branch, outcome in sequence.steps],
                "end_state": sequence.end_state,
                "probability": analysis.scale * float(self.live[top]),
                "baseline": analysis.scale * float(self.baseline[top]),
            }

    def _notes(self) -> Iterator[str]:
        yield from self.caveats
        if self.analysis.sequence_count > MAX_SEQUENCES:
            yield f"there are over {MAX_SEQUENCES:,} sequences, so none is listed"
        total = float(self.live[: len(self.analysis.definition.end_states) + 1].sum())
        if abs(total - 1) > 1e-9:
            yield f"as written, paths overlap or are left out: the end states sum to {total:.6g}"
