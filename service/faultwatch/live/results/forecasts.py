"""What lies ahead for each tree: its forecast figures and its error budget, kept fresh in the background."""

import asyncio
import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from math import inf
from typing import Any, NamedTuple

from apscheduler.schedulers.asyncio import AsyncIOScheduler

from faultwatch.config import Settings
from faultwatch.live.models.catalog import Catalog
from faultwatch.live.models.compiler import Key
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.results.joint_failures import Coincidences
from faultwatch.live.results.quantifier import Quantifier
from faultwatch.live.state.rates import Rates
from faultwatch.live.state.snapshot import World
from faultwatch.live.work_queues import Lane
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.forecast import ErrorBudget, Expectation, Situation, error_budget, expectations

logger = logging.getLogger(__name__)

HORIZONS = {"1h": 3600.0, "24h": 86400.0}

_REFRESH_SECONDS = 60


class Outlook(NamedTuple):
    expectations: Sequence[Expectation]
    """For each of `HORIZONS`."""
    budget: ErrorBudget | None
    """With the downtime expected in the last of them."""
    joint_failures: Sequence[Mapping[str, Any]]


class Outlooks:
    def __init__(
        self,
        scheduler: AsyncIOScheduler,
        world: Callable[[], World],
        quantifier: Quantifier,
        catalog: Catalog,
        settings: Settings,
    ) -> None:
        self.current: Mapping[Key, Outlook] = {}
        """The snapshot. It is replaced and never changed."""
        self.rates = Rates(settings.learning, frozen=False)
        self._world = world
        self._quantifier = quantifier
        self._catalog = catalog
        self._policy = settings.budget
        self._coincidences = Coincidences()
        self._lane = Lane(scheduler, "outlook", self._prepare, self._publish, quantifier.background)
        scheduler.add_job(self._refresh, "interval", seconds=_REFRESH_SECONDS)

    def follow(self, keys: Collection[Key], _: object = None) -> None:
        self._lane.extend(key for key in keys if key.section == TREES.section)

    def close(self) -> None:
        self._lane.close()

    def situation(self, result: Result, world: World) -> Situation:
        """An outage that drags on does not change the baseline, but says much about when it will end."""
        tree, true = risk_of(result).tree, set(risk_of(result).true_events)
        windows = {name: found for name in tree.triggers if (found := world.view(name).windows)}
        out = self.rates.estimates((each for each in result.subject.learners if each.name in true), world)
        return Situation(world.now, result.scenario, windows=windows, estimates={**result.estimates, **out})

    def budget(
        self, key: Key, result: Result, situation: Situation, world: World, expected: float
    ) -> ErrorBudget | None:
        stored = self._catalog.models.get(key.model)
        earlier = stored.earlier_outages.get(key.name) if stored else None
        replaced_at = stored.replaced_at if stored and earlier is not None else -inf
        tree = risk_of(result).tree
        return error_budget(tree, situation, world.views, expected, self._policy, replaced_at, earlier or ())

    async def joint_failures(self, key: Key, result: Result) -> Sequence[Mapping[str, Any]]:
        if outlook := self.current.get(key):
            return outlook.joint_failures
        return await asyncio.to_thread(self._coincidences.of, risk_of(result).tree, self._world())

    async def _refresh(self) -> None:
        self._coincidences.drop_old(self._world().now)
        self.rates.keep_only(self._catalog.users, set(self._catalog.groups.values()))
        # One that has lost its result gets no outlook, and so is dropped.
        self.follow({**self._quantifier.results, **self.current})

    def _prepare(self) -> Callable[[Key], Outlook | None]:
        return partial(self._look_ahead, self._world(), self._quantifier.results)

    def _look_ahead(self, world: World, results: Mapping[Key, Result], key: Key) -> Outlook | None:
        if (result := results.get(key)) is None:
            return None
        try:
            tree, situation = risk_of(result).tree, self.situation(result, world)
            figures = expectations(tree, situation, tuple(HORIZONS.values()))
            budget = self.budget(key, result, situation, world, figures[-1].expected_downtime)
            return Outlook(figures, budget, self._coincidences.of(tree, world))
        except Exception:
            logger.exception("tree %r of model %r could not be forecast", key.name, key.model)
            return None

    def _publish(self, new: Mapping[Key, Outlook | None]) -> None:
        current = dict(self.current)
        for key, outlook in new.items():
            if outlook:
                current[key] = outlook
            else:
                current.pop(key, None)
        self.current = current
