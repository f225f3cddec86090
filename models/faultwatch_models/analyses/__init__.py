"""The kinds of analysis that a model can hold."""

from collections.abc import Callable, Iterator

from faultwatch_models.analyses.attack_trees.analysis import (
    ATTACK_TREES,
    AttackTreeAnalysis,
    AttackTreeJson,
    AttackTreeSummaryJson,
)
from faultwatch_models.analyses.decision_trees.analysis import (
    DECISION_TREES,
    DecisionTreeAnalysis,
    DecisionTreeJson,
    DecisionTreeSummaryJson,
)
from faultwatch_models.analyses.event_trees.analysis import EVENT_TREES, EventTreeAnalysis
from faultwatch_models.analyses.event_trees.results import EventTreeJson, EventTreeSummaryJson
from faultwatch_models.analyses.fault_trees.analysis import DEFAULT_TOP_EVENTS, TreeAnalysis
from faultwatch_models.analyses.fault_trees.analysis import TREES as TREES
from faultwatch_models.analyses.interface import Analysis, Kind
from faultwatch_models.analyses.markov_blocks import (
    MARKOV_BLOCKS,
    MarkovBlockAnalysis,
    MarkovBlockJson,
    MarkovBlockSummaryJson,
)
from faultwatch_models.analyses.networks import NETWORKS, NetworkAnalysis, NetworkJson, NetworkSummaryJson
from faultwatch_models.engine.compiling import CompiledModel
from faultwatch_models.risk import TreeJson, TreeSummaryJson
from faultwatch_models.schema.model import Model

OtherSummaryJson = (
    EventTreeSummaryJson
    | DecisionTreeSummaryJson
    | NetworkSummaryJson
    | AttackTreeSummaryJson
    | MarkovBlockSummaryJson
)
OtherJson = EventTreeJson | DecisionTreeJson | NetworkJson | AttackTreeJson | MarkovBlockJson
OtherAnalysis = Analysis[OtherSummaryJson, OtherJson]
"""Of any kind but fault trees."""
AnyAnalysis = Analysis[TreeSummaryJson | OtherSummaryJson, TreeJson | OtherJson]

_OTHERS: dict[Kind, Callable[[Model, str], OtherAnalysis]] = {
    EVENT_TREES: EventTreeAnalysis,
    DECISION_TREES: DecisionTreeAnalysis,
    NETWORKS: NetworkAnalysis,
    ATTACK_TREES: AttackTreeAnalysis,
    MARKOV_BLOCKS: MarkovBlockAnalysis,
}

KINDS: tuple[Kind, ...] = (TREES, *_OTHERS)
LABELS = {kind.section: kind.label for kind in KINDS}
"""By section, the label that holds an analysis's name."""
TITLES = {kind.section: kind.title for kind in KINDS}


def analyses(compiled: CompiledModel, top_events: int = DEFAULT_TOP_EVENTS) -> list[AnyAnalysis]:
    """Compile every analysis of a model, fault trees first. This may be slow."""
    return [*(TreeAnalysis(tree, top_events) for tree in compiled.trees.values()), *other_analyses(compiled)]


def other_analyses(compiled: CompiledModel) -> Iterator[OtherAnalysis]:
    """All but the fault trees. A network or block that a transfer brought is left to its own model."""
    for kind, prepare in _OTHERS.items():
        for name in getattr(compiled.model, kind.section):
            if (kind.section, name) not in compiled.imported:
                yield prepare(compiled.model, name)
