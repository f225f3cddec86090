"""A tree's live figures, with the cut sets, screening and uncertainty that are asked for."""

from dataclasses import dataclass, replace
from typing import NotRequired, cast

from faultwatch_models.analyses.fault_trees.component_importance import (
    ComponentImportanceJson,
    component_importance,
)
from faultwatch_models.analyses.fault_trees.design import DesignJson, judge_design
from faultwatch_models.analyses.fault_trees.uncertainty import UncertaintyJson, uncertainty
from faultwatch_models.engine.cut_sets.approximations import Approximation, approximate
from faultwatch_models.engine.cut_sets.family import CutSetsJson
from faultwatch_models.engine.cut_sets.screening import ScreeningJson, screen
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.errors import InputError
from faultwatch_models.risk import Scenario, TreeJson, TreeRisk, assess

MAX_LISTED = 1_000_000
DEFAULT_LISTED = 10


class StudyJson(TreeJson):
    design: DesignJson | None
    component_importance: NotRequired[dict[str, ComponentImportanceJson]]
    cut_sets: NotRequired[CutSetsJson]
    screening: NotRequired[list[ScreeningJson]]
    uncertainty: NotRequired[UncertaintyJson]


@dataclass(frozen=True)
class Study:
    """What to add to the figures that every tree has."""

    cut_sets: int | None = None
    """How many of the most probable to list."""
    max_order: int | None = None
    min_probability: float = 0.0
    approximation: Approximation | None = None
    by_component: bool = False
    screen: bool = False
    samples: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 <= (self.cut_sets or 0) <= MAX_LISTED:
            raise InputError(f"between 0 and {MAX_LISTED:,} cut sets can be listed, not {self.cut_sets}")
        if self.max_order is not None and self.max_order < 1:
            raise InputError(f"the highest order of a cut set is 1 or more, not {self.max_order}")
        if not 0 <= self.min_probability <= 1:
            raise InputError(f"a probability lies between 0 and 1, and {self.min_probability} does not")

    def of(self, tree: CompiledTree, scenario: Scenario | None = None) -> StudyJson:
        scenario = scenario or Scenario()
        risk = assess(tree, scenario)
        design = judge_design(risk, scenario)
        if self.approximation:
            risk = approximated(risk, scenario, self.approximation)
        result = cast(StudyJson, risk.to_json())
        result["design"] = design
        listed = DEFAULT_LISTED if self.cut_sets is None else self.cut_sets
        if self.by_component:
            result["component_importance"] = component_importance(risk)
        if self.cut_sets is not None or self.max_order or self.min_probability:
            result["cut_sets"] = tree.cut_sets(risk.state).to_json(
                listed, self.max_order, self.min_probability
            )
        if self.screen:
            result["screening"] = screen(tree.cut_sets(risk.state), listed)
        if self.samples is not None:
            result["uncertainty"] = uncertainty(tree, scenario, samples=self.samples, seed=self.seed)
        return result


def approximated(risk: TreeRisk, scenario: Scenario, method: Approximation) -> TreeRisk:
    """As a textbook has it: the cut sets are the design's, and an event that is true has probability 1."""
    tree = risk.tree
    baseline, live = (
        approximate(tree.design_cut_sets(state), state.row, method)
        for state in (tree.state(scenario.baseline_facts), risk.state)
    )
    return replace(risk, baseline=baseline.probability, live=live, approximation=method)
