"""One replica's memory: the log is applied to components and models, and they to results."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import UTC, datetime
from math import inf

from apscheduler.schedulers.asyncio import AsyncIOScheduler

from faultwatch.config import Settings
from faultwatch.errors import NotFound, NotReady
from faultwatch.live.models.catalog import Catalog
from faultwatch.live.models.compiler import Compiler, Key, Subject
from faultwatch.live.models.library import Library
from faultwatch.live.results.evaluation import Result, evaluate
from faultwatch.live.results.forecasts import Outlooks
from faultwatch.live.results.quantifier import Quantifier
from faultwatch.live.state.components import Components, ScheduledWindow
from faultwatch.live.state.follower import Follower
from faultwatch.live.state.ledger import Ledger
from faultwatch.live.state.rates import TICK, Rates, tick_of
from faultwatch.live.state.snapshot import Group, World
from faultwatch.store import Store
from faultwatch.store.changes import StoredModel
from faultwatch_models.errors import unknown

logger = logging.getLogger(__name__)

_EXPIRIES_AT_ONCE = 500


class Replica:
    def __init__(
        self,
        store: Store,
        settings: Settings,
        scheduler: AsyncIOScheduler,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self.clock = clock
        self.catalog = Catalog()
        self.components = Components(self.catalog.quorum_of, settings.learning.flap_gap)
        self.rates = Rates(settings.learning)
        self.compiler = Compiler(settings.top_events)
        self.quantifier = Quantifier(scheduler, self.world, self.rates, self._published)
        self.library = Library(self.catalog, self.compiler, settings.shard, self.quantifier.install)
        self.outlooks = Outlooks(scheduler, self.world, self.quantifier, self.catalog, settings)
        self.follower = Follower(store, self)
        self.subscribers: list[Callable[[Mapping[Key, Result], Collection[float]], None]] = [
            self.outlooks.follow
        ]
        """Each is given new results, and the times of the changes that they answer."""
        self.on_reload: Callable[[], object] = bool
        """Called when the store has been read anew, and so may lack what was written to it."""
        self._scheduler = scheduler
        self._groups: Mapping[str, Group] = {}
        self._grouped_as: Mapping[str, str] = {}
        self._alarm = inf
        scheduler.add_job(self._tick, "cron", minute=f"*/{TICK // 60}", second=1)

    def world(self) -> World:
        return World(self.clock(), self.components.snapshot(), self._groups)

    def windows(self, now: float, prefix: str = "") -> dict[str, list[ScheduledWindow]]:
        return self.components.windows(now, prefix)

    async def subject(self, key: Key) -> Subject:
        subjects = (await self.library.get(key.model)).subjects
        if key not in subjects:
            names = [each.name for each in subjects if each.section == key.section]
            kind = key.section.replace("_", " ").removesuffix("s")
            raise NotFound(f"model {key.model!r} has an {unknown(kind, key.name, names)}")
        return subjects[key]

    async def result(self, key: Key) -> Result:
        """The published result or, for a tree of another shard, one that is computed for the asking."""
        if key.model in self.catalog.models and (result := self.quantifier.results.get(key)):
            return result
        subject = await self.subject(key)
        if key in self.quantifier.failures:
            raise NotReady(f"{key.name!r} could not be assessed: {self.quantifier.failures[key]}")
        return await asyncio.to_thread(evaluate, subject, self.world(), self.rates)

    def close(self) -> None:
        self.quantifier.close()
        self.outlooks.close()
        self.compiler.close()

    def reloaded(self, ledger: Ledger, revision: int, models: Mapping[str, StoredModel]) -> None:
        self.components.ledger = ledger
        ledger.take_touched()
        self.catalog.revision = -1
        self.registered(revision, dict.fromkeys(self.catalog.models) | dict(models))
        self._refresh({*ledger.timelines, *self.components.snapshot()}, self.clock())
        self.on_reload()

    def registered(self, revision: int, models: Mapping[str, StoredModel | None]) -> None:
        if revision > self.catalog.revision:
            claimed = self.catalog.update(revision, models)
            self.library.changed(models)
            self._refresh(claimed, self.clock())

    def applied(self, arrived_at: float) -> None:
        self._refresh(self.components.take_touched(), arrived_at)

    def _refresh(self, components: Iterable[str], at: float) -> None:
        now = self.clock()
        differences = self.components.refresh(components, now)
        if differences:
            self.quantifier.touch((each.component for each in differences), at)
        # What a group pools changes at the next tick, unless news came of a time before the last.
        late = [each.component for each in differences if each.past_from <= tick_of(now)]
        if late or self._grouped_as is not self.catalog.groups:
            self._regroup(late)
        self._set_alarm()

    def _regroup(self, late: Iterable[str]) -> None:
        names = self.catalog.groups
        renewed = {names[component] for component in late if component in names}
        if not renewed and names is self._grouped_as:
            return
        members = defaultdict(list)
        for component, name in sorted(names.items()):
            members[name].append(component)
        groups: dict[str, Group] = {}
        for name, listed in members.items():
            old, new = self._groups.get(listed[0]), Group(name, tuple(listed))
            groups |= dict.fromkeys(listed, old if old and old == new and name not in renewed else new)
        changed = [
            each for each in {*groups, *self._groups} if groups.get(each) is not self._groups.get(each)
        ]
        self._groups, self._grouped_as = groups, names
        self.quantifier.touch(changed, None)

    def _set_alarm(self) -> None:
        deadline = self.components.next_deadline
        if deadline < self._alarm:
            self._alarm = deadline
            # A ttl of a thousand years is beyond what a date can hold.
            when = datetime.fromtimestamp(time.time() + min(deadline - self.clock(), 86400), UTC)
            self._scheduler.add_job(
                self._expire, "date", run_date=when, id="expiry", replace_existing=True, max_instances=100
            )

    async def _expire(self) -> None:
        """Observations go stale, and windows open and close, with no news to say so."""
        self._alarm = -inf
        try:
            while (deadline := self.components.next_deadline) <= self.clock():
                self._refresh(self.components.take_due(self.clock(), _EXPIRIES_AT_ONCE), deadline)
                await asyncio.sleep(0)
        finally:
            self._alarm = inf
            self._set_alarm()

    async def _tick(self) -> None:
        self.rates.keep_only(self.catalog.users, set(self.catalog.groups.values()))
        self.quantifier.refresh()
        self.library.retry_failures()

    def _published(self, results: Mapping[Key, Result], answered: Collection[float]) -> None:
        for subscriber in self.subscribers:
            try:
                subscriber(results, answered)
            except Exception:
                # The lane that called this has other results to give, and others wait for these.
                logger.exception("new results could not be passed on")
