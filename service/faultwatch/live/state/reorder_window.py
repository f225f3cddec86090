"""When the entries that are not yet settled arrived, and how many observations they hold."""

from collections import deque

from pydantic_core import from_json, to_json

from faultwatch_models.status.reports import SETTLED, Arrival

WINDOW_KEY = "\rwindow"
"""Its key in a checkpoint that holds unsettled reports. No component's name can be this."""

# About one sample in this long is enough to choose what to settle.
_SAMPLE_MS = 100


class ReorderWindow:
    def __init__(self) -> None:
        self.arrivals: deque[tuple[Arrival, int]] = deque()
        """A sample of the entries, the last included, each with the value of `observations` after it."""
        self.observations = 0
        self._settled_observations = 0

    @property
    def unsettled(self) -> int:
        """About how many observations are not yet settled."""
        return self.observations - self._settled_observations

    def add(self, arrival: Arrival, observations: int) -> None:
        arrivals = self.arrivals
        self.observations += observations
        if len(arrivals) > 1 and arrival[0] - arrivals[-2][0][0] < _SAMPLE_MS:
            arrivals.pop()
        arrivals.append((arrival, self.observations))

    def drop_through(self, settled: Arrival) -> None:
        while self.arrivals and self.arrivals[0][0] <= settled:
            _, self._settled_observations = self.arrivals.popleft()

    def dump(self, checkpoint: Arrival, settled: Arrival) -> bytes:
        return to_json([checkpoint, settled, self._settled_observations, list(self.arrivals)])

    def load(self, text: str, checkpoint: Arrival) -> Arrival:
        """Returns how far reports were settled. What was saved with another checkpoint is passed over."""
        saved_with, settled, settled_observations, arrivals = from_json(text)
        if tuple(saved_with) != checkpoint:
            return SETTLED
        self.arrivals = deque(((arrival[0], arrival[1]), count) for arrival, count in arrivals)
        self._settled_observations = settled_observations
        self.observations = self.arrivals[-1][1] if self.arrivals else settled_observations
        return settled[0], settled[1]
