"""Learns shared causes among all components, in the background.

Evidence is taken at the ticks of the rates. So causes follow from the log and the time, and replicas agree.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Collection, Mapping
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import NamedTuple

from faultwatch.doubts import Doubt
from faultwatch.live.models.catalog import Catalog
from faultwatch.live.notifier import Notifier
from faultwatch.live.results.quantifier import Quantifier
from faultwatch.live.results.shocks import ShockEstimator, Written, components_of
from faultwatch.live.state.components import Components
from faultwatch.live.state.rates import Rates, tick_of
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.state.tracker import StateChange
from faultwatch.live.turns import run_in_turns
from faultwatch_models.engine.dependence import Shocks
from faultwatch_models.learning.settings import Learning

logger = logging.getLogger(__name__)

_RETRY_SECONDS = 30.0
# Live figures depend on the causes, so a busy service must not put them off for long.
_LEAST_SHARE = 0.05


class _Inputs(NamedTuple):
    """When these change, causes are learned anew. Observations alone only count from the next tick."""

    tick: float
    reloads: int
    imports_changed: int
    revision: int


class SharedCauses:
    """Keeps `rates.shocks` current, and has the trees that it concerns assessed again.

    What is learned depends on the written groups, so each version of a model gets causes learned against it.
    """

    def __init__(
        self,
        snapshot: Callable[[], StateSnapshot],
        components: Components,
        catalog: Catalog,
        quantifier: Quantifier,
        rates: Rates,
        settings: Learning,
        compiling: Callable[[], Collection[str]],
    ) -> None:
        """`compiling` gives the models whose next versions have yet to be installed."""
        self.estimator = ShockEstimator(settings)
        self._snapshot, self._catalog, self._quantifier, self._rates = snapshot, catalog, quantifier, rates
        self._components, self._compiling = components, compiling
        self.doubt: Doubt | None = None
        """Set while causes cannot be learned, so that figures may lack one."""
        self._failed_at = 0.0
        self._reloads = 0
        self._inputs: _Inputs | None = None
        self._written: Mapping[str, Written] | None = None
        """What the models said when the latest causes were learned."""
        self._latest: Shocks | None = None
        self._kept: dict[str, Shocks] = {}
        """By model, the causes of a version that still runs while the next is compiled."""
        self._busy = asyncio.Lock()
        self._released = Notifier()
        self._waiting = 0
        """How many wait for the causes. Learning is then no background work."""

    async def refresh(self) -> None:
        if not self._busy.locked():
            async with self._alone():
                await self._estimate()

    async def catch_up(self) -> None:
        """Wait until the causes are those of the store as last read, and of the models as they are now."""
        wanted = self._reloads, self._catalog.revision
        self._waiting += 1
        try:
            # Every model of a start waits here, and the lock would let one go at each turn of the event loop.
            await self._released.until(lambda: self._has_reached(wanted) or not self._busy.locked())
            if not self._has_reached(wanted):
                async with self._alone():
                    if not self._has_reached(wanted):
                        await self._estimate()
        finally:
            self._waiting -= 1

    async def relearn(self) -> None:
        """The store has been read anew. No result is published until its causes are known."""
        self._reloads += 1
        if self._latest or self._busy.locked() or self.estimator.has_evidence(self._snapshot().views):
            with self._quantifier.suspended():
                await self.catch_up()

    def release(self, model: str) -> None:
        """Give a model the latest causes, just before its next version is installed."""
        if self._kept.pop(model, None):
            self._publish()

    @asynccontextmanager
    async def _alone(self) -> AsyncIterator[None]:
        try:
            async with self._busy:
                yield
        finally:
            self._released.notify()

    def _has_reached(self, wanted: tuple[int, int]) -> bool:
        return self._inputs is not None and (self._inputs.reloads, self._inputs.revision) >= wanted

    async def _estimate(self) -> None:
        snapshot, last = self._snapshot(), self._inputs
        now = snapshot.now
        inputs = _Inputs(
            tick_of(now), self._reloads, self._components.imports_changed, self._catalog.revision
        )
        if inputs == last and not (self.doubt and abs(now - self._failed_at) >= _RETRY_SECONDS):
            return
        models = dict(self._catalog.models)
        has_same_evidence = last is not None and last._replace(revision=inputs.revision) == inputs

        def learn() -> tuple[Shocks | None, Mapping[str, Written] | None]:
            if not self.estimator.has_evidence(snapshot.views):
                return None, None
            written = self.estimator.written(models)
            if has_same_evidence and written == self._written:
                return self._latest, written
            return self.estimator.at(inputs.tick, snapshot.views, models), written

        try:
            shocks, self._written = await run_in_turns(
                self._quantifier.background, learn, lambda: self._waiting > 0, _LEAST_SHARE
            )
            self.doubt = None
        except Exception as error:
            logger.exception("shared causes could not be learned")
            shocks, self._written, self._failed_at = self._latest, None, now
            kept = "keeps those that it last knew" if shocks else "counts none"
            detail = f"faultwatch could not learn shared causes ({error!r}), and {kept}; see its log"
            self.doubt = Doubt("models", detail)
        self._inputs = inputs
        if shocks is self._latest:
            return
        before = self._rates.shocks or Shocks()
        concerned = components_of(self._latest) | components_of(shocks)
        running = filter(self._quantifier.has_model, self._compiling())
        self._latest, self._kept = shocks, {name: before.by_model.get(name, before) for name in running}
        self._publish()
        self._quantifier.enqueue(StateChange(snapshot.now, [], sorted(concerned)))

    def _publish(self) -> None:
        shocks = self._latest
        if self._kept:
            shocks = shocks or Shocks()
            kept = {name: replace(each, by_model={}) for name, each in self._kept.items()}
            shocks = replace(shocks, by_model={**shocks.by_model, **kept})
        self._rates.shocks = shocks
