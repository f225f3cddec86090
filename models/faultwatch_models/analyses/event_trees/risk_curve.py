"""The distribution of an event tree's loss, by the four methods that Strickland (2015) compares."""

from collections.abc import Callable, Iterator, Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np
from typing_extensions import TypedDict

from faultwatch_models.analyses.event_trees.losses import ContinuousLoss, DiscreteLoss, Loss, Mixture
from faultwatch_models.engine.results import Floats
from faultwatch_models.schema.sections.event_trees import Method, RiskSettings

Draw = Callable[[np.random.Generator, int], Floats]
"""Draws the branch probabilities that many times, and gives a row of end-state probabilities for each."""

BAND_DRAWS = 1000

_BAND = (0.05, 0.95)
_LANDMARKS = np.array([1e-5, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 1 - 1e-5])
_BINS = 60
_MAX_POINTS = 400
_BATCH = 10_000


class ExceedanceJson(TypedDict):
    """The probability of a greater loss, and its 90% band if branches are uncertain."""

    loss: float
    exceedance: float
    low: float | None
    high: float | None


class MassJson(TypedDict):
    loss: float
    probability: float


LossBinJson = TypedDict("LossBinJson", {"from": float, "to": float, "probability": float})


class RiskCurveJson(TypedDict):
    method: Method
    exact: bool
    samples: int | None
    band_draws: int | None
    mean: float
    standard_error: float | None
    quantiles: dict[str, float]
    discrete: bool
    curve: list[ExceedanceJson]
    masses: list[MassJson]
    histogram: list[LossBinJson]


class _Estimate(NamedTuple):
    loss: Mixture | DiscreteLoss
    weights: Floats
    """The probability that the method found for each end state."""
    standard_error: float | None


class RiskCurves:
    """Exceedance curves of a tree's losses. What does not depend on probabilities is computed once."""

    def __init__(self, losses: Sequence[Loss]) -> None:
        self._losses = losses
        self.means = np.array([loss.mean for loss in losses])
        marks = [loss.quantiles(_LANDMARKS) for loss in losses if isinstance(loss, ContinuousLoss)]
        self._edges = np.linspace(np.min(marks), np.max(marks), _BINS + 1) if marks else np.empty(0)
        steps = [loss.values for loss in losses if isinstance(loss, DiscreteLoss)]
        grid = np.unique(np.concatenate([self._edges, *marks, *steps]))
        self._grid = grid[np.unique(np.linspace(0, len(grid) - 1, _MAX_POINTS).round().astype(int))]
        self._curves = np.array([loss.exceedance(self._grid) for loss in losses])
        self._continuous = np.array([isinstance(loss, ContinuousLoss) for loss in losses])
        self._bins = -np.diff([loss.exceedance(self._edges) for loss in losses])

    def to_json(self, weights: Floats, draw: Draw | None, settings: RiskSettings) -> RiskCurveJson:
        """`draw` is None if no branch is uncertain."""
        rng = np.random.default_rng(settings.seed)
        low = high = [None] * len(self._grid)
        if draw:
            family = np.minimum(self._curves.T @ draw(rng, BAND_DRAWS).T, 1.0)
            family.sort(axis=1)
            low, high = (family[:, round(level * (BAND_DRAWS - 1))].tolist() for level in _BAND)
        loss, weights, error = self._estimate(weights, draw, settings, rng)
        quantiles = loss.quantiles(np.array(settings.quantiles)).tolist()
        curve = zip(self._grid.tolist(), loss.exceedance(self._grid).tolist(), low, high, strict=True)
        edges, bins = self._edges.tolist(), ((weights * self._continuous) @ self._bins).tolist()
        return {
            "method": settings.method,
            "exact": error is None,
            "samples": None if error is None else settings.samples,
            "band_draws": BAND_DRAWS if draw else None,
            "mean": loss.mean,
            "standard_error": error,
            "quantiles": {f"{q:.12g}": value for q, value in zip(settings.quantiles, quantiles, strict=True)},
            "discrete": not edges,
            "curve": [{"loss": x, "exceedance": p, "low": lo, "high": hi} for x, p, lo, hi in curve],
            "masses": self._masses(weights),
            "histogram": [
                {"from": edges[i], "to": edges[i + 1], "probability": p} for i, p in enumerate(bins)
            ],
        }

    def _masses(self, weights: Floats) -> list[MassJson]:
        """The likeliest point masses, by rising loss."""
        parts = [
            (s.values, s.weights * w)
            for s, w in zip(self._losses, weights, strict=True)
            if isinstance(s, DiscreteLoss)
        ]
        if not parts:
            return []
        values, places = np.unique(np.concatenate([part[0] for part in parts]), return_inverse=True)
        shares = np.bincount(places, np.concatenate([part[1] for part in parts]))
        shown = np.sort(np.argsort(-shares)[:_MAX_POINTS])
        return [{"loss": float(values[i]), "probability": float(shares[i])} for i in shown if shares[i]]

    def _estimate(
        self, weights: Floats, draw: Draw | None, settings: RiskSettings, rng: np.random.Generator
    ) -> _Estimate:
        count = settings.samples

        def batches() -> Iterator[Floats]:
            for done in range(0, count, _BATCH):
                size = min(_BATCH, count - done)
                yield draw(rng, size) if draw else np.broadcast_to(weights, (size, len(weights)))

        if settings.method == "simulation":
            return self._simulation(batches(), rng)
        if settings.method == "curves":
            return self._mean_curve(batches())
        if settings.method == "mean-branches":
            return self._sampled_losses(weights, count, rng)
        return _Estimate(Mixture(self._losses, weights), weights, None)

    def _simulation(self, batches: Iterator[Floats], rng: np.random.Generator) -> _Estimate:
        """Each trial draws the branch probabilities, then an end state, then its loss."""
        reached = np.zeros(len(self._losses), int)
        for batch in batches:
            cumulative = batch.cumsum(axis=1)
            ends = (cumulative < rng.random((len(batch), 1)) * cumulative[:, -1:]).sum(axis=1)
            reached += np.bincount(ends, minlength=len(reached))
        values = np.concatenate([loss.draw(rng, n) for loss, n in zip(self._losses, reached, strict=True)])
        error = float(values.std(ddof=1)) / sqrt(len(values))
        return _Estimate(DiscreteLoss(values, np.ones(len(values))), reached / len(values), error)

    def _mean_curve(self, batches: Iterator[Floats]) -> _Estimate:
        """The mean of a family of curves, one for each draw of the branch probabilities."""
        totals, means = zip(*((batch.sum(axis=0), batch @ self.means) for batch in batches), strict=True)
        each = np.concatenate(means)
        weights = np.sum(totals, axis=0) / len(each)
        return _Estimate(Mixture(self._losses, weights), weights, float(each.std(ddof=1)) / sqrt(len(each)))

    def _sampled_losses(self, weights: Floats, count: int, rng: np.random.Generator) -> _Estimate:
        """Mean branch probabilities over sampled losses. A rare end state gets as many samples as any."""
        each = max(count // len(weights), 2)
        values = np.array([loss.draw(rng, each) for loss in self._losses])
        error = sqrt(float(weights**2 @ values.var(axis=1, ddof=1)) / each)
        return _Estimate(DiscreteLoss(values.ravel(), weights.repeat(each)), weights, error)
