"""The base class of every kind of analysis but fault trees, and the diagram that each is computed on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

from typing_extensions import TypedDict

from faultwatch_models.analyses.fallback_events import fallback_events, with_fallbacks
from faultwatch_models.analyses.interface import FindingJson, Gauge, Kind, Sample
from faultwatch_models.engine.building.race import Budget
from faultwatch_models.engine.compiling import compile_formulas
from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.leaves.state import State
from faultwatch_models.errors import InputError, Problem
from faultwatch_models.risk import EventStatus, Scenario
from faultwatch_models.schema.gates import Formula
from faultwatch_models.schema.model import Model


class HeadlineJson(FindingJson):
    """What the summary of every kind but fault trees has."""

    headline: str


class NotesJson(TypedDict):
    """What the detail of those kinds adds."""

    description: str | None
    notes: list[str]


class CompiledFormulas:
    """Formulas over a model's events, compiled to one decision diagram and numbered in order."""

    def __init__(self, model: Model, tops: Sequence[str | Formula], budget: Budget | None = None) -> None:
        numbered = {str(index): top for index, top in enumerate(tops)}
        self.trees = list(compile_formulas(model, numbered, budget=budget).values())
        self.forest = self.trees[0].forest

    @property
    def fits(self) -> bool:
        """False if the formulas outgrew the budget."""
        return self.trees[0].exact

    def state(self, facts: Facts) -> State:
        return self.forest.leaves.state(facts)

    def probabilities(self, state: State) -> list[float]:
        """Where a leaf has only a range, its upper end is used, so that exclusive cases still sum to 1."""
        return [bounds.upper for bounds in self.forest.bounds(at_upper_bound(state))]

    def live_and_baseline(self, inputs: "Inputs") -> tuple[State, list[float], list[float]]:
        """The live state, and the probabilities in it and at baseline."""
        state = self.state(inputs.facts)
        live = self.probabilities(state)
        return state, live, live if inputs.is_baseline else self.probabilities(self.state(inputs.baseline))

    def caveats(self, state: State) -> tuple[str, ...]:
        """Why the probabilities are not exact, if they are not."""
        if state.caveats and any(lower != upper for lower, upper in self.forest.bounds(state)):
            return state.caveats
        return ()


def at_upper_bound(state: State) -> State:
    return replace(state, least=None, caveats=()) if state.caveats else state


@dataclass(frozen=True)
class Inputs:
    """What a scenario says of one analysis's events."""

    facts: Facts
    baseline: Facts
    stale: tuple[str, ...]
    unobserved: tuple[str, ...]

    @property
    def is_baseline(self) -> bool:
        return not (self.facts.observed or self.facts.forced or self.facts.probabilities)


class SectionAnalysis:
    """The analysis of one named entry in a section of a model. A subclass adds `assess`."""

    def __init__(self, kind: Kind, model: Model, name: str, formulas: CompiledFormulas) -> None:
        self.kind, self.name, self.formulas = kind, name, formulas
        definition = getattr(model, kind.section)[name]
        self._description: str | None = definition.description
        self._runbook: str = definition.runbook or ""
        if not formulas.fits:
            raise self.error("this is too large to compute exactly; split it, or simplify its fault trees")
        self.components = frozenset(formulas.trees[0].triggers)
        self._fallbacks = fallback_events(model, formulas.trees[0], (kind.section, name))

    def error(self, message: str) -> InputError:
        return InputError(Problem(message, (self.kind.section, self.name)))

    def read(self, scenario: Scenario) -> Inputs:
        status = EventStatus(self.formulas.trees[0], scenario)
        facts = with_fallbacks(status.facts(), self._fallbacks)
        return Inputs(facts, scenario.baseline_facts, tuple(status.stale), tuple(status.unobserved))

    def summary(self, inputs: Inputs, headline: str, *, exact: bool = True) -> HeadlineJson:
        return {
            "headline": headline if exact else f"{headline} (approximate)",
            "exact": exact,
            "true_events": sorted({*inputs.facts.observed, *inputs.facts.forced}),
            "stale_inputs": list(inputs.stale),
            "unobserved_inputs": list(inputs.unobserved),
        }

    def detail(self, notes: Sequence[str]) -> NotesJson:
        return {"description": self._description, "notes": list(notes)}

    def samples(self, inputs: Inputs, *, exact: bool = True) -> Iterator[Sample]:
        gauges, labels = _gauges(self.kind.label), self.formulas.forest.model.exported_labels()
        yield Sample(gauges["info"], 1, (*labels.items(), ("runbook", self._runbook)))
        yield Sample(gauges["exact"], exact)
        yield Sample(gauges["stale_inputs"], len(inputs.stale))
        yield Sample(gauges["unobserved_inputs"], len(inputs.unobserved))


@cache
def _gauges(label: str) -> Mapping[str, Gauge]:
    helps = {
        "info": "Always 1. Carries the model's labels and the runbook.",
        "exact": "1 if the figures are exact, 0 if they are approximate.",
        "stale_inputs": "Components that were observed and no longer are.",
        "unobserved_inputs": "Components of which no source says anything.",
    }
    return {name: Gauge(f"{label}_{name}", text) for name, text in helps.items()}
