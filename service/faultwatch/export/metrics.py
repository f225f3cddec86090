"""A scrape. One thread keeps the text: it writes what has changed soon after, and at each scrape the rest."""

import asyncio
import logging
from collections import OrderedDict
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

from faultwatch.export import encoding
from faultwatch.export.analyses import AnalysisMetrics, labels_of
from faultwatch.export.collectors import CollectorMetrics
from faultwatch.export.components import ComponentMetrics
from faultwatch.export.design import weakened_lines
from faultwatch.export.encoding import Piece
from faultwatch.export.exposition import Lines, by_family, line
from faultwatch.export.incidents import SCHEDULED_OUTAGE, incident_lines
from faultwatch.export.self_metrics import MonitorParts, SelfMetrics
from faultwatch.live.incidents.impacts import ImpactCache
from faultwatch.live.incidents.scheduled import Outages, ScheduledOutages
from faultwatch.live.models.compiler import AnalysisKey

logger = logging.getLogger(__name__)

T = TypeVar("T")

NOT_LEAN = frozenset(
    ["component_failures", "component_uptime_seconds", "component_downtime_seconds", "event_birnbaum"]
)
"""With the rates, what `lean_metrics` leaves out. No shipped rule or dashboard reads them."""

# A change is answered before its text is written, and a burst of changes to a tree is written once.
_PAUSE_SECONDS = 0.05
_MAX_DELAY_SECONDS = 0.25
_MAX_BATCH = 64
# Background work gives way while a body is sent, unless its reader takes longer than this for a chunk.
_CHUNK_SECONDS = 0.03
# A whole new calendar can take longer to go through than Prometheus would wait.
_SCHEDULED_SECONDS = 1.0


class Exporter:
    def __init__(self, monitor: MonitorParts, impacts: ImpactCache, scheduled: ScheduledOutages) -> None:
        settings, self._replica = monitor.settings, monitor.replica
        self._episodes = impacts.episodes
        self._scheduled = scheduled
        left_out = NOT_LEAN if settings.lean_metrics else frozenset()
        has_rates = settings.export_rates and not settings.lean_metrics
        self._analyses = AnalysisMetrics(impacts, left_out, has_rates=has_rates)
        self._components = ComponentMetrics(settings.shard, left_out)
        self._collectors = CollectorMetrics(monitor.collectors.runners, monitor.lease_holder)
        self._own = SelfMetrics(monitor)
        self._outdated: OrderedDict[AnalysisKey, None] = OrderedDict()
        # In the shared threads, a scrape would wait behind every slow question.
        self._writer = ThreadPoolExecutor(1, thread_name_prefix="metrics")
        self._modelled: tuple[int, frozenset[str]] | None = None
        """A revision of the models, and the components that they name."""
        self._replica.reload_subscribers.append(self._forget_modelled)
        self._replica.quantifier.subscribers += [self._own.observe_latency, self._enqueue]
        self._replica.forecasts.subscribers.append(self._enqueue)

    async def gzipped(self) -> bytes:
        return await self._scrape(encoding.gzipped)

    async def plain(self) -> tuple[int, AsyncIterator[bytes]]:
        """The size of the text, and its chunks."""
        pieces: list[Piece] = await self._scrape(list)
        self._replica.quantifier.background.yield_for(_CHUNK_SECONDS)
        return encoding.text_size(pieces), self._paced(encoding.plain(pieces))

    async def run(self) -> None:
        """Write ahead, so that a scrape has little left to write. No scrape's content depends on this."""
        try:
            while True:
                await asyncio.sleep(_PAUSE_SECONDS)
                try:
                    await self._write_ahead()
                except Exception:
                    logger.exception("metrics could not be written")
        finally:
            self._writer.shutdown(wait=False)

    def _enqueue(self, keys: Iterable[AnalysisKey], _: object = None) -> None:
        self._outdated.update(dict.fromkeys(keys))

    async def _write_ahead(self) -> None:
        background = self._replica.quantifier.background
        if self._collectors.is_outdated and not background.should_yield():
            await self._on_writer(self._collectors.take_work())
        while self._outdated:
            await background.give_way(_MAX_DELAY_SECONDS)
            keys = list(islice(self._outdated, _MAX_BATCH))
            for key in keys:
                del self._outdated[key]
            self._enqueue(keys[await self._on_writer(self._batch(keys)) :])

    def _batch(self, keys: Sequence[AnalysisKey]) -> Callable[[], int]:
        """Work for the writer, which returns how many of the keys it wrote before more urgent work came."""
        replica, snapshot = self._replica, self._replica.state.snapshot()
        inputs = [
            (key, replica.quantifier.results.get(key), replica.forecasts.current.get(key)) for key in keys
        ]

        def write() -> int:
            for count, (key, result, forecast) in enumerate(inputs, 1):
                self._analyses.write(key, result, forecast, snapshot)
                if replica.quantifier.background.should_yield():
                    return count
            return len(inputs)

        return write

    async def _scrape(self, encode: Callable[[Iterable[Piece]], T]) -> T:
        """All is read in one step of the event loop, so it agrees, and holds all that has been published."""
        replica, subjects = self._replica, dict(self._replica.quantifier.subjects)
        results, forecasts = dict(replica.quantifier.results), dict(replica.forecasts.current)
        snapshot, modelled = replica.state.snapshot(), self._modelled_components()
        discovered, scorecards = replica.catalog.discovered, dict(replica.scorecards.current)
        write_own, write_collectors = self._own.read(), self._collectors.take_work()

        def write() -> T:
            write_collectors()
            self._analyses.update(results, forecasts, scorecards, snapshot)
            self._components.update(snapshot, modelled)
            impacts = self._analyses.impacts(snapshot)
            scheduled = self._scheduled.of_shard(subjects, snapshot, _SCHEDULED_SECONDS)
            lines = [
                incident_lines(impacts, self._components.symptoms, self._episodes, snapshot),
                *weakened_lines(discovered, results, snapshot.now),
                *_scheduled_lines(
                    {key: each for key, each in scheduled.items() if key in results}, snapshot.now
                ),
            ]
            return encode(
                chain(
                    [write_own()],
                    self._collectors.pieces(),
                    by_family(lines),
                    self._components.pieces(snapshot.now),
                    self._analyses.pieces(),
                )
            )

        with replica.quantifier.background.yielding():
            return await self._on_writer(write)

    def _modelled_components(self) -> frozenset[str]:
        catalog = self._replica.catalog
        if self._modelled is None or self._modelled[0] != catalog.revision:
            self._modelled = catalog.revision, frozenset(catalog.users)
        return self._modelled[1]

    def _forget_modelled(self) -> None:
        """A store that was restored may have other models under the same revision."""
        self._modelled = None

    async def _on_writer(self, work: Callable[[], T]) -> T:
        # Only the work knows which collectors have run, so a client that leaves must not cancel it.
        return await asyncio.shield(asyncio.wrap_future(self._writer.submit(work)))

    async def _paced(self, chunks: Iterator[bytes]) -> AsyncIterator[bytes]:
        """Inflating a chunk takes the event loop less time than fetching it from a thread would."""
        for chunk in chunks:
            self._replica.quantifier.background.yield_for(_CHUNK_SECONDS)
            yield chunk
            # A quick reader never makes the sending wait, and other requests need their turn.
            await asyncio.sleep(0)


def _scheduled_lines(scheduled: Outages, now: float) -> Iterator[Lines]:
    for key, outages in scheduled.items():
        if (start := next((each.start for each in outages if each.start > now), None)) is not None:
            yield {SCHEDULED_OUTAGE: line(SCHEDULED_OUTAGE, labels_of(key), start)}
