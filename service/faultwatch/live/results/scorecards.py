"""Keeps the scorecards of all trees, in the background."""

import asyncio
import logging
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from faultwatch.live.models.catalog import Catalog
from faultwatch.live.models.compiler import AnalysisKey, LiveAnalysis
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.results.quantifier import Quantifier
from faultwatch.live.results.replay import FinishedWeeks, Replay
from faultwatch.live.results.shocks import ShockEstimator
from faultwatch.live.state.components import Components
from faultwatch.live.state.snapshot import Group, StateSnapshot
from faultwatch.live.state.views import ComponentView
from faultwatch.live.work_queues import WorkQueue
from faultwatch_models import CompiledTree
from faultwatch_models.accuracy.observation import DEFAULT_WARM_UP, MIN_SCORED
from faultwatch_models.accuracy.scorecard import ScorecardJson
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.learning.settings import Learning

logger = logging.getLogger(__name__)

_REFRESH = 6 * 3600.0


class _Inputs(NamedTuple):
    """When these change, scorecards are made anew. Observations alone only count from the next `end`."""

    end: float
    imports_changed: int
    groups: Mapping[str, tuple[str, ...]]


class _Tree(NamedTuple):
    subject: LiveAnalysis
    compiled: CompiledTree


class _Step(NamedTuple):
    is_done: bool
    """Otherwise it went to work that all trees share, and the tree has yet to be scored."""
    card: ScorecardJson | None = None


class Scorecards:
    """Keeps the scorecards of the trees that have a long history, as of every sixth hour."""

    def __init__(
        self,
        snapshot: Callable[[], StateSnapshot],
        quantifier: Quantifier,
        components: Components,
        catalog: Catalog,
        settings: Learning,
        estimator: ShockEstimator,
    ) -> None:
        self.current: Mapping[AnalysisKey, ScorecardJson] = {}
        """It is replaced and never changed, so threads may share it."""
        self._snapshot, self._quantifier, self._components = snapshot, quantifier, components
        self._catalog, self._settings, self._estimator = catalog, settings, estimator
        self._inputs: _Inputs | None = None
        self._groups: Mapping[str, Group] = {}
        self._trees: dict[AnalysisKey, _Tree] = {}
        self._new: set[AnalysisKey] = set()
        """The trees that have a version which no round has taken up."""
        self._round: dict[AnalysisKey, _Tree] = {}
        """Those that have yet to be scored by `_replay`."""
        self._replay: Replay | None = None
        self._weeks: FinishedWeeks | None = None
        self._unpublished: dict[AnalysisKey, ScorecardJson | None] = {}
        self._queue = WorkQueue("scorecards", quantifier.background)
        quantifier.subscribers.append(self._note_versions)

    def replay(self, snapshot: StateSnapshot) -> Replay:
        """It repeats no week that was finished here and has not changed since."""
        return Replay(snapshot, self._catalog.models, self._settings, self._weeks, self._estimator)

    async def refresh(self) -> None:
        """Queue the trees whose scorecards are out of date. It waits for the last round to end."""
        self._publish()
        if self._queue.busy.is_set():
            return
        snapshot, results = self._snapshot(), self._quantifier.results
        inputs = self._inputs_of(snapshot)
        if inputs == self._inputs and not self._new and self._trees.keys() <= results.keys():
            return
        self._trees = {key: tree for key, tree in self._trees.items() if key in results}
        self.current = {key: card for key, card in self.current.items() if key in results}
        due = {key: tree for key, tree in self._trees.items() if inputs != self._inputs or key in self._new}
        self._inputs, self._new = inputs, set()
        if due:
            replay = self.replay(snapshot._replace(now=inputs.end))
            async with self._quantifier.background.turn():
                self._round = await asyncio.to_thread(
                    _begin, replay, due, list(self._trees.values()), snapshot
                )
            self._unpublished = dict.fromkeys(due.keys() - self._round.keys())
            if self._round:
                self._replay, self._weeks = replay, replay.weeks
            for key in self._round:
                self._queue.add(key)

    async def run(self) -> None:
        async for steps in self._queue.process(self._make_worker):
            for key, (is_done, card) in steps.items():
                if is_done:
                    del self._round[key]
                    self._unpublished[key] = card
                else:
                    self._queue.add(key, first=True)
            if not self._round:
                self._replay = None
                self._publish()

    def _note_versions(self, results: Mapping[AnalysisKey, Result], _: Collection[float]) -> None:
        for key, result in results.items():
            known = self._trees.get(key)
            if (known is None or known.subject is not result.subject) and key.section == TREES.section:
                self._trees[key] = _Tree(result.subject, risk_of(result).tree)
                self._new.add(key)

    def _inputs_of(self, snapshot: StateSnapshot) -> _Inputs:
        if self._inputs and snapshot.groups is self._groups:
            groups = self._inputs.groups
        else:
            groups = {each.name: each.members for each in snapshot.groups.values()}
        inputs = _Inputs(snapshot.now - snapshot.now % _REFRESH, self._components.imports_changed, groups)
        self._groups = snapshot.groups
        return inputs

    def _publish(self) -> None:
        new, self._unpublished = self._unpublished, {}
        if any(card or key in self.current for key, card in new.items()):
            self.current = {key: card for key, card in {**self.current, **new}.items() if card}

    def _make_worker(self) -> Callable[[AnalysisKey], _Step]:
        replay, trees = self._replay, self._round
        assert replay

        def score(key: AnalysisKey) -> _Step:
            subject, tree = trees[key]
            try:
                scoring = replay.scoring(tree)
                # Other work has its turn between one week and the next.
                if replay.learn_a_week(scoring):
                    return _Step(is_done=False)
                card = replay.card(subject, scoring)
            except Exception:
                logger.exception("tree %r of model %r could not be scored", key.name, key.model)
                return _Step(is_done=True)
            return _Step(is_done=True, card=card if card["downtime_seconds"] else None)

        return score


def _begin(
    replay: Replay, due: Mapping[AnalysisKey, _Tree], running: Collection[_Tree], snapshot: StateSnapshot
) -> dict[AnalysisKey, _Tree]:
    """Prepares a replay for those of the trees that are old enough, and returns them."""
    old = {key: tree for key, tree in due.items() if _has_long_history(tree.compiled, snapshot)}
    if old:
        replay.expect(tree.subject for tree in old.values())
        predicted = replay.weeks.predicted
        for replaced in predicted.keys() - {tree.compiled for tree in running}:
            del predicted[replaced]
    return old


def _has_long_history(tree: CompiledTree, snapshot: StateSnapshot) -> bool:
    """A quick test, which spares young trees all other work."""
    latest_start = snapshot.now - DEFAULT_WARM_UP - MIN_SCORED

    def is_old(view: ComponentView) -> bool:
        return bool(view.imported or (view.spans and view.spans[0].start <= latest_start))

    return any(is_old(snapshot.view(name)) for name in (*tree.triggers, tree.definition.witness) if name)
