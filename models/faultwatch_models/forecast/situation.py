"""The inputs of a forecast."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from faultwatch_models.learning.estimates import Estimate
from faultwatch_models.risk import Scenario
from faultwatch_models.status.observation import DEFAULT_WINDOW
from faultwatch_models.status.periods import Interval, Periods


class LazyEstimates(Mapping[str, Estimate]):
    """Estimates that are made on demand, and that say what a forecast needs of all without making them."""

    @abstractmethod
    def rates(self) -> dict[str, tuple[float, float]]:
        """The `rates` of each, in a new dict."""

    @abstractmethod
    def relapsing(self) -> Iterable[str]:
        """The events whose pools have a `relapse_share`."""


@dataclass(frozen=True)
class Situation:
    now: float
    scenario: Scenario = field(default_factory=Scenario)
    windows: Mapping[str, Sequence[Interval]] = field(default_factory=dict)
    """Open and coming maintenance, by component."""
    estimates: Mapping[str, Estimate] = field(default_factory=dict)
    """By event. Others have their rates as written."""

    def estimated_rates(self) -> dict[str, tuple[float, float]]:
        if isinstance(self.estimates, LazyEstimates):
            return self.estimates.rates()
        return {event: estimate.rates for event, estimate in self.estimates.items()}

    def relapsing(self) -> Iterable[str]:
        """The events that are likelier to fail soon after a repair."""
        if isinstance(self.estimates, LazyEstimates):
            return self.estimates.relapsing()
        return [event for event, estimate in self.estimates.items() if estimate.pool.relapse_share]

    def windows_of(self, component: str) -> Periods:
        """Maintenance always has an end, so one is assumed if none is given."""
        windows = Periods(self.windows.get(component, ()))
        condition = self.scenario.conditions.get(component)
        if condition and condition.maintenance and self.now not in windows:
            return windows | Periods([(self.now, self.assumed_end)])
        return windows

    @property
    def assumed_end(self) -> float:
        """Of maintenance that is open now, and for which no window is given."""
        return self.now + DEFAULT_WINDOW

    def end_of_window(self, component: str) -> float | None:
        """None if no window of the component is open."""
        return next((end for start, end in self.windows_of(component) if start <= self.now < end), None)

    def with_windows(self, more: Mapping[str, Sequence[Interval]]) -> "Situation":
        joined = {name: [*self.windows_of(name), *added] for name, added in more.items()}
        return replace(self, windows={**self.windows, **joined})
