"""Reassesses each analysis that a change of state touches, and hands the results to subscribers."""

import logging
import time
from collections.abc import Callable, Collection, Coroutine, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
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


Subscriber = Callable[[Mapping[AnalysisKey, Result], Collection[float]], None]
"""It is given new results, and the times of the changes that they answer."""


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
        self._readers: dict[str, set[AnalysisKey]] = {}
        self._held: set[str] = set()
        self._serial = 0
        self._least_serial = 0.0
        """An attempt that began before this change is not published."""
        self._attempts: dict[AnalysisKey, tuple[int, float]] = {}
        """For each analysis, the serial and the processor time of its last attempt."""
        self._pending: dict[AnalysisKey, tuple[int, float | None]] = {}
        """For each result that is out of date: the last change that it lacks, and the time of the first."""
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
        for components, time_of_change in ((change.changed, change.time), (change.regrouped, None)):
            if components:
                self._mark_outdated(self._readers_of(components), time_of_change)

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
            self._mark_outdated(self.subjects, None)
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
                self._readers[component].remove(key)
                if not self._readers[component]:
                    del self._readers[component]
            for by_key in (self._attempts, self._pending, self.failures):
                by_key.pop(key, None)
        for key in gone:
            self._results.pop(key, None)
        if subjects:
            self._keys_of[model] = subjects.keys()
        self.subjects.update(subjects)
        for key, subject in subjects.items():
            for component in subject.components:
                self._readers.setdefault(component, set()).add(key)
        self._mark_outdated(subjects, None)
        self._progress.notify()

    def refresh_rates(self) -> None:
        """Queue each analysis that learns its rates, and each that failed."""
        for key, subject in self.subjects.items():
            if subject.learns:
                self._relearn(key)
        for key in self.failures:
            self._slow.add(key)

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
        return await self._wait_for(self._pending.keys() & self._readers_of(components), seconds)

    def _readers_of(self, components: Iterable[str]) -> set[AnalysisKey]:
        return set[AnalysisKey]().union(*filter(None, map(self._readers.get, components)))

    async def _wait_for(self, keys: Iterable[AnalysisKey], seconds: float | None) -> bool:
        waiting = [(key, self._pending[key][0]) for key in keys]

        def is_done() -> bool:
            while waiting and self._is_current(*waiting[-1]):
                waiting.pop()
            return not waiting

        return await self._progress.until(is_done, seconds)

    def _is_quick(self, key: AnalysisKey) -> bool:
        return self._attempts.get(key, (0, inf))[1] < _SLOW_SECONDS

    def _relearn(self, key: AnalysisKey) -> None:
        (self._relearning if self._is_quick(key) else self._slow).add(key)

    def _is_current(self, key: AnalysisKey, serial: int) -> bool:
        return key not in self._pending or self._attempts.get(key, (-1, inf))[0] >= serial

    def _mark_outdated(self, keys: Iterable[AnalysisKey], at: float | None) -> None:
        """`at` is the time of the change. With none, the work is not urgent."""
        self._serial += 1
        for key in keys:
            self._pending[key] = self._serial, self._pending.get(key, (0, None))[1] or at
            if at is not None and self._is_quick(key):
                self._urgent.add(key)
            else:
                self._slow.add(key, first=at is not None)

    async def _work(self, queue: WorkQueue) -> None:
        batches = queue.process(lambda: partial(self._attempt, self._snapshot(), self._serial, queue))
        async for attempts in batches:
            self._publish(attempts)

    def _attempt(self, snapshot: StateSnapshot, serial: int, queue: WorkQueue, key: AnalysisKey) -> _Attempt:
        subject, last, began = self.subjects.get(key), self.results.get(key), time.thread_time()
        # Estimating every rate anew takes several times as long as a sweep, so a change does not wait for it.
        is_awaited = queue is self._slow and self._pending.get(key, (0, None))[1] is not None
        last = last if last and (queue is self._urgent or is_awaited or last.has_rates_of(snapshot)) else None
        try:
            outcome = evaluate(subject, snapshot, self._rates, last) if subject else "removed"
        except Exception as error:
            logger.exception("%s %r of model %r could not be assessed", key.section, key.name, key.model)
            outcome = str(error) or repr(error)
        return _Attempt(subject, serial, time.thread_time() - began, outcome)

    def _publish(self, attempts: Mapping[AnalysisKey, _Attempt]) -> None:
        results, new, answered = self._results, {}, set()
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
            self._attempts[key] = serial, seconds if is_typical else min(seconds, 0.9 * _SLOW_SECONDS)
            if isinstance(outcome, str):
                # An old figure would pass for a current one.
                results.pop(key, None)
                self.failures[key] = outcome
            else:
                results[key] = new[key] = outcome
                self.failures.pop(key, None)
                if subject.learns and not outcome.has_rates_of(snapshot):
                    self._relearn(key)
            if key in self._pending:
                lacked, at = self._pending[key]
                if lacked <= serial:
                    del self._pending[key]
                    if at is not None:
                        answered.add(at)
        for subscriber in self.subscribers:
            try:
                subscriber(new, answered)
            except Exception:
                logger.exception("new results could not be passed on")
        self._progress.notify()
