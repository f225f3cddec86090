"""The metrics of components."""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from faultwatch.config import Shard
from faultwatch.export.exposition import PREFIX, Lines, labels, line
from faultwatch.live.state.components import ComponentView
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch_models import Condition, Status
from faultwatch_models.analyses.interface import Gauge
from faultwatch_models.status.periods import Periods

_STATUS = Gauge("component_status", "0 up, 1 unknown, 2 degraded, 3 in maintenance, 4 down.")
_CAUSED_BY = Gauge("component_caused_by", "1 for each root cause of a component that is a symptom.")
_STALE = Gauge("component_stale", "1 if the status rests on a source that has fallen silent.")
_FAILURES = Gauge("component_failures", "Outages on record that began outside maintenance.")
_UPTIME = Gauge("component_uptime_seconds", "Time on record for which the component was seen up.")
_DOWNTIME = Gauge("component_downtime_seconds", "Time on record for which it was seen down after a failure.")

_CODES = {Status.UP: 0, Status.UNKNOWN: 1, Status.DEGRADED: 2, Status.MAINTENANCE: 3, Status.DOWN: 4}
_SILENT = Condition()


class _Text(NamedTuple):
    view: ComponentView
    status: bytes
    caused_by: bytes
    stale: bytes
    failures: bytes
    uptime: bytes
    up_origin: float | None
    downtime: bytes
    down_origin: float | None


def _total(gauge: Gauge, text: str, periods: Periods) -> tuple[bytes, float | None]:
    """A line; or, while the total grows with the clock, its start and the time from which to count."""
    start, end = periods.intervals[-1] if periods else (0.0, 0.0)
    if end < inf:
        return line(gauge, text, round(periods.seconds_until(end), 3)), None
    return f"{PREFIX}{gauge.name}{{{text}}}".encode(), start - periods.seconds_until(start)


def _text(name: str, view: ComponentView) -> _Text:
    text, history = labels([("component", name)]), view.history
    return _Text(
        view,
        line(_STATUS, text, _CODES[view.condition.status]),
        b"".join(
            line(_CAUSED_BY, f"{text},{labels([('cause', cause)])}", 1) for cause in view.condition.caused_by
        ),
        line(_STALE, text, view.condition.stale),
        line(_FAILURES, text, history.failures),
        *_total(_UPTIME, text, history.up),
        *_total(_DOWNTIME, text, history.down),
    )


class ComponentMetrics:
    def __init__(self, shard: Shard) -> None:
        self._shard = shard
        self._texts: dict[str, _Text] = {}

    def lines(self, snapshot: StateSnapshot, modelled: Iterable[str]) -> Lines:
        """Of the components that a model names, and those of which a source says something."""
        names, known, texts = dict.fromkeys(modelled), self._texts, {}
        names |= {
            name: None for name in snapshot.views.keys() - names if snapshot.views[name].condition != _SILENT
        }
        for name in filter(self._shard.owns, names) if self._shard.total > 1 else names:
            view, text = snapshot.view(name), known.get(name)
            texts[name] = text if text and text.view is view else _text(name, view)
        self._texts = texts
        if not texts:
            return {}
        _, status, caused_by, stale, failures, uptime, up, downtime, down = zip(*texts.values(), strict=True)

        def totals(starts: Iterable[bytes], origins: Iterable[float | None]) -> list[bytes]:
            pairs, now = zip(starts, origins, strict=True), snapshot.now
            return [
                start if origin is None else b"%b %.3f\n" % (start, now - origin) for start, origin in pairs
            ]

        columns: dict[Gauge, Iterable[bytes]] = {_STATUS: status, _STALE: stale, _FAILURES: failures}
        columns |= {_UPTIME: totals(uptime, up), _DOWNTIME: totals(downtime, down)}
        if any(caused_by):
            columns[_CAUSED_BY] = caused_by
        return {gauge: b"".join(column) for gauge, column in columns.items()}
