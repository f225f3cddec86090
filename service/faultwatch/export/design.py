"""The metric of single points of failure that a change of inventory has made."""

from collections.abc import Iterator, Mapping

from faultwatch.export.exposition import Lines, labels, line
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.models.lineage import read_lineage
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.store.changes import StoredModel
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.analyses.interface import Gauge

_WEAKENED = Gauge(
    "tree_design_weakened_timestamp_seconds",
    "When a change of inventory made the component a single point of failure.",
)


def weakened_lines(
    models: Mapping[str, StoredModel], results: Mapping[AnalysisKey, Result], now: float
) -> Iterator[Lines]:
    """They carry the labels of `tree_info`, since a join could not give those to each component's alert."""
    for name, model in models.items():
        lineage = read_lineage(model.lineage)
        for tree_name in lineage.single_points:
            if (result := results.get(AnalysisKey(name, TREES.section, tree_name))) is None:
                continue
            tree = risk_of(result).tree
            own = {"model": name, "tree": tree_name, "runbook": tree.definition.runbook or ""}
            for component, since in lineage.weakened(tree_name, now).items():
                text = labels((tree.model.labels | own | {"component": component}).items())
                yield {_WEAKENED: line(_WEAKENED, text, since)}
