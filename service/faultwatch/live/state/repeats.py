"""Where each source's next repeat goes, so that the commonest observation costs one look-up."""

from collections.abc import Iterable, Mapping, Set

from faultwatch_models.status.packed_reports import PackedReports
from faultwatch_models.status.reports import Arrival
from faultwatch_models.status.timeline import Timeline

Run = tuple[Timeline, PackedReports]

_NO_RUNS: Mapping[str, Run] = {}
_MIN_BATCH = 8
_RECENT_BATCHES = 64


class RepeatIndex:
    """Any change to a source that is not a repeat must end its run."""

    def __init__(self) -> None:
        self._runs: dict[str, dict[str, Run]] = {}
        self._not_repeated: dict[Arrival, set[str]] = {}

    def runs_of(self, source: str) -> Mapping[str, Run]:
        """By component."""
        return self._runs.get(source, _NO_RUNS)

    def begin(self, source: str, component: str, run: Run) -> None:
        self._runs.setdefault(source, {})[component] = run

    def end(self, source: str, component: str) -> None:
        if runs := self._runs.get(source):
            runs.pop(component, None)

    def end_all(self) -> None:
        self._runs.clear()

    def is_repeating(self, source: str, components: Iterable[str]) -> bool:
        """Whether a source has just repeated itself on each of these, and so is among their reporters."""
        return all(map(self.runs_of(source).__contains__, components))

    def note_batch(self, arrival: Arrival, size: int, not_repeated: set[str]) -> None:
        if size >= _MIN_BATCH:
            self._not_repeated[arrival] = not_repeated
            if len(self._not_repeated) > _RECENT_BATCHES:
                del self._not_repeated[next(iter(self._not_repeated))]

    def not_repeated(self, arrival: Arrival) -> Set[str] | None:
        """The components of which an entry's one batch said more than a repeat, if that is still known."""
        return self._not_repeated.get(arrival)
