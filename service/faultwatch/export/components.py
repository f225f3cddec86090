"""The metrics of components."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from math import inf

from faultwatch.config import Shard
from faultwatch.export.exposition import GrowingLines, Lines, LineTable, header, labels, line
from faultwatch.live.state.layered_map import changed_keys
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.state.views import ComponentView
from faultwatch_models import Condition, Status
from faultwatch_models.analyses.interface import Gauge

_STATUS = Gauge("component_status", "0 up, 1 unknown, 2 degraded, 3 in maintenance, 4 down.")
_CAUSED_BY = Gauge("component_caused_by", "1 for each root cause of a component that is a symptom.")
_STALE = Gauge("component_stale", "1 if the status rests on a source that has fallen silent.")
_FAILURES = Gauge("component_failures", "Outages on record that began outside maintenance.")
_UPTIME = Gauge("component_uptime_seconds", "Time on record for which the component was seen up.")
_DOWNTIME = Gauge("component_downtime_seconds", "Time on record for which it was seen down after a failure.")

_CODES = {Status.UP: 0, Status.UNKNOWN: 1, Status.DEGRADED: 2, Status.MAINTENANCE: 3, Status.DOWN: 4}
_SILENT = Condition()


class ComponentMetrics:
    """Of the components that a model names, and those of which a source says something."""

    def __init__(self, shard: Shard, left_out: Collection[str]) -> None:
        self.symptoms = Counter[str]()
        """By cause, in every shard."""
        self._shard = shard
        self._table = LineTable(left_out)
        self._growing = {
            gauge: GrowingLines(gauge) for gauge in (_UPTIME, _DOWNTIME) if gauge.name not in left_out
        }
        self._causes: dict[str, Sequence[str]] = {}
        """Of each symptom."""
        self._views: Mapping[str, ComponentView] = {}
        self._modelled: frozenset[str] = frozenset()

    def update(self, snapshot: StateSnapshot, modelled: frozenset[str]) -> None:
        changed = changed_keys(self._views, snapshot.views)
        if modelled is not self._modelled:
            changed = sorted((modelled ^ self._modelled).union(changed))
        for name in changed:
            view = snapshot.view(name)
            is_exported = (name in modelled or view.condition != _SILENT) and self._shard.owns(name)
            for growing in self._growing.values():
                growing.remove(name)
            self._table.put(name, self._write(name, view) if is_exported else {})
            self._count_symptom(name, view.condition.caused_by)
        self._views, self._modelled = snapshot.views, modelled

    def pieces(self, now: float) -> Iterator[bytes]:
        yield from self._table.pieces(leaving=self._growing)
        for gauge, growing in self._growing.items():
            yield header(gauge)
            yield from self._table.samples(gauge)
            yield from growing.samples(now)

    def _count_symptom(self, name: str, causes: Sequence[str]) -> None:
        for cause in self._causes.pop(name, ()):
            self.symptoms[cause] -= 1
            if not self.symptoms[cause]:
                del self.symptoms[cause]
        if causes:
            self._causes[name] = causes
            self.symptoms.update(causes)

    def _write(self, name: str, view: ComponentView) -> Lines:
        text, history, condition = labels([("component", name)]), view.history, view.condition
        causes = (labels([("cause", cause)]) for cause in condition.caused_by)
        found = {
            _STATUS: line(_STATUS, text, _CODES[condition.status]),
            _CAUSED_BY: b"".join(line(_CAUSED_BY, f"{text},{cause}", 1) for cause in causes),
            _STALE: line(_STALE, text, condition.stale),
            _FAILURES: line(_FAILURES, text, history.failures),
        }
        for gauge, growing in self._growing.items():
            periods = history.up if gauge is _UPTIME else history.down
            start, end = periods.intervals[-1] if periods else (0.0, 0.0)
            if end < inf:
                found[gauge] = line(gauge, text, round(periods.seconds_until(end), 3))
            else:
                growing.put(name, text, start - periods.seconds_until(start))
        return found
