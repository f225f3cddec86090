"""Works out what a report says of each analysis."""

from dataclasses import dataclass

from faultwatch.presentation.analyses import SHOWINGS, fault_trees
from faultwatch.presentation.drawing.fault_tree.states import States
from faultwatch.presentation.files import Writers, writers
from faultwatch.presentation.parts import Exhibit, Json
from faultwatch_models import Scenario, assess
from faultwatch_models.analyses.fault_trees.analysis import TreeAnalysis
from faultwatch_models.analyses.fault_trees.study import Study
from faultwatch_models.analyses.interface import Analysis


@dataclass(frozen=True)
class Chapter:
    name: str
    kind: str
    description: str | None
    finding: Json
    exhibit: Exhibit
    states: States | None = None
    """If it is a fault tree."""

    def parts(self, form: str) -> Writers:
        """Those of one format, by their names without its ending."""
        found = writers(self.exhibit, self.states).items()
        return {name.removesuffix(f".{form}"): write for name, write in found if name.endswith(f".{form}")}


def chapter(analysis: Analysis, scenario: Scenario, study: Study) -> Chapter:
    if isinstance(analysis, TreeAnalysis):
        tree = analysis.tree
        found = study.of(tree, scenario)
        states = States(assess(tree, scenario), scenario.conditions, watched=False)
        shown = fault_trees.exhibit(found, tree.model)
        return Chapter(tree.name, "Fault tree", tree.definition.description, found, shown, states)
    found, showing = analysis.assess(scenario).to_json(), SHOWINGS[analysis.kind.section]
    return Chapter(analysis.name, showing.title, found["description"], found, showing.exhibit(found))
