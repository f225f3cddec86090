"""Long-run probabilities that follow from rates, with the row that they give one diagram."""

from collections.abc import Iterator, Mapping

from faultwatch_models.engine.results import Floats


class RateBaselines(Mapping[str, float]):
    """λ/(λ+μ), by event. `Leaves.baselines` makes it, and `Leaves.totals` then only copies its row."""

    __slots__ = ("events", "rates", "row")

    def __init__(
        self, rates: Mapping[str, tuple[float, float]], events: tuple[str, ...], row: Floats
    ) -> None:
        self.rates = rates
        self.events = events
        self.row = row
        """For each of `events`; one that has no rates has its written probability."""

    def __getitem__(self, event: str) -> float:
        failure, repair = self.rates[event]
        return failure / (failure + repair)

    def __contains__(self, event: object) -> bool:
        return event in self.rates

    def __iter__(self) -> Iterator[str]:
        return iter(self.rates)

    def __len__(self) -> int:
        return len(self.rates)
