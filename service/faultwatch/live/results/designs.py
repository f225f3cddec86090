"""Each tree's design against its objective, kept for as long as its long-run figures stay the same."""

from weakref import WeakKeyDictionary

from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch_models import CompiledTree
from faultwatch_models.analyses.fault_trees.design import DesignJson, judge_design
from faultwatch_models.engine.results import Bounds


class DesignCache:
    """Threads may share it: a race only repeats work."""

    def __init__(self) -> None:
        self._known: WeakKeyDictionary[CompiledTree, tuple[Bounds, DesignJson | None]] = WeakKeyDictionary()

    def of(self, result: Result) -> DesignJson | None:
        """Call it off the event loop."""
        risk = risk_of(result)
        if (known := self._known.get(risk.tree)) is None or known[0] != risk.design:
            known = self._known[risk.tree] = risk.design, judge_design(risk, result.scenario)
        return known[1]
