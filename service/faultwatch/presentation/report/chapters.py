"""Computes the chapter of a report for each analysis."""

from dataclasses import dataclass, field
from typing import cast

from faultwatch.presentation import badges
from faultwatch.presentation.analyses import PRESENTERS, fault_trees
from faultwatch.presentation.content import HTML, Content, RichText
from faultwatch.presentation.drawing.fault_tree.states import States
from faultwatch.presentation.files import Writers, writers
from faultwatch_models import Scenario, assess
from faultwatch_models.analyses import OtherJson
from faultwatch_models.analyses.fault_trees.analysis import TreeAnalysis
from faultwatch_models.analyses.fault_trees.design import DesignJson
from faultwatch_models.analyses.fault_trees.study import Study
from faultwatch_models.analyses.interface import Analysis
from faultwatch_models.engine.tree import CompiledTree


@dataclass(frozen=True)
class Chapter:
    name: str
    kind: str
    description: str | None
    headline: str
    notes: list[str]
    event_lists: dict[str, list[str]]
    content: Content
    level: RichText = field(default_factory=list)
    states: States | None = None
    design: DesignJson | None = None
    """Only a fault tree has these three."""

    def parts(self, form: str) -> Writers:
        """Its files of one format, by name without the extension."""
        found = writers(self.content, self.states).items()
        return {name.removesuffix(f".{form}"): write for name, write in found if name.endswith(f".{form}")}


def _tree_chapter(tree: CompiledTree, scenario: Scenario, study: Study) -> Chapter:
    found = study.of(tree, scenario)
    content = fault_trees.present(found, tree.model)
    attacks = ", without attacks" if found["without_attacks"] else ""
    return Chapter(
        tree.name,
        "Fault tree",
        tree.definition.description,
        f"Probability {content.facts['Probability']}{attacks}",
        found["notes"],
        fault_trees.event_lists(found, tree.model),
        content,
        badges.level(found),
        States(assess(tree, scenario), scenario.conditions, watched=False),
        found["design"],
    )


def chapter(analysis: Analysis, scenario: Scenario, study: Study) -> Chapter:
    if isinstance(analysis, TreeAnalysis):
        return _tree_chapter(analysis.tree, scenario, study)
    found = cast(OtherJson, analysis.assess(scenario).to_json())
    content, lists = PRESENTERS[analysis.kind.section](found, HTML), {"True": found["true_events"]}
    return Chapter(
        analysis.name,
        analysis.kind.title,
        found["description"],
        found["headline"],
        found["notes"],
        lists,
        content,
    )
