"""The metrics of analyses, from snapshots. Text is written in the background, and cached."""

import asyncio
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache
from typing import NamedTuple

from faultwatch.config import Settings
from faultwatch.export.accuracy import accuracy_samples
from faultwatch.export.components import ComponentMetrics
from faultwatch.export.design import weakened_lines
from faultwatch.export.exposition import PREFIX, Lines, by_family, chunks, labels, line, lines
from faultwatch.export.forecasts import forecast_samples
from faultwatch.export.incidents import SCHEDULED_OUTAGE, TREE_CAUSE, TREE_DESCRIPTION, incident_lines
from faultwatch.live.incidents.impacts import ImpactCache
from faultwatch.live.incidents.scheduled import ScheduledOutages
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.replica import Replica
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.results.forecasts import TreeForecast
from faultwatch.live.work_queues import WorkQueue
from faultwatch_models.accuracy.scorecard import ScorecardJson
from faultwatch_models.analyses import LABELS
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.analyses.interface import Gauge, Sample
from faultwatch_models.incidents.impact import Impact

_RATES = (
    Gauge("component_failure_rate_per_second", "Estimated failures for each second up."),
    Gauge("component_repair_rate_per_second", "Estimated repairs for each second down."),
)
# After this long, a scrape takes rates and forecasts as they were last written, some seconds ago.
_SLOW_TEXT_SECONDS = 0.02


class _SlowText(NamedTuple):
    """The text of what moves slowly, and is most of the work: learned rates and the forecast."""

    result: Result
    rate_labels: Mapping[str, bytes]
    """By event."""
    rates: Lines
    forecast: TreeForecast | None
    forecast_lines: Lines


class Exporter:
    """Threads may share this: each text says what it was made from, and a race only repeats work."""

    def __init__(
        self, replica: Replica, impacts: ImpactCache, scheduled: ScheduledOutages, settings: Settings
    ) -> None:
        self._replica = replica
        self._impacts = impacts
        self._scheduled = scheduled
        self._export_rates = settings.export_rates
        self._components = ComponentMetrics(settings.shard)
        self._figures: dict[AnalysisKey, tuple[Result, Lines]] = {}
        self._slow: dict[AnalysisKey, _SlowText] = {}
        self._accuracy: dict[AnalysisKey, tuple[ScorecardJson, Lines]] = {}
        # In the shared threads, a scrape would wait behind every slow question.
        self._scrapes = ThreadPoolExecutor(1, thread_name_prefix="scrapes")
        self._queue = WorkQueue("metrics", replica.quantifier.background)

    async def render(self) -> Iterator[bytes]:
        replica = self._replica
        results, forecasts = dict(replica.quantifier.results), replica.forecasts.current
        snapshot, modelled = replica.state.snapshot(), list(replica.catalog.users)
        discovered, scorecards = replica.catalog.discovered, replica.scorecards.current

        def pieces() -> Iterator[Lines]:
            deadline = time.monotonic() + _SLOW_TEXT_SECONDS
            impacts: list[Impact] = []
            for key, result in results.items():
                yield self._figures_of(key, result)
                if found := self._impacts.of(key, result, snapshot):
                    impacts += found
                    yield _cause_lines(key, found[0].cause)
                slow = self._slow.get(key)
                if not slow or slow.result.subject is not result.subject or time.monotonic() < deadline:
                    slow = self._slow_of(key, result, forecasts.get(key))
                yield slow.rates
                yield slow.forecast_lines
            yield incident_lines(impacts, self._impacts.episodes, snapshot)
            yield from weakened_lines(discovered, results, snapshot.now)
            for key, outages in self._scheduled.current.items():
                start = next((each.start for each in outages if each.start > snapshot.now), None)
                if start is not None and key in results:
                    yield {SCHEDULED_OUTAGE: line(SCHEDULED_OUTAGE, _labels_of(key), start)}
            yield from (self._accuracy_of(key, card) for key, card in scorecards.items() if key in results)
            yield self._components.lines(snapshot, modelled)

        with replica.quantifier.background.yielding():
            return chunks(await asyncio.wrap_future(self._scrapes.submit(by_family, pieces())))

    async def run(self) -> None:
        try:
            async for _ in self._queue.process(self._make_writer):
                pass  # The writer has put the text in the caches.
        finally:
            self._scrapes.shutdown(wait=False)

    async def enqueue_outdated(self) -> None:
        results, forecasts = self._replica.quantifier.results, self._replica.forecasts.current
        for cached in (self._figures, self._slow, self._accuracy):
            for key in cached.copy().keys() - results.keys():
                cached.pop(key, None)
        self._impacts.keep_only(results)
        for key, result in results.items():
            slow = self._slow.get(key)
            if not slow or slow.result is not result or slow.forecast is not forecasts.get(key):
                self._queue.add(key)

    def _make_writer(self) -> Callable[[AnalysisKey], None]:
        results, forecasts = self._replica.quantifier.results, self._replica.forecasts.current
        snapshot = self._replica.state.snapshot()

        def write(key: AnalysisKey) -> None:
            if result := results.get(key):
                self._figures_of(key, result)
                self._impacts.of(key, result, snapshot)
                self._slow_of(key, result, forecasts.get(key))

        return write

    def _figures_of(self, key: AnalysisKey, result: Result) -> Lines:
        if (cached := self._figures.get(key)) is None or cached[0] is not result:
            samples = [*result.finding.samples(), Sample(_timestamp_gauge(LABELS[key.section]), result.time)]
            if key.section == TREES.section:
                description = risk_of(result).tree.definition.description or ""
                samples.append(Sample(TREE_DESCRIPTION, 1, (("description", description),)))
            cached = self._figures[key] = result, lines(samples, _labels_of(key))
        return cached[1]

    def _accuracy_of(self, key: AnalysisKey, card: ScorecardJson) -> Lines:
        if (cached := self._accuracy.get(key)) is None or cached[0] is not card:
            cached = self._accuracy[key] = card, lines(accuracy_samples(card), _labels_of(key))
        return cached[1]

    def _slow_of(self, key: AnalysisKey, result: Result, forecast: TreeForecast | None) -> _SlowText:
        old = self._slow.get(key)
        if old and old.result.subject is result.subject:
            rate_labels = old.rate_labels
        else:
            exported = result.subject.exported if self._export_rates else ()
            rate_labels = {each.name: _rate_labels(each.component, each.event.when) for each in exported}
        rates = old.rates if old and old.result is result else _rate_lines(key.model, result, rate_labels)
        if old and old.forecast is forecast:
            forecast_lines = old.forecast_lines
        else:
            forecast_lines = lines(forecast_samples(forecast), _labels_of(key)) if forecast else {}
        slow = self._slow[key] = _SlowText(result, rate_labels, rates, forecast, forecast_lines)
        return slow


@cache
def _timestamp_gauge(label: str) -> Gauge:
    return Gauge(f"{label}_quantified_timestamp_seconds", "When the figures were last computed.")


def _labels_of(key: AnalysisKey) -> str:
    return labels([("model", key.model), (LABELS[key.section], key.name)])


@lru_cache(maxsize=1 << 12)
def _cause_lines(key: AnalysisKey, cause: str) -> Lines:
    return {TREE_CAUSE: line(TREE_CAUSE, f"{_labels_of(key)},{labels([('cause', cause)])}", 1)}


@lru_cache(maxsize=1 << 18)
def _rate_labels(component: str, when: str) -> bytes:
    return labels([("component", component), ("when", when)]).encode()


def _rate_lines(model: str, result: Result, rate_labels: Mapping[str, bytes]) -> Lines:
    found = {}
    columns = zip(*map(result.scenario.rates.__getitem__, rate_labels), strict=True)
    for gauge, rates in zip(_RATES, columns, strict=False):
        start = f"{PREFIX}{gauge.name}{{{labels([('model', model)])},".encode()
        rows = [b"%b} %.6g\n" % row for row in zip(rate_labels.values(), rates, strict=True)]
        found[gauge] = start.join((b"", *rows))
    return found
