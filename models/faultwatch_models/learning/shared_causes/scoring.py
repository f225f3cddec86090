"""Scores what was predicted for pairs, and for k of n, against what a history then showed."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from typing_extensions import TypedDict

from faultwatch_models.engine.results import Floats
from faultwatch_models.learning.shared_causes.episodes import Indexes
from faultwatch_models.learning.shared_causes.predictions import ShockModel
from faultwatch_models.learning.shared_causes.results import LearnedCause
from faultwatch_models.status.history import History
from faultwatch_models.status.periods import Periods

MOST_PAIRS = 100_000
"""Of more pairs than this, as many are drawn at random."""
MOST_DOWN = 64
"""The highest k that is scored."""

# A forecast of certainty that turns out wrong would otherwise have an infinite loss.
_SUREST = 1e-12


class ComparisonJson(TypedDict):
    observed: float
    predicted: float
    independent_predicted: float


class DowntimeJson(ComparisonJson):
    """In seconds. The loss is that of the chance of being down at a moment."""

    log_loss: float
    independent_log_loss: float


class PairsJson(TypedDict):
    pairs: int
    downtime: DowntimeJson
    outages: ComparisonJson


class KOfNJson(TypedDict):
    k: int
    downtime: DowntimeJson


class RedundancyJson(TypedDict):
    period_seconds: float
    periods: int
    pairs: PairsJson
    k_of_n: list[KOfNJson]


class RedundancyScore:
    """Totals over periods. Every component is taken to have been observed throughout."""

    def __init__(self, histories: Mapping[str, History], end: float) -> None:
        self._names, self._pairs = list(histories), _pairs_of(len(histories))
        rows = [
            (start, min(stop, end), number)
            for number, history in enumerate(histories.values())
            for start, stop in Periods((each.start, each.end) for each in history.outages if not each.planned)
            if start < end
        ]
        self._starts, self._ends, owners = np.array(sorted(rows)).reshape(-1, 3).T
        self._owners = owners.astype(np.intp)
        self._most = min(max(len(self._seconds_at_least(-np.inf, end)) - 1, 2), MOST_DOWN)
        self._periods, self._seconds = 0, 0.0
        # Rows: observed; predicted with causes, and without; the loss with them, and without.
        self._pair_downtime, self._pair_outages = np.zeros(5), np.zeros(3)
        self._k_downtime = np.zeros((5, self._most + 1))

    def add(
        self,
        start: float,
        end: float,
        rates: Mapping[str, tuple[float, float]],
        causes: Sequence[LearnedCause],
    ) -> None:
        """Scores a period by the components' λ and μ, and the causes, as they were known at its start."""
        rates, seconds = {name: rates[name] for name in self._names}, end - start
        together, begun = self._together(start, end)
        crowded = np.zeros(self._most + 1)
        seen = self._seconds_at_least(start, end)[: len(crowded)]
        crowded[: len(seen)] = seen
        self._periods, self._seconds = self._periods + 1, self._seconds + seconds
        self._pair_downtime[0] += together.sum()
        self._pair_outages[0] += begun
        self._k_downtime[0] += crowded
        for row, model in enumerate((ShockModel(rates, causes), ShockModel(rates)), 1):
            both, frequency = model.pairs(self._pairs)
            tails = model.at_least(self._most)
            self._pair_downtime[row] += both.sum() * seconds
            self._pair_downtime[row + 2] += _loss(both, together, seconds).mean()
            self._pair_outages[row] += frequency.sum() * seconds
            self._k_downtime[row] += tails * seconds
            self._k_downtime[row + 2] += _loss(tails, crowded, seconds)

    def to_json(self, period: float) -> RedundancyJson:
        return {
            "period_seconds": period,
            "periods": self._periods,
            "pairs": {
                "pairs": len(self._pairs),
                "downtime": self._downtime(self._pair_downtime),
                "outages": _comparison(self._pair_outages),
            },
            "k_of_n": [
                {"k": k, "downtime": self._downtime(self._k_downtime[:, k])} for k in range(2, self._most + 1)
            ],
        }

    def _downtime(self, totals: Floats) -> DowntimeJson:
        loss, independent = (totals[3:] / self._seconds).tolist()
        return {**_comparison(totals), "log_loss": loss, "independent_log_loss": independent}

    def _within(self, start: float, end: float) -> tuple[Floats, Floats, Indexes]:
        rows = (self._starts < end) & (self._ends > start)
        return self._starts[rows], np.minimum(self._ends[rows], end), self._owners[rows]

    def _seconds_at_least(self, start: float, end: float) -> Floats:
        starts, ends, _ = self._within(start, end)
        times = np.concatenate((ends, np.maximum(starts, start)))
        order = np.argsort(times, kind="stable")
        down = np.cumsum(np.repeat([-1, 1], len(starts))[order])[:-1]
        return np.cumsum(np.bincount(down, np.diff(times[order]))[::-1], dtype=float)[::-1]

    def _together(self, start: float, end: float) -> tuple[Floats, int]:
        """For each pair, the time that both were down; and how many such outages began in all."""
        starts, ends, owners = self._within(start, end)
        size = len(self._names)
        codes = self._pairs[:, 0] * size + self._pairs[:, 1]
        seconds, begun = np.zeros(len(codes)), 0
        for row, last in enumerate(np.searchsorted(starts, ends).tolist()):
            later = np.arange(row + 1, last)
            met = np.minimum(owners[row], owners[later]) * size + np.maximum(owners[row], owners[later])
            places = np.minimum(np.searchsorted(codes, met), len(codes) - 1)
            later, places = later[codes[places] == met], places[codes[places] == met]
            np.add.at(seconds, places, np.minimum(ends[row], ends[later]) - np.maximum(starts[later], start))
            begun += int((starts[later] >= start).sum())
        return seconds, begun


def _pairs_of(size: int) -> Indexes:
    if size * (size - 1) // 2 <= MOST_PAIRS:
        return np.array(list(combinations(range(size), 2)), np.intp)
    drawn = np.sort(np.random.default_rng(0).integers(size, size=(MOST_PAIRS, 2)), axis=1)
    return np.unique(drawn[drawn[:, 0] < drawn[:, 1]], axis=0)


def _loss(chances: Floats, down: Floats, seconds: float) -> Floats:
    chances = np.clip(chances, _SUREST, 1 - _SUREST)
    return np.asarray(-down * np.log(chances) - (seconds - down) * np.log1p(-chances))


def _comparison(totals: Floats) -> ComparisonJson:
    observed, predicted, independent = totals[:3].tolist()
    return {"observed": observed, "predicted": predicted, "independent_predicted": independent}
