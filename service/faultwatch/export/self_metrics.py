"""The service's metrics about itself as a whole."""

from collections.abc import Callable, Collection, Iterator, Mapping
from importlib.metadata import version
from typing import NamedTuple, Protocol

from prometheus_client import (
    CollectorRegistry,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from faultwatch.config import Settings
from faultwatch.doubts import REASONS, Doubt
from faultwatch.export.exposition import PREFIX
from faultwatch.export.permits import permit_counts
from faultwatch.jobs.collector_scheduler import CollectorScheduler
from faultwatch.jobs.lease_holder import LeaseHolder
from faultwatch.live.replica import Replica
from faultwatch.live.state.returns import Returns
from faultwatch.logs import encodable

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10)


class MonitorParts(Protocol):
    """The parts of the service that these metrics describe."""

    settings: Settings
    replica: Replica
    lease_holder: LeaseHolder
    collectors: CollectorScheduler
    returns: Returns

    @property
    def store_problem(self) -> str | None: ...

    @property
    def doubts(self) -> list[Doubt]: ...

    def refused_files(self) -> dict[str, str]: ...

    def clock_offsets(self) -> dict[str, float]: ...

    def broken_models(self) -> dict[str, str]: ...


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(PREFIX + name, meaning, value)


def _labelled(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(PREFIX + name, meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([encodable(key)], value)
    return family


class _Taken(NamedTuple):
    families: list[Metric]

    def collect(self) -> list[Metric]:
        return self.families


class SelfMetrics:
    def __init__(self, monitor: MonitorParts) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self._monitor = monitor
        self._version = version("faultwatch")
        self._registry = CollectorRegistry()
        self._latency = Histogram(
            PREFIX + "change_to_result_seconds",
            "From a change of status reaching the store to its results being served.",
            buckets=_BUCKETS,
            registry=self._registry,
        )
        ProcessCollector(registry=self._registry)

    def observe_latency(self, _: object, changes: Collection[float]) -> None:
        now = self._monitor.replica.clock()
        for time in changes:
            self._latency.observe(max(now - time, 0))

    def read(self) -> Callable[[], bytes]:
        """Take the figures, on the event loop. What this returns writes them, on any thread."""
        # Reading /proc gives up the interpreter's lock dozens of times, and a thread would wait for each.
        taken = _Taken([*self._registry.collect(), *self._figures()])
        return lambda: generate_latest(taken)

    def _figures(self) -> Iterator[Metric]:
        monitor, shard = self._monitor, self._monitor.settings.shard
        follower, reachable = monitor.replica.follower, monitor.store_problem is None
        yield _labelled("build_info", "Always 1.", "version", {self._version: 1})
        yield _gauge("store_reachable", "1 if the store answers and takes writes.", reachable)
        yield _gauge("shards", "Into how many shards the models are divided.", shard.total)
        reasons = {doubt.reason for doubt in monitor.doubts}
        doubted: dict[str, float] = {reason: reason in reasons for reason in REASONS}
        yield _labelled("doubt", "1 while this replica cannot vouch for its figures.", "reason", doubted)
        meaning = "How far this clock is ahead of the service's own."
        yield _labelled("clock_offset_seconds", meaning, "clock", monitor.clock_offsets())
        serving = {str(shard.number): not reasons}
        yield _labelled(
            "shard_serving", "1 if this replica has current results for its shard.", "shard", serving
        )
        yield _gauge("models", "Models in the store.", len(monitor.replica.catalog.models))
        yield CounterMetricFamily(
            PREFIX + "observations", "Observations taken from the log.", follower.observations
        )
        files = dict.fromkeys(monitor.refused_files(), 1)
        yield _labelled("model_file_error", "1 for each model file that is refused.", "file", files)
        broken = dict.fromkeys(monitor.broken_models(), 1)
        yield _labelled("model_error", "1 for each stored model that cannot be computed.", "model", broken)
        yield permit_counts(monitor.replica, monitor.returns)
