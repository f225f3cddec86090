"""Keeps the scorecards of all trees, in the background."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Collection, Mapping
from functools import partial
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
from faultwatch.live.turns import run_in_turns
from faultwatch_models import CompiledTree
from faultwatch_models.accuracy.observation import DEFAULT_WARM_UP, MIN_SCORED
from faultwatch_models.accuracy.scorecard import ScorecardJson
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.learning.pausing import pausable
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


class _Round(NamedTuple):
    replay: Replay
    due: Mapping[AnalysisKey, _Tree]
    running: Collection[_Tree]
    snapshot: StateSnapshot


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
        self._round: _Round | None = None
        self.busy = asyncio.Event()
        """Set from when a round is due until it has ended."""
        self._weeks: FinishedWeeks | None = None
        self._unpublished: deque[tuple[AnalysisKey, ScorecardJson | None]] = deque()
        quantifier.subscribers.append(self._note_versions)

    def replay(self, snapshot: StateSnapshot) -> Replay:
        """It repeats no week that was finished here and has not changed since."""
        return Replay(snapshot, self._catalog.models, self._settings, self._weeks, self._estimator)

    async def refresh(self) -> None:
        """Begin a round for the trees whose scorecards are out of date, once the last has ended."""
        self._publish()
        if self.busy.is_set():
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
            self._round = _Round(replay, due, list(self._trees.values()), snapshot)
            self.busy.set()

    async def run(self) -> None:
        while await self.busy.wait():
            assert self._round
            try:
                await run_in_turns(self._quantifier.background, partial(self._score, *self._round))
            except Exception:
                logger.exception("scorecards could not be made")
            self._round = None
            self._publish()
            self.busy.clear()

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
        new = dict(self._unpublished.popleft() for _ in range(len(self._unpublished)))
        if any(card or key in self.current for key, card in new.items()):
            self.current = {key: card for key, card in {**self.current, **new}.items() if card}

    def _score(
        self, replay: Replay, due: Mapping[AnalysisKey, _Tree], running: Collection[_Tree], now: StateSnapshot
    ) -> None:
        old = {key: tree for key, tree in pausable(due.items()) if _has_long_history(tree.compiled, now)}
        self._unpublished.extend((key, None) for key in due if key not in old)
        if not old:
            return
        replay.expect(tree.subject for tree in old.values())
        predicted = replay.weeks.predicted
        for replaced in predicted.keys() - {tree.compiled for tree in running}:
            del predicted[replaced]
        self._weeks = replay.weeks
        for key, tree in pausable(old.items()):
            self._unpublished.append((key, _card(replay, key, tree)))
        replay.clear()


def _card(replay: Replay, key: AnalysisKey, tree: _Tree) -> ScorecardJson | None:
    try:
        card = replay.scorecard(tree.subject, tree.compiled)
    except Exception:
        logger.exception("tree %r of model %r could not be scored", key.name, key.model)
        return None
    return card if card["downtime_seconds"] else None


def _has_long_history(tree: CompiledTree, snapshot: StateSnapshot) -> bool:
    """A quick test, which spares young trees all other work."""
    latest_start = snapshot.now - DEFAULT_WARM_UP - MIN_SCORED

    def is_old(view: ComponentView) -> bool:
        return bool(view.imported or (view.spans and view.spans[0].start <= latest_start))

    return any(is_old(snapshot.view(name)) for name in (*tree.triggers, tree.definition.witness) if name)
