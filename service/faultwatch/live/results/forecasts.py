"""Each tree's forecast and error budget, kept fresh in the background.

A tree is forecast after each new result, every ten seconds while it is down, and each minute while time
alone moves its figures.

That is while an input is not seen to be up, or a window is within a day. Otherwise time only improves the
figures, and they are made at least every seven minutes. A burst of results gives one forecast, half a
second later, and the error budget extends the tree's last history from the first moment at which an input
differs.
"""

import asyncio
import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import filterfalse
from math import inf
from typing import NamedTuple

from faultwatch.config import Settings
from faultwatch.live.models.catalog import Catalog
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.designs import DesignCache
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.results.freshened_estimates import FreshenedEstimates
from faultwatch.live.results.joint_failures import JointFailureCache, TreeJointFailuresJson
from faultwatch.live.results.quantifier import Quantifier
from faultwatch.live.state.rates import TICK, Rates
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.work_queues import WorkQueue
from faultwatch_models import TreeRisk
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.analyses.fault_trees.design import DesignJson
from faultwatch_models.forecast import (
    ErrorBudget,
    Expectation,
    Situation,
    expectations,
    planned_downtime,
)
from faultwatch_models.forecast.availability import AchievedJson
from faultwatch_models.forecast.budget import budget_from
from faultwatch_models.forecast.digests import DigestCache
from faultwatch_models.forecast.tree_history import TreeHistory, tree_history
from faultwatch_models.values import DAY

logger = logging.getLogger(__name__)

HORIZONS = {"1h": 3600.0, "24h": DAY}

# The changes of a burst come within about this time, and then share a forecast.
_BURST_SECONDS = 0.5
# While all is up, time only improves a tree's figures. New rates give most trees a result sooner than this.
_MAX_AGE_SECONDS = TICK + 60
# A rise in risk by less than this, through new rates alone, does not make a forecast understate.
_DRIFT = 1.01


class TreeForecast(NamedTuple):
    expectations: Sequence[Expectation]
    """For each of `HORIZONS`."""
    budget: ErrorBudget | None
    """With the downtime expected in the last of them."""
    joint_failures: Sequence[TreeJointFailuresJson]
    design: DesignJson | None = None
    live_probability: float = 0.0
    """Of the result that it was made from."""
    time: float = 0.0
    valid_until: float = 0.0
    """When it must be made again, even if its tree has no new result."""

    def overtaken_by(self, risk: TreeRisk) -> "TreeForecast":
        """This forecast, marked as understating, since the tree may have got worse."""
        marked = [each._replace(understates=True) for each in self.expectations]
        if risk.is_down:
            marked = [each._replace(outage_probability=1.0) for each in marked]
        return self._replace(expectations=marked)


class Forecasts:
    def __init__(
        self,
        snapshot: Callable[[], StateSnapshot],
        quantifier: Quantifier,
        catalog: Catalog,
        settings: Settings,
    ) -> None:
        self.current: dict[AnalysisKey, TreeForecast] = {}
        """It changes on the event loop, so a thread may look a key up, but not iterate."""
        self.subscribers: list[Callable[[Collection[AnalysisKey]], None]] = []
        """Each is given the keys whose forecasts have changed."""
        self.rates = Rates(settings.learning, frozen=False)
        self.designs = DesignCache()
        self._snapshot = snapshot
        self._quantifier = quantifier
        self._catalog = catalog
        self._policy = settings.budget
        self._joint_failures = JointFailureCache(settings.learning)
        self._digests = DigestCache()
        self._histories: dict[AnalysisKey, TreeHistory] = {}
        self._outdated: set[AnalysisKey] = set()
        """The trees that have a newer result than the one that their forecast was made from."""
        self._burst: dict[AnalysisKey, bool] = {}
        """The trees that wait to be queued, and whether each may have got worse."""
        self._queue = WorkQueue("forecasts", quantifier.background)
        self._worse = WorkQueue("forecasts-worse", quantifier.background)
        """The trees that may have got worse. The two take turns, so that steady change starves no tree."""
        self._revision = catalog.revision

    def enqueue(self, results: Mapping[AnalysisKey, Result], changes: Collection[float] = ()) -> None:
        """`changes` has the times of the changes of state that the results answer."""
        marked, was_waiting = [], bool(self._burst)
        for key, result in results.items():
            if key.section == TREES.section and key not in self.current:
                self._queue.add(key)
            elif key.section == TREES.section:
                self._outdated.add(key)
                is_worse = self._mark_if_worse(key, result, has_changed=bool(changes))
                self._burst[key] = is_worse or self._burst.get(key, False)
                if is_worse:
                    marked.append(key)
        if self._burst and not was_waiting:
            asyncio.get_running_loop().call_later(_BURST_SECONDS, self._queue_burst)
        self._announce(marked)

    async def run(self) -> None:
        await asyncio.gather(self._work(self._queue), self._work(self._worse))

    async def _work(self, queue: WorkQueue) -> None:
        batches = queue.process(lambda: partial(self._forecast_latest, self._snapshot()))
        async for new in batches:
            for key, (result, forecast) in new.items():
                if forecast is None:
                    self.current.pop(key, None)
                    self._outdated.discard(key)
                    continue
                self.current[key] = forecast
                if (latest := self._quantifier.results.get(key)) and latest is not result:
                    self._outdated.add(key)
                    self._mark_if_worse(key, latest, has_changed=True)
                else:
                    self._outdated.discard(key)
            self._announce(new.keys())

    def _mark_if_worse(self, key: AnalysisKey, result: Result, *, has_changed: bool) -> bool:
        """A change that leaves the live risk as it was may be a new window."""
        if (forecast := self.current.get(key)) is None:
            return False
        risk, before = risk_of(result), forecast.live_probability
        is_worse = risk.probability >= before if has_changed else risk.probability > _DRIFT * before
        if is_worse:
            self.current[key] = forecast.overtaken_by(risk)
        return is_worse

    def _queue_burst(self) -> None:
        burst, self._burst = self._burst, {}
        for key, is_worse in burst.items():
            (self._worse if is_worse else self._queue).add(key)

    def _announce(self, keys: Collection[AnalysisKey]) -> None:
        for subscriber in self.subscribers if keys else ():
            subscriber(keys)

    def situation(self, result: Result, snapshot: StateSnapshot) -> Situation:
        """A forecast's input. Events that are true get fresh rates: a long outage says when it may end."""
        risk, scenario = risk_of(result), replace(result.scenario, needs=snapshot.needs)
        if any(each.caused_by for each in result.inputs.unusual.values()):
            # A symptom comes back with its causes, which need not be in the tree.
            scenario = snapshot.around(scenario)
        names = (*risk.tree.triggers, *filterfalse(risk.tree.triggers.__contains__, scenario.conditions))
        views = zip(names, snapshot.views_of(names), strict=True)
        windows = {name: view.windows for name, view in views if view and view.windows}
        fresh = self.rates.estimates(result.subject.learners.named(set(risk.true_events)), snapshot)
        return Situation(snapshot.now, scenario, windows, FreshenedEstimates(result.estimates, fresh))

    def budget(
        self, key: AnalysisKey, result: Result, situation: Situation, snapshot: StateSnapshot, expected: float
    ) -> ErrorBudget | None:
        tree, now = risk_of(result).tree, situation.now
        if tree.definition.objective is None:
            return None
        stored = self._catalog.models.get(key.model)
        earlier = stored.earlier_outages.get(key.name) if stored else None
        replaced_at = stored.replaced_at if stored and earlier is not None else -inf
        digests, start = self._digests.of(tree.inputs, snapshot.views), now - self._policy.period
        history = tree_history(tree, digests, start, now, replaced_at, self._histories.get(key))
        self._histories[key] = history
        return budget_from(history, situation, expected, self._policy, earlier or ())

    def achieved(self, key: AnalysisKey, result: Result, snapshot: StateSnapshot) -> AchievedJson | None:
        """None for a tree with no objective. Call it off the event loop."""
        if risk_of(result).tree.definition.objective is None:
            return None
        is_kept_up = key not in self._outdated and not risk_of(result).is_down
        if is_kept_up and (forecast := self.current.get(key)) and forecast.budget:
            return forecast.budget.achieved
        budget = self.budget(key, result, self.situation(result, snapshot), snapshot, 0.0)
        return budget.achieved if budget else None

    async def joint_failures(self, key: AnalysisKey, result: Result) -> Sequence[TreeJointFailuresJson]:
        return await asyncio.to_thread(self._joint_failures.of, result, self._snapshot())

    async def refresh(self) -> None:
        now, results = self._snapshot().now, self._quantifier.results
        self._joint_failures.drop_old(now)
        if self._revision != self._catalog.revision:
            self._revision = self._catalog.revision
            self._digests.keep_only(self._catalog.users)
        for key in self._histories.copy().keys() - results.keys():
            del self._histories[key]
        for key in results.keys() | self.current.keys():
            forecast = self.current.get(key)
            # One that has lost its result gets no forecast, and so is dropped.
            is_valid = forecast and key in results and forecast.time <= now < forecast.valid_until
            if key.section == TREES.section and not is_valid:
                self._queue.add(key)

    async def refresh_outages(self) -> None:
        """A tree that is down spends its budget by the second."""
        for key, forecast in self.current.items():
            if forecast.budget and forecast.live_probability == 1:
                self._queue.add(key)

    def _forecast_latest(
        self, snapshot: StateSnapshot, key: AnalysisKey
    ) -> tuple[Result | None, TreeForecast | None]:
        """The result that was used, or None if that is newer than the snapshot, and its forecast."""
        if (result := self._quantifier.results.get(key)) is None:
            return None, None
        try:
            forecast = self._forecast(key, result, snapshot)
        except Exception:
            logger.exception("tree %r of model %r could not be forecast", key.name, key.model)
            return result, None
        return (result if result.time <= snapshot.now else None), forecast

    def _forecast(self, key: AnalysisKey, result: Result, snapshot: StateSnapshot) -> TreeForecast:
        risk, situation = risk_of(result), self.situation(result, snapshot)
        figures = expectations(risk.tree, situation, tuple(HORIZONS.values()))
        unplanned = figures[-1].expected_downtime - planned_downtime(risk.tree, situation, HORIZONS["24h"])
        return TreeForecast(
            figures,
            self.budget(key, result, situation, snapshot, max(unplanned, 0.0)),
            self._joint_failures.of(result, snapshot),
            self.designs.of(result),
            risk.probability,
            snapshot.now,
            _valid_until(result, situation),
        )


def _valid_until(result: Result, situation: Situation) -> float:
    """Outages age, what is unseen lowers the coverage, and windows come within the horizon."""
    if risk_of(result).is_down or any(name in result.inputs for name in result.inputs.unusual):
        return situation.now
    starts = (start for windows in situation.windows.values() for start, _ in windows)
    return min(situation.now + _MAX_AGE_SECONDS, min(starts, default=inf) - max(HORIZONS.values()))
