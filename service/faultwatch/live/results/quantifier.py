"""Reassesses each analysis that a change of state touches, and hands the results to subscribers."""

import logging
import time
from collections.abc import Callable, Collection, Coroutine, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import filterfalse
from math import inf
from typing import NamedTuple

from faultwatch.live.models.compiler import AnalysisKey, LiveAnalysis, LoadedModel
from faultwatch.live.notifier import Notifier
from faultwatch.live.results.evaluation import Result, evaluate
from faultwatch.live.state.rates import Rates
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.state.tracker import StateChange
from faultwatch.live.work_queues import Throttle, WorkQueue

logger = logging.getLogger(__name__)

# An analysis that takes more processor time than this waits in another queue, where it delays no other.
_SLOW_SECONDS = 0.02
_SURELY_SLOW_SECONDS = 0.25
# An analysis that lacks more changes than this compares all of its components.
_MAX_CHANGES_KEPT = 8


Subscriber = Callable[[Mapping[AnalysisKey, Result], Collection[float]], None]
"""It is given new results, and the times of the changes that they answer."""


class _Lag(NamedTuple):
    """What a result that is out of date lacks."""

    serial: int
    """The number of the last change."""
    since: float | None
    """The time of the first change, if any is urgent."""
    changes: tuple[frozenset[str], ...] | None
    """The components of each change; None if any component may have changed."""

    def then(self, later: "_Lag") -> "_Lag":
        changes = None
        if self.changes and later.changes and len(self.changes) < _MAX_CHANGES_KEPT:
            changes = self.changes + later.changes
        return _Lag(later.serial, self.since or later.since, changes)

    def among(self, components: frozenset[str]) -> list[str] | None:
        """Those that may have changed; None for all."""
        if self.changes is None:
            return None
        return [name for change in self.changes for name in change & components]


class _Stopwatch:
    """The processor time of one queue's thread. Reading that is a system call, so short laps count as 0."""

    def __init__(self) -> None:
        self._read_at, self._reading = -inf, 0.0

    def lap(self) -> float:
        if (now := time.monotonic()) < self._read_at + _SLOW_SECONDS / 10:
            return 0.0
        before, self._read_at, self._reading = self._reading, now, time.thread_time()
        return self._reading - before


class _Attempt(NamedTuple):
    subject: LiveAnalysis | None
    serial: int
    """The number of the last change in the snapshot that it used."""
    seconds: float
    outcome: Result | str


class Quantifier:
    def __init__(self, snapshot: Callable[[], StateSnapshot], rates: Rates) -> None:
        self._results: dict[AnalysisKey, Result] = {}
        self.results: Mapping[AnalysisKey, Result] = self._results
        """It changes on the event loop. A thread may look a key up, but must iterate over a copy."""
        self.failures: dict[AnalysisKey, str] = {}
        self.subjects: dict[AnalysisKey, LiveAnalysis] = {}
        self.subscribers: list[Subscriber] = []
        self._snapshot = snapshot
        self._rates = rates
        self._keys_of: dict[str, Collection[AnalysisKey]] = {}
        self._readers: dict[str, dict[AnalysisKey, None]] = {}
        """By component, in the order of installation: analyses that lie close in memory are quicker so."""
        self._held: set[str] = set()
        self._serial = 0
        self._least_serial = 0.0
        """An attempt that began before this change is not published."""
        self._attempts: dict[AnalysisKey, tuple[int, float]] = {}
        """For each analysis, the serial and the processor time of its last attempt."""
        self._quick: set[AnalysisKey] = set()
        """The analyses whose last attempt was not slow."""
        self._learning: dict[AnalysisKey, None] = {}
        """The analyses whose figures follow the record."""
        self._pending: dict[AnalysisKey, _Lag] = {}
        self._progress = Notifier()
        self._urgent = WorkQueue("urgent", Throttle(0.02))
        self._slow = WorkQueue("slow", Throttle(0.02, [self._urgent]))
        self.background = Throttle(0.005, [self._urgent, self._slow], rest_ratio=1.0)
        """For all work that nobody waits for."""
        self._relearning = WorkQueue("rates", self.background)

    def loops(self) -> list[Coroutine[None, None, None]]:
        return [self._work(queue) for queue in (self._urgent, self._slow, self._relearning)]

    def enqueue(self, change: StateChange) -> None:
        """Queue the analyses that read these components. A new group only alters rates, so it can wait."""
        if change.changed:
            self._mark_outdated(self._readers_of(change.changed), change)
        if change.regrouped:
            self._mark_outdated(self._readers_of(change.regrouped))

    def hold(self, models: Iterable[str]) -> None:
        """Keep the results of these models as they are, until their next versions are installed."""
        self._held.update(models)

    @contextmanager
    def suspended(self) -> Iterator[None]:
        """Publish nothing that begins before this block ends, and then assess everything again."""
        self._least_serial = inf
        try:
            yield
        finally:
            self._mark_outdated(self.subjects)
            self._least_serial = self._serial

    def has_model(self, model: str) -> bool:
        return model in self._keys_of

    def install(self, model: str, loaded: LoadedModel | None) -> None:
        """Put a model in place of its last version, whose results are served until new ones are there."""
        self._held.discard(model)
        subjects = loaded.subjects if loaded else {}
        gone = [key for key in self._keys_of.get(model, ()) if key not in subjects]
        for key in self._keys_of.pop(model, ()):
            for component in self.subjects.pop(key).components:
                del self._readers[component][key]
                if not self._readers[component]:
                    del self._readers[component]
            for by_key in (self._attempts, self._learning, self._pending, self.failures):
                by_key.pop(key, None)
            self._quick.discard(key)
        for key in gone:
            self._results.pop(key, None)
        if subjects:
            self._keys_of[model] = subjects.keys()
        self.subjects.update(subjects)
        for key, subject in subjects.items():
            if subject.learns:
                self._learning[key] = None
            for component in subject.components:
                self._readers.setdefault(component, {})[key] = None
        self._mark_outdated(subjects)
        self._progress.notify()

    def refresh_rates(self) -> None:
        """Queue each analysis that learns its rates, and each that failed."""
        self._relearn(self._learning)
        self._slow.extend(self.failures)

    async def settled(
        self, concerns: Callable[[AnalysisKey, LiveAnalysis], bool], seconds: float | None = None
    ) -> bool:
        """Wait until the results that `concerns` selects reflect every change so far, or for `seconds`."""
        return await self._wait_for(
            [key for key in self._pending if concerns(key, self.subjects[key])], seconds
        )

    async def settled_for(self, components: Iterable[str], seconds: float | None = None) -> bool:
        """The same for the results that read these components, in a time that no other result adds to."""
        if not self._pending:
            return True
        return await self._wait_for(filter(self._pending.__contains__, self._readers_of(components)), seconds)

    def _readers_of(self, components: Iterable[str]) -> Collection[AnalysisKey]:
        found: dict[AnalysisKey, None] = {}
        for readers in filter(None, map(self._readers.get, components)):
            found |= readers
        return found

    async def _wait_for(self, keys: Iterable[AnalysisKey], seconds: float | None) -> bool:
        waiting = [(key, self._pending[key].serial) for key in keys]

        def is_done() -> bool:
            while waiting and self._is_current(*waiting[-1]):
                waiting.pop()
            return not waiting

        return await self._progress.until(is_done, seconds)

    def _relearn(self, keys: Collection[AnalysisKey]) -> None:
        self._relearning.extend(filter(self._quick.__contains__, keys))
        self._slow.extend(filterfalse(self._quick.__contains__, keys))

    def _is_current(self, key: AnalysisKey, serial: int) -> bool:
        return key not in self._pending or self._attempts.get(key, (-1, inf))[0] >= serial

    def _mark_outdated(self, keys: Collection[AnalysisKey], change: StateChange | None = None) -> None:
        """With no change of views, the work is not urgent."""
        self._serial += 1
        if change:
            lag = _Lag(self._serial, change.time, (frozenset(change.changed),))
            self._urgent.extend(filter(self._quick.__contains__, keys))
            for key in filterfalse(self._quick.__contains__, keys):
                self._slow.add(key, first=True)
        else:
            lag = _Lag(self._serial, None, None)
            self._slow.extend(keys)
        pending = self._pending
        for key in keys:
            pending[key] = earlier.then(lag) if (earlier := pending.get(key)) else lag

    async def _work(self, queue: WorkQueue) -> None:
        attempt = partial(self._attempt, queue, _Stopwatch())
        batches = queue.process(lambda: partial(attempt, self._snapshot(), self._serial))
        async for attempts in batches:
            self._publish(attempts)

    def _attempt(
        self, queue: WorkQueue, watch: _Stopwatch, snapshot: StateSnapshot, serial: int, key: AnalysisKey
    ) -> _Attempt:
        # The lag is read first, so that it covers the last result even if another queue publishes meanwhile.
        lag = self._pending.get(key)
        if (subject := self.subjects.get(key)) is None:
            return _Attempt(None, serial, 0.0, "removed")
        last = self.results.get(key)
        # Estimating every rate anew takes several times as long as a sweep, so a change does not wait for it.
        is_awaited = queue is self._urgent or (queue is self._slow and lag and lag.since is not None)
        last = last if last and (is_awaited or last.has_rates_of(snapshot)) else None
        try:
            changed = lag.among(subject.components) if lag else None
            outcome: Result | str = evaluate(subject, snapshot, self._rates, last, changed)
        except Exception as error:
            logger.exception("%s %r of model %r could not be assessed", key.section, key.name, key.model)
            outcome = str(error) or repr(error)
        return _Attempt(subject, serial, watch.lap(), outcome)

    def _publish(self, attempts: Mapping[AnalysisKey, _Attempt]) -> None:
        results, new, answered, unlearned = self._results, {}, set(), []
        snapshot = self._snapshot()
        for key, (subject, serial, seconds, outcome) in attempts.items():
            last_serial, last_seconds = self._attempts.get(key, (-1, 0.0))
            # The model may have been replaced meanwhile, or another queue may have published a newer result.
            if subject is None or subject is not self.subjects.get(key) or serial < last_serial:
                continue
            if key.model in self._held or serial < self._least_serial:
                continue
            # One rather slow run may be a collection of garbage; two in a row are the analysis.
            is_typical = last_seconds > _SLOW_SECONDS / 2 or seconds > _SURELY_SLOW_SECONDS
            self._attempts[key] = serial, seconds
            if is_typical and seconds >= _SLOW_SECONDS:
                self._quick.discard(key)
            else:
                self._quick.add(key)
            if isinstance(outcome, str):
                # An old figure would pass for a current one.
                results.pop(key, None)
                self.failures[key] = outcome
            else:
                results[key] = new[key] = outcome
                self.failures.pop(key, None)
                if not outcome.has_rates_of(snapshot) and key in self._learning:
                    unlearned.append(key)
            if (lag := self._pending.get(key)) and lag.serial <= serial:
                del self._pending[key]
                if lag.since is not None:
                    answered.add(lag.since)
        self._relearn(unlearned)
        for subscriber in self.subscribers:
            try:
                subscriber(new, answered)
            except Exception:
                logger.exception("new results could not be passed on")
        self._progress.notify()
