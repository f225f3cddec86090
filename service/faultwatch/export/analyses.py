"""The text of each analysis's metrics, which is written once for each result."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache
from itertools import compress
from operator import is_not
from typing import TypeVar

from faultwatch.export.accuracy import accuracy_samples
from faultwatch.export.encoding import Piece
from faultwatch.export.exposition import LineTable, labels, lines
from faultwatch.export.forecasts import forecast_samples
from faultwatch.export.incidents import TREE_CAUSE, TREE_DESCRIPTION
from faultwatch.export.rates import RateMetrics
from faultwatch.live.incidents.impacts import ImpactCache
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.results.forecasts import TreeForecast
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch_models.accuracy.scorecard import ScorecardJson
from faultwatch_models.analyses import LABELS
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.analyses.interface import Gauge, Sample
from faultwatch_models.incidents.impact import Impact

T = TypeVar("T")


class AnalysisMetrics:
    def __init__(self, impacts: ImpactCache, left_out: Collection[str], *, has_rates: bool) -> None:
        self._rates = RateMetrics()
        self._has_rates = has_rates
        self._impacts = impacts
        self._results: dict[AnalysisKey, Result] = {}
        self._forecasts: dict[AnalysisKey, TreeForecast] = {}
        self._scorecards: dict[AnalysisKey, ScorecardJson] = {}
        self._causes: dict[AnalysisKey, str] = {}
        """These four hold what the text was made from."""
        self._figure_lines = LineTable(left_out)
        self._cause_lines = LineTable(left_out)
        self._forecast_lines = LineTable(left_out)
        self._accuracy_lines = LineTable(left_out)
        self._with_something_out: dict[AnalysisKey, Result] = {}

    def update(
        self,
        results: Mapping[AnalysisKey, Result],
        forecasts: Mapping[AnalysisKey, TreeForecast],
        scorecards: Mapping[AnalysisKey, ScorecardJson],
        snapshot: StateSnapshot,
    ) -> None:
        """Write whatever is not yet the text of exactly these."""
        for key in [*_differing(self._results, results), *_differing(self._forecasts, forecasts)]:
            self.write(key, results.get(key), forecasts.get(key), snapshot)
        for key in _differing(self._scorecards, scorecards):
            card = scorecards.get(key) if key in results else None
            self._accuracy_lines.put(key, lines(accuracy_samples(card), labels_of(key)) if card else {})
            _put(self._scorecards, key, card)

    def write(
        self, key: AnalysisKey, result: Result | None, forecast: TreeForecast | None, snapshot: StateSnapshot
    ) -> None:
        if result is None:
            self._remove(key)
            return
        if result is not self._results.get(key):
            self._write_result(key, result, snapshot)
        if forecast is not self._forecasts.get(key):
            self._forecast_lines.put(
                key, lines(forecast_samples(forecast), labels_of(key)) if forecast else {}
            )
            _put(self._forecasts, key, forecast)

    def impacts(self, snapshot: StateSnapshot) -> list[Impact]:
        """Those on every tree. This also brings the cause of each tree's worst up to date."""
        impacts: list[Impact] = []
        for key, result in self._with_something_out.items():
            # Whether a cause is planned, or is part of a service's incident, can change under one result.
            impacts += (found := self._impacts.of(key, result, snapshot))
            self._write_cause(key, found)
        return impacts

    def pieces(self) -> Iterator[Piece]:
        for table in (self._figure_lines, self._cause_lines, self._forecast_lines, self._accuracy_lines):
            yield from table.pieces()
        yield from self._rates.pieces()

    def _write_cause(self, key: AnalysisKey, impacts: Sequence[Impact]) -> None:
        cause = impacts[0].cause if impacts else None
        if cause != self._causes.get(key):
            samples = [Sample(TREE_CAUSE, 1, (("cause", cause),))] if cause else []
            self._cause_lines.put(key, lines(samples, labels_of(key)))
            _put(self._causes, key, cause)

    def _write_result(self, key: AnalysisKey, result: Result, snapshot: StateSnapshot) -> None:
        samples = [*result.finding.samples(), Sample(_timestamp_gauge(LABELS[key.section]), result.time)]
        if key.section == TREES.section:
            description = risk_of(result).tree.definition.description or ""
            samples.append(Sample(TREE_DESCRIPTION, 1, (("description", description),)))
        text, found = lines(samples, labels_of(key)), self._impacts.of(key, result, snapshot)
        if self._has_rates:
            self._rates.write(key, result)
        self._figure_lines.put(key, text)
        self._write_cause(key, found)
        _put(self._with_something_out, key, result if found else None)
        self._results[key] = result

    def _remove(self, key: AnalysisKey) -> None:
        self._figure_lines.put(key, {})
        self._forecast_lines.put(key, {})
        self._accuracy_lines.put(key, {})
        self._write_cause(key, ())
        self._rates.remove(key)
        self._impacts.forget(key)
        for written in (self._results, self._forecasts, self._scorecards, self._with_something_out):
            written.pop(key, None)


def _differing(written: Mapping[AnalysisKey, T], present: Mapping[AnalysisKey, T]) -> list[AnalysisKey]:
    """The keys that have come, have gone or have another object. The others take no step in Python."""
    keys = list(compress(present, map(is_not, present.values(), map(written.get, present))))
    if len(written) + sum(key not in written for key in keys) > len(present):
        keys += written.keys() - present.keys()
    return keys


def _put(by_key: dict[AnalysisKey, T], key: AnalysisKey, value: T | None) -> None:
    if value is None:
        by_key.pop(key, None)
    else:
        by_key[key] = value


@cache
def _timestamp_gauge(label: str) -> Gauge:
    return Gauge(f"{label}_quantified_timestamp_seconds", "When the figures were last computed.")


def labels_of(key: AnalysisKey) -> str:
    return labels([("model", key.model), (LABELS[key.section], key.name)])
