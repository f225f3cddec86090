"""What the kinds beyond fault trees share: the events that they rest on, and what each reports of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Protocol

from typing_extensions import TypedDict

from faultwatch_models.analyses.fallback_events import stand_ins, with_stand_ins
from faultwatch_models.analyses.interface import FindingJson, Gauge, Kind, Sample
from faultwatch_models.engine.building.race import Budget
from faultwatch_models.engine.compiling import compile_formulas
from faultwatch_models.engine.leaves.dependence import Facts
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


class Described(Protocol):
    @property
    def runbook(self) -> str | None: ...

    @property
    def description(self) -> str | None: ...


class Basis:
    """Formulas over a model's events, on one diagram. They are known by their position."""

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
        """Where a leaf has only a range, its top stands in, so that exclusive cases still sum to 1."""
        return [bounds.upper for bounds in self.forest.bounds(settled(state))]

    def doubts(self, state: State) -> tuple[str, ...]:
        """Why the probabilities are not exact, if they are not."""
        if state.doubts and any(lower != upper for lower, upper in self.forest.bounds(state)):
            return state.doubts
        return ()


def settled(state: State) -> State:
    return replace(state, least=None, doubts=()) if state.doubts else state


@dataclass(frozen=True)
class Inputs:
    """A scenario, as one analysis sees it."""

    facts: Facts
    baseline: Facts
    stale: tuple[str, ...]
    unobserved: tuple[str, ...]

    @property
    def is_baseline(self) -> bool:
        return not (self.facts.observed or self.facts.forced or self.facts.probabilities)


class Entry:
    """One named entry of a section, compiled. A subclass adds `assess`."""

    def __init__(self, kind: Kind, model: Model, name: str, basis: Basis) -> None:
        self.kind, self.name, self.basis = kind, name, basis
        self._described: Described = getattr(model, kind.section)[name]
        if not basis.fits:
            raise self.refusal("this is too large to compute exactly; split it, or simplify its fault trees")
        self.components = frozenset(basis.trees[0].triggers)
        self._stand_ins = stand_ins(model, basis.trees[0], (kind.section, name))

    def refusal(self, message: str) -> InputError:
        return InputError(Problem(message, (self.kind.section, self.name)))

    def read(self, scenario: Scenario) -> Inputs:
        status = EventStatus(self.basis.trees[0], scenario)
        facts = with_stand_ins(status.facts(), self._stand_ins)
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
        return {"description": self._described.description, "notes": list(notes)}

    def samples(self, inputs: Inputs, *, exact: bool = True) -> Iterator[Sample]:
        gauges, labels = _gauges(self.kind.label), self.basis.forest.model.labels
        yield Sample(gauges["info"], 1, (*labels.items(), ("runbook", self._described.runbook or "")))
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
