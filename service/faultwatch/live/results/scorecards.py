"""Scorecards: the live path, run on the state as it was at the start of each past week."""

import logging
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from faultwatch.live.models.catalog import Catalog
from faultwatch.live.models.compiler import AnalysisKey, LiveAnalysis
from faultwatch.live.results.evaluation import Result, evaluate, risk_of
from faultwatch.live.results.quantifier import Quantifier
from faultwatch.live.results.shared_causes import ShockEstimator
from faultwatch.live.state.components import Components, ComponentView
from faultwatch.live.state.past import PastViews
from faultwatch.live.state.rates import Rates
from faultwatch.live.state.snapshot import Group, StateSnapshot
from faultwatch.live.work_queues import WorkQueue
from faultwatch.store.changes import StoredModel
from faultwatch_models import CompiledTree, Scenario
from faultwatch_models.accuracy.observation import DEFAULT_WARM_UP, MIN_SCORED
from faultwatch_models.accuracy.scorecard import DEFAULT_SCHEDULE, Schedule, ScorecardJson, scorecard
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.learning.settings import Learning
from faultwatch_models.status.imported import ImportedHistory

logger = logging.getLogger(__name__)

_REFRESH = 6 * 3600.0


class Replay:
    """Scores trees on one snapshot. They share each week's pooled evidence and shared causes."""

    def __init__(
        self, snapshot: StateSnapshot, models: Mapping[str, StoredModel], settings: Learning
    ) -> None:
        self._snapshot, self._models, self._settings = snapshot, dict(models), settings
        self._estimator = ShockEstimator(settings)
        self._rates: dict[float, Rates] = {}
        # The evidence of former members is stored as one sum, which cannot be taken back to a time.
        self._by_name = {each.name: Group(each.name, each.members) for each in snapshot.groups.values()}
        self._groups = {name: self._by_name[each.name] for name, each in snapshot.groups.items()}

    def scorecard(
        self, subject: LiveAnalysis, tree: CompiledTree, schedule: Schedule = DEFAULT_SCHEDULE
    ) -> ScorecardJson:
        return scorecard(
            tree,
            self._snapshot.views,
            self._snapshot.now,
            partial(self.scenario_at, subject),
            schedule=schedule,
            flap_gap=self._settings.flap_gap,
            margins=self._snapshot.margins,
        )

    def scenario_at(self, subject: LiveAnalysis, time: float) -> Scenario:
        return self.result_at(subject, time).scenario

    def result_at(self, subject: LiveAnalysis, time: float) -> Result:
        present = self._snapshot
        past = present._replace(now=time, views=PastViews(present.views, time), groups=self._groups)
        if (rates := self._rates.get(time)) is None:
            rates = Rates(self._settings)
            rates.shocks = self._estimator.at(time, past.views, self._models)
            self._rates[time] = rates
        result = evaluate(subject, past, rates)
        rates.keep_only((), self._by_name)
        return result


class _Inputs(NamedTuple):
    """When these change, scorecards are made anew. Observations alone only count from the next `end`."""

    end: float
    imports: Mapping[str, ImportedHistory]
    groups: Mapping[str, tuple[str, ...]]


class Scorecards:
    """Keeps the scorecards of the trees that have a long history, as of every sixth hour."""

    def __init__(
        self,
        snapshot: Callable[[], StateSnapshot],
        quantifier: Quantifier,
        components: Components,
        catalog: Catalog,
        settings: Learning,
    ) -> None:
        self.current: Mapping[AnalysisKey, ScorecardJson] = {}
        """It is replaced and never changed, so threads may share it."""
        self._snapshot, self._quantifier, self._components = snapshot, quantifier, components
        self._catalog, self._settings = catalog, settings
        self._inputs: _Inputs | None = None
        self._subjects: dict[AnalysisKey, LiveAnalysis] = {}
        self._replay: Replay | None = None
        self._queue = WorkQueue("scorecards", quantifier.background)

    async def refresh(self) -> None:
        """Queue the trees whose scorecards are out of date. It waits for the last round to end."""
        if self._queue.busy.is_set():
            return
        snapshot, results, self._replay = self._snapshot(), self._quantifier.results, None
        end = snapshot.now - snapshot.now % _REFRESH
        groups = {each.name: each.members for each in snapshot.groups.values()}
        inputs = _Inputs(end, dict(self._components.ledger.imports), groups)
        done = self._subjects if inputs == self._inputs else {}
        self._inputs = inputs
        self._subjects = {key: each.subject for key, each in results.items() if key.section == TREES.section}
        if self.current.keys() - self._subjects.keys():
            self.current = {key: card for key, card in self.current.items() if key in self._subjects}
        for key, subject in self._subjects.items():
            if done.get(key) is not subject:
                self._replay = self._replay or Replay(
                    snapshot._replace(now=end), self._catalog.models, self._settings
                )
                self._queue.add(key)

    async def run(self) -> None:
        async for new in self._queue.process(self._make_worker):
            if any(card or key in self.current for key, card in new.items()):
                self.current = {key: card for key, card in {**self.current, **new}.items() if card}

    def _make_worker(self) -> Callable[[AnalysisKey], ScorecardJson | None]:
        replay, results, snapshot = self._replay, self._quantifier.results, self._snapshot()
        assert replay

        def score(key: AnalysisKey) -> ScorecardJson | None:
            if (result := results.get(key)) is None or not _has_long_history(result, snapshot):
                return None
            try:
                card = replay.scorecard(result.subject, risk_of(result).tree)
            except Exception:
                logger.exception("tree %r of model %r could not be scored", key.name, key.model)
                return None
            return card if card["downtime_seconds"] else None

        return score


def _has_long_history(result: Result, snapshot: StateSnapshot) -> bool:
    """A quick test, which spares young trees all other work."""
    tree, latest_start = risk_of(result).tree, snapshot.now - DEFAULT_WARM_UP - MIN_SCORED

    def is_old(view: ComponentView) -> bool:
        return bool(view.imported or (view.spans and view.spans[0].start <= latest_start))

    return any(is_old(snapshot.view(name)) for name in (*tree.triggers, tree.definition.witness) if name)
