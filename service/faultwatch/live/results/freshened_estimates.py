"""The estimates that a forecast starts from."""

from collections.abc import Callable, Iterator
from typing import Any

from faultwatch.live.state.estimates import Estimates, RatePair
from faultwatch_models.forecast.situation import LazyEstimates
from faultwatch_models.learning.estimates import Estimate


class FreshenedEstimates(LazyEstimates):
    """Those of a result, with fresh ones in place of some. It is pickled as a plain dict."""

    def __init__(self, standing: Estimates, fresh: Estimates) -> None:
        self._standing, self._fresh = standing, fresh

    def __getitem__(self, event: str) -> Estimate:
        return self._fresh[event] if event in self._fresh else self._standing[event]

    def __iter__(self) -> Iterator[str]:
        return iter(self._standing)

    def __len__(self) -> int:
        return len(self._standing)

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return dict, (list(self.items()),)

    def rates(self) -> dict[str, RatePair]:
        return dict(self._standing.rates.items()) | dict(self._fresh.rates.items())

    def relapsing(self) -> list[str]:
        standing = [event for event in _relapsing(self._standing) if event not in self._fresh]
        return standing + _relapsing(self._fresh)


def _relapsing(estimates: Estimates) -> list[str]:
    pairs = zip(estimates, estimates.evidence, strict=True)
    return [event for event, evidence in pairs if evidence.pool.relapse_share]
