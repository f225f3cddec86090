"""The metrics of learned rates. They are two thirds of a scrape, so their text is kept only compressed."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from faultwatch.export.encoding import Deflated, Piece, deflated
from faultwatch.export.exposition import PREFIX, header, labels
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import Result
from faultwatch.live.state.learners import Learners
from faultwatch_models.analyses.interface import Gauge

_RATES = (
    Gauge("component_failure_rate_per_second", "Estimated failures for each second up."),
    Gauge("component_repair_rate_per_second", "Estimated repairs for each second down."),
)


class _Layout(NamedTuple):
    """What stays the same in an analysis's lines from one result to the next."""

    learners: Learners
    rows: Sequence[bytes]


class RateMetrics:
    def __init__(self) -> None:
        self._layouts: dict[AnalysisKey, _Layout] = {}
        self._families: dict[Gauge, dict[AnalysisKey, Deflated]] = {gauge: {} for gauge in _RATES}

    def write(self, key: AnalysisKey, result: Result) -> None:
        if not (learners := result.subject.exported):
            self.remove(key)
            return
        if (layout := self._layouts.get(key)) is None or layout.learners is not learners:
            rows = [_row(each.component, each.event.when) for each in learners]
            layout = self._layouts[key] = _Layout(learners, rows)
        estimates, model = result.estimates, labels([("model", key.model)])
        pairs = estimates.pairs
        if learners is not estimates.learners:
            pairs = pairs[[estimates.learners.row_of[name] for name in learners.names]]
        for (gauge, texts), column in zip(self._families.items(), pairs.T.tolist(), strict=True):
            start = f"{PREFIX}{gauge.name}{{{model},".replace("%", "%%").encode()
            texts[key] = deflated((start + start.join(layout.rows)) % tuple(column))

    def remove(self, key: AnalysisKey) -> None:
        self._layouts.pop(key, None)
        for texts in self._families.values():
            texts.pop(key, None)

    def pieces(self) -> Iterator[Piece]:
        for gauge, texts in self._families.items():
            if texts:
                yield header(gauge)
                yield from texts.values()


@lru_cache(maxsize=1 << 18)
def _row(component: str, when: str) -> bytes:
    """The end of a line, as a format for its value."""
    return labels([("component", component), ("when", when)]).replace("%", "%%").encode() + b"} %.6g\n"
