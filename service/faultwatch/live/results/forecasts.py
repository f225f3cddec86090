"""Each tree's forecast and error budget, kept fresh in the background."""

import asyncio
import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from math import inf
from typing import NamedTuple

from faultwatch.config import Settings
from faultwatch.live.models.catalog import Catalog
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.designs import DesignCache
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.results.joint_failures import JointFailureCache, TreeJointFailuresJson, is_learned
from faultwatch.live.results.quantifier import Quantifier
from faultwatch.live.state.rates import Rates
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.work_queues import WorkQueue
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.analyses.fault_trees.design import DesignJson
from faultwatch_models.forecast import (
    ErrorBudget,
    Expectation,
    Situation,
    error_budget,
    expectations,
    planned_downtime,
)
from faultwatch_models.forecast.availability import AchievedJson

logger = logging.getLogger(__name__)

HORIZONS = {"1h": 3600.0, "24h": 86400.0}


class TreeForecast(NamedTuple):
    expectations: Sequence[Expectation]
    """For each of `HORIZONS`."""
    budget: ErrorBudget | None
    """With the downtime expected in the last of them."""
    joint_failures: Sequence[TreeJointFailuresJson]
    design: DesignJson | None = None


class Forecasts:
    def __init__(
        self,
        snapshot: Callable[[], StateSnapshot],
        quantifier: Quantifier,
        catalog: Catalog,
        settings: Settings,
    ) -> None:
        self.current: Mapping[AnalysisKey, TreeForecast] = {}
        """It is replaced and never changed, so threads may share it."""
        self.rates = Rates(settings.learning, frozen=False)
        self.designs = DesignCache()
        self._snapshot = snapshot
        self._quantifier = quantifier
        self._catalog = catalog
        self._policy = settings.budget
        self._joint_failures = JointFailureCache()
        self._queue = WorkQueue("forecasts", quantifier.background)

    def enqueue(self, keys: Collection[AnalysisKey], _: object = None) -> None:
        for key in keys:
            if key.section == TREES.section:
                self._queue.add(key)

    async def run(self) -> None:
        batches = self._queue.process(
            lambda: partial(self._forecast, self._snapshot(), self._quantifier.results)
        )
        async for new in batches:
            current = dict(self.current)
            for key, forecast in new.items():
                if forecast:
                    current[key] = forecast
                else:
                    current.pop(key, None)
            self.current = current

    def situation(self, result: Result, snapshot: StateSnapshot) -> Situation:
        """A forecast's input. Events that are true get fresh rates: a long outage says when it may end."""
        tree, true = risk_of(result).tree, set(risk_of(result).true_events)
        # A symptom comes back with its causes, which need not be in the tree.
        scenario = snapshot.around(result.scenario)
        causes = scenario.conditions.keys() - tree.triggers.keys()
        windows = {
            name: found for name in (*tree.triggers, *causes) if (found := snapshot.view(name).windows)
        }
        out = self.rates.estimates((each for each in result.subject.learners if each.name in true), snapshot)
        return Situation(snapshot.now, scenario, windows=windows, estimates={**result.estimates, **out})

    def budget(
        self, key: AnalysisKey, result: Result, situation: Situation, snapshot: StateSnapshot, expected: float
    ) -> ErrorBudget | None:
        stored = self._catalog.models.get(key.model)
        earlier = stored.earlier_outages.get(key.name) if stored else None
        replaced_at = stored.replaced_at if stored and earlier is not None else -inf
        tree = risk_of(result).tree
        return error_budget(
            tree, situation, snapshot.views, expected, self._policy, replaced_at, earlier or ()
        )

    def achieved(self, key: AnalysisKey, result: Result, snapshot: StateSnapshot) -> AchievedJson | None:
        """As of the last forecast; None for a tree with no objective. Call it off the event loop."""
        if risk_of(result).tree.definition.objective is None:
            return None
        if (forecast := self.current.get(key)) and forecast.budget:
            return forecast.budget.achieved
        budget = self.budget(key, result, self.situation(result, snapshot), snapshot, 0.0)
        return budget.achieved if budget else None

    async def joint_failures(self, key: AnalysisKey, result: Result) -> Sequence[TreeJointFailuresJson]:
        if forecast := self.current.get(key):
            # The result may have learned causes since the forecast was made.
            risk = risk_of(result)
            return [
                {**each, "learned": is_learned(risk, each["components"])} for each in forecast.joint_failures
            ]
        return await asyncio.to_thread(self._joint_failures.of, risk_of(result), self._snapshot())

    async def refresh(self) -> None:
        self._joint_failures.drop_old(self._snapshot().now)
        self.rates.keep_only(self._catalog.users, set(self._catalog.groups.values()))
        # One that has lost its result gets no forecast, and so is dropped.
        self.enqueue({**self._quantifier.results, **self.current})

    def _forecast(
        self, snapshot: StateSnapshot, results: Mapping[AnalysisKey, Result], key: AnalysisKey
    ) -> TreeForecast | None:
        if (result := results.get(key)) is None:
            return None
        try:
            tree, situation = risk_of(result).tree, self.situation(result, snapshot)
            figures = expectations(tree, situation, tuple(HORIZONS.values()))
            unplanned = figures[-1].expected_downtime - planned_downtime(tree, situation, HORIZONS["24h"])
            budget = self.budget(key, result, situation, snapshot, max(unplanned, 0.0))
            joint_failures = self._joint_failures.of(risk_of(result), snapshot)
            return TreeForecast(figures, budget, joint_failures, self.designs.of(result))
        except Exception:
            logger.exception("tree %r of model %r could not be forecast", key.name, key.model)
            return None
