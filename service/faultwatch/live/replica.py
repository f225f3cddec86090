"""Wires the live path, which runs one way: follower, state tracker, quantifier, subscribers."""

import asyncio
from collections.abc import Callable, Coroutine, Iterable, Mapping

from faultwatch.config import Settings
from faultwatch.errors import NotReady
from faultwatch.live.models.cache import ModelCache
from faultwatch.live.models.catalog import Catalog
from faultwatch.live.models.compiler import AnalysisKey, Compiler, LoadedModel
from faultwatch.live.results.evaluation import Result, evaluate
from faultwatch.live.results.forecasts import Forecasts
from faultwatch.live.results.quantifier import Quantifier
from faultwatch.live.results.scorecards import Scorecards
from faultwatch.live.results.shared_causes import SharedCauses
from faultwatch.live.state.components import Components
from faultwatch.live.state.follower import Follower, Reloaded
from faultwatch.live.state.rates import Rates, tick_of
from faultwatch.live.state.tracker import StateTracker
from faultwatch.store import Store
from faultwatch.store.changes import StoredModel


class Replica:
    def __init__(self, store: Store, settings: Settings, clock: Callable[[], float]) -> None:
        self.clock = clock
        self.follower = Follower(store)
        self.catalog = Catalog(settings.learning)
        self.components = Components(
            self.catalog.quorum_of, settings.learning.flap_gap, settings.causes, lambda: self.catalog.needs
        )
        self.state = StateTracker(
            self.components, lambda: self.catalog.groups, clock, self.catalog.former_members
        )
        self.rates = Rates(settings.learning)
        self.quantifier = Quantifier(self.state.snapshot, self.rates)
        self.compiler = Compiler(settings.top_events)
        self.models = ModelCache(
            self.catalog,
            self.compiler,
            settings.shard,
            self._install,
            self._learn_shared_causes,
            saved=store.compiled,
        )
        self.forecasts = Forecasts(self.state.snapshot, self.quantifier, self.catalog, settings)
        self.quantifier.subscribers.append(self.forecasts.enqueue)
        self.quantifier.subscribers.append(self._note_first_results)
        self._results_seen = 0
        self.shared_causes = SharedCauses(
            self.state.snapshot,
            self.components,
            self.catalog,
            self.quantifier,
            self.rates,
            settings.learning,
            self.models.compiling,
        )
        self.scorecards = Scorecards(
            self.state.snapshot,
            self.quantifier,
            self.components,
            self.catalog,
            settings.learning,
            self.shared_causes.estimator,
        )
        self.reload_subscribers: list[Callable[[], None]] = []
        """Called when the store has been read anew, and so may lack what was written to it."""
        self._last_tick = tick_of(clock())

    def loops(self) -> list[Coroutine[None, None, None]]:
        """What keeps the results current. Each runs until it is cancelled."""
        return [self._follow_log(), self._follow_clock(), *self.quantifier.loops()]

    async def result(self, key: AnalysisKey) -> Result:
        """The published result. That of another shard's tree is computed on demand."""
        if key.model in self.catalog.models and (result := self.quantifier.results.get(key)):
            return result
        subject = await self.models.subject(key)
        if key in self.quantifier.failures:
            raise NotReady(f"{key.name!r} could not be assessed: {self.quantifier.failures[key]}")
        return await asyncio.to_thread(evaluate, subject, self.state.snapshot(), self.rates)

    def apply_ledger(self, time: float) -> None:
        """Pass on what has changed in the ledger, by an entry of the log or by settling."""
        self.quantifier.enqueue(self.state.refresh(self.components.take_touched(), time))

    def refresh_all(self) -> None:
        """Bring every component up to date with a clock that has jumped."""
        self.quantifier.enqueue(self.state.refresh(list(self.components.ledger.timelines), self.clock()))

    def unfinished_models(self) -> list[str]:
        """The models that are being compiled, or assessed for the first time. Threads may ask."""
        quantifier = self.quantifier
        results, failures = quantifier.results, quantifier.failures
        unassessed = {
            key.model for key in list(quantifier.subjects) if not (key in results or key in failures)
        }
        return sorted(unassessed | self.models.compiling())

    async def _learn_shared_causes(self) -> None:
        await self.shared_causes.catch_up()

    def _install(self, model: str, loaded: LoadedModel | None) -> None:
        self.shared_causes.release(model)
        self.quantifier.install(model, loaded)
        self.compiler.note_progress()

    def _note_first_results(self, *_: object) -> None:
        """A model is finished only with its first results, and for a fleet those take a while."""
        if len(self.quantifier.results) > self._results_seen:
            self.compiler.note_progress()
        self._results_seen = len(self.quantifier.results)

    async def _follow_log(self) -> None:
        async for update in self.follower.updates():
            if isinstance(update, Reloaded):
                self._reload(update)
                await self.shared_causes.relearn()
                continue
            for change in update.registrations:
                # A reload reads the models last, so it may have this revision already.
                if change.revision > self.catalog.revision:
                    self._register(change.revision, change.stored_models())
            self.apply_ledger(update.arrived_at)

    async def _follow_clock(self) -> None:
        async for change in self.state.expiries():
            self.quantifier.enqueue(change)

    def _reload(self, update: Reloaded) -> None:
        components = self.components.replace_ledger(update.ledger)
        self._register(update.revision, dict.fromkeys(self.catalog.models) | dict(update.models), components)
        for subscriber in self.reload_subscribers:
            subscriber()

    def _register(
        self, revision: int, models: Mapping[str, StoredModel | None], outdated: Iterable[str] = ()
    ) -> None:
        """The `outdated` components are refreshed in the same step, so that causes are attributed once."""
        components = self.catalog.update(revision, models).union(outdated)
        self.models.invalidate(models)
        # The observations that came with a discovered model would give false results in its last version.
        if discovered := models.keys() & self.catalog.discovered.keys():
            self.quantifier.hold(self.catalog.with_dependents(discovered) & self.models.compiling())
        self.quantifier.enqueue(self.state.refresh(components, self.clock()))

    async def tick(self) -> None:
        """Estimate rates anew, if the clock has passed one of their ticks."""
        if (tick := tick_of(self.clock())) == self._last_tick:
            return
        self._last_tick = tick
        self.quantifier.refresh_rates()
        self.models.retry_failures()
