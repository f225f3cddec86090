"""The metrics of collectors. Only those that have run since the last writing are written again."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial

from faultwatch.export.exposition import Lines, LineTable, header, labels, line, lines
from faultwatch.jobs.lease_holder import LeaseHolder
from faultwatch.jobs.runner import Runner
from faultwatch_models.analyses.interface import Gauge, Sample

_RUNS = Gauge("collector_runs_total", "Runs on this replica.")
_ERRORS = Gauge("collector_errors_total", "Runs that failed, or met bad input.")
_UP = Gauge("collector_up", "1 if the last run had no error.")
_SECONDS = Gauge("collector_duration_seconds", "Length of the last run.")
_DRIFT = Gauge(
    "collector_drift_components",
    "Components that only the collector lists (unmodelled), or only a model names (missing).",
)
_LINES = Gauge("collector_lines_total", "Lines of logs that were read, matched or undated.")


class CollectorMetrics:
    def __init__(self, runners: Sequence[Runner], holder: LeaseHolder) -> None:
        self._holder = holder
        self._by_lease = {each.lease: each for each in runners}
        self._held: frozenset[str] = frozenset()
        self._outdated = set(runners)
        self._table = LineTable()
        self._labels: dict[Runner, str] = {}
        for each in runners:
            each.on_run = self._outdated.add

    @property
    def is_outdated(self) -> bool:
        return bool(self._outdated)

    def take_work(self) -> Callable[[], None]:
        """Call this on the event loop, and what it returns on the thread that keeps the text."""
        runners, held = list(self._outdated), self._holder.held
        self._outdated.clear()
        if held is not self._held:
            runners += (self._by_lease[each] for each in held ^ self._held if each in self._by_lease)
            self._held = held
        return partial(self._write, runners, held)

    def pieces(self) -> Iterator[bytes]:
        for gauge in (_RUNS, _ERRORS, _UP, _SECONDS, _DRIFT, _LINES):
            yield header(gauge)
            yield from self._table.samples(gauge)

    def _write(self, runners: Sequence[Runner], held: Collection[str]) -> None:
        for runner in runners:
            self._table.put(runner, self._lines_of(runner, is_held=runner.lease in held))

    def _lines_of(self, runner: Runner, *, is_held: bool) -> Lines:
        text = self._labels.get(runner) or self._labels.setdefault(runner, _labels_of(runner))
        found = {_RUNS: line(_RUNS, text, runner.runs), _ERRORS: line(_ERRORS, text, runner.errors)}
        if runner.runs and is_held:
            found[_UP] = line(_UP, text, not runner.last["error"])
            found[_SECONDS] = line(_SECONDS, text, runner.seconds)
            if counts := list(_counts(runner)):
                found |= lines(counts, labels([("collector", runner.collector.source)]))
        return found


def _labels_of(runner: Runner) -> str:
    collector = runner.collector
    components = list(collector.components or ())
    component = components[0] if len(components) == 1 else ""
    return labels([("collector", collector.source), ("component", component), ("type", collector.type)])


def _counts(runner: Runner) -> Iterator[Sample]:
    if report := runner.lines:
        for kind in ("read", "matched", "undated"):
            yield Sample(_LINES, report.counts[kind], (("kind", kind),))
    if drift := runner.drift_check.drift:
        yield Sample(_DRIFT, len(drift.unmodelled), (("kind", "unmodelled"),))
        yield Sample(_DRIFT, len(drift.missing), (("kind", "missing"),))
