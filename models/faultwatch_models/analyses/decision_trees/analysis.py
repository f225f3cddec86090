"""Decision trees as a kind of analysis."""

from collections.abc import Iterator
from dataclasses import dataclass

from typing_extensions import TypedDict

from faultwatch_models.analyses.base import CompiledFormulas, HeadlineJson, Inputs, NotesJson, SectionAnalysis
from faultwatch_models.analyses.branch_encoding import GateBuilder
from faultwatch_models.analyses.decision_trees.information import ValueOfInformation, unrelated_chances
from faultwatch_models.analyses.decision_trees.rollback import (
    DecisionNodeJson,
    DecisionStepJson,
    Rollback,
    UnfoldedTree,
    roll_back,
)
from faultwatch_models.analyses.interface import Gauge, Kind, Sample
from faultwatch_models.formatting import format_names, format_number
from faultwatch_models.risk import Scenario
from faultwatch_models.schema.model import Model


class PolicyRuleJson(TypedDict):
    after: list[DecisionStepJson]
    decision: str | None
    choose: str | None


class PayoffJson(TypedDict):
    value: float
    probability: float


class DecisionTreeSummaryJson(HeadlineJson):
    unit: str | None
    value: float | None
    baseline_value: float | None
    choice: str | None
    baseline_choice: str | None
    changed: bool
    options: dict[str, float]
    value_of_information: float | None
    unrelated_chances: list[str]


class DecisionTreeJson(DecisionTreeSummaryJson, NotesJson):
    policy: list[PolicyRuleJson]
    information: dict[str, float] | None
    outcomes: list[PayoffJson]
    tree: DecisionNodeJson


DECISION_TREES = Kind(
    "decision_trees", "decision_tree", "Decision tree", DecisionTreeSummaryJson, DecisionTreeJson
)

_VALUE = Gauge("decision_tree_value", "Expected payoff of the best policy less costs, given what is out now.")
_BASELINE = Gauge("decision_tree_baseline_value", "The same, with nothing out.")
_INFORMATION = Gauge("decision_tree_value_of_information", "Gain from knowing every outcome beforehand.")
_CHANGED = Gauge("decision_tree_choice_changed", "1 if the best first option is not the one at baseline.")
_OPTION = Gauge("decision_option_value", "Expected payoff less costs of an option of the first decision.")
_CHOSEN = Gauge("decision_option_chosen", "1 for the best option of the first decision.")


class DecisionTreeAnalysis(SectionAnalysis):
    def __init__(self, model: Model, name: str) -> None:
        definition, builder = model.decision_trees[name], GateBuilder(model)
        unfolded = UnfoldedTree(definition, builder)
        super().__init__(DECISION_TREES, model, name, CompiledFormulas(builder.model, unfolded.gates))
        self.unit, self.totals, self._root = definition.unit, unfolded.totals, unfolded.root
        self.information = ValueOfInformation(unfolded, builder)
        self.unrelated_chances = unrelated_chances(definition)

    def assess(self, scenario: Scenario) -> "DecisionTreeFinding":
        inputs, formulas = self.read(scenario), self.formulas
        state, now, usual = formulas.live_and_baseline(inputs)
        live = roll_back(self._root, now)
        baseline = live if inputs.is_baseline else roll_back(self._root, usual)
        worth = self.information.of_all_chances(inputs.facts, live)
        return DecisionTreeFinding(self, inputs, live, baseline, worth, formulas.caveats(state))


def _choice(rollback: Rollback) -> str | None:
    return None if rollback.choice is None else rollback.place.arms[rollback.choice].name


@dataclass(frozen=True)
class DecisionTreeFinding:
    analysis: DecisionTreeAnalysis
    inputs: Inputs
    live: Rollback
    baseline: Rollback
    value_of_information: float | None
    caveats: tuple[str, ...]

    @property
    def options(self) -> dict[str, float]:
        options = {} if self.live.choice is None else self.live.options
        return {name: value for name, value in options.items() if value is not None}

    def summary(self) -> DecisionTreeSummaryJson:
        choice, usual, unit = _choice(self.live), _choice(self.baseline), self.analysis.unit
        headline = f"expected value {format_number(self.live.gain, 4, unit)}"
        if choice is not None:
            instead = "" if choice == usual else f" instead of {usual}"
            headline = f"choose {choice}{instead}; {headline}"
        return {
            **self.analysis.summary(self.inputs, headline, exact=not self.caveats),
            "unit": unit,
            "value": self.live.value,
            "baseline_value": self.baseline.value,
            "choice": choice,
            "baseline_choice": usual,
            "changed": choice != usual,
            "options": self.options,
            "value_of_information": self.value_of_information,
            "unrelated_chances": list(self.analysis.unrelated_chances),
        }

    def to_json(self) -> DecisionTreeJson:
        information = self.analysis.information.of_each_chance(self.inputs.facts, self.live)
        notes = list(self.caveats)
        if information is None or self.value_of_information is None:
            notes.append("the tree is too large for some values of information, which are left out")
        if unrelated := self.analysis.unrelated_chances:
            notes.append(
                "the values of information take the branches of different options as unrelated: the chances "
                f"{format_names(unrelated, 5)} count as independent draws. If some of them ask the same "
                "question, those values are wrong, and usually too high; join them with same_as or a network"
            )
        policy, outcomes = list[PolicyRuleJson](), dict[float, float]()
        for rollback, after in self.live.reachable():
            if rollback.choice is not None:
                policy.append(
                    {"after": list(after), "decision": rollback.place.node, "choose": _choice(rollback)}
                )
            elif not rollback.below:
                total = self.analysis.totals[rollback.place.path]
                outcomes[total] = outcomes.get(total, 0.0) + rollback.reach
        return {
            **self.summary(),
            **self.analysis.detail(notes),
            "policy": policy,
            "information": information,
            "outcomes": [
                {"value": total, "probability": min(p, 1.0)} for total, p in sorted(outcomes.items())
            ],
            "tree": self.live.to_json(),
        }

    def samples(self) -> Iterator[Sample]:
        yield from self.analysis.samples(self.inputs, exact=not self.caveats)
        yield Sample(_VALUE, self.live.gain)
        yield Sample(_BASELINE, self.baseline.gain)
        yield Sample(_CHANGED, self.live.choice != self.baseline.choice)
        if self.value_of_information is not None:
            yield Sample(_INFORMATION, self.value_of_information)
        for name, value in self.options.items():
            yield Sample(_OPTION, value, (("option", name),))
            yield Sample(_CHOSEN, name == _choice(self.live), (("option", name),))
