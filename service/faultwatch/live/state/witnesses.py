"""When each witness was last heard. A repeat changes no condition, but a witness's may overrule a model."""

from collections.abc import Callable, Sequence
from math import inf

from faultwatch_models import Status
from faultwatch_models.causes.dependents import Dependents
from faultwatch_models.schema.model import MAX_WITNESS_WINDOW
from faultwatch_models.schema.needs import witnesses_in
from faultwatch_models.status.timeline import Span, Timeline


class Witnesses:
    """Those of one graph of needs."""

    def __init__(self, needs: Dependents, recovery_margin: float) -> None:
        self.needs = needs
        self.names = witnesses_in(needs.graph)
        self._recovery_margin = recovery_margin
        self._watched: dict[str, frozenset[str]] = {}

    def heard_up(self, name: str, timeline: Timeline, spans: Sequence[Span], now: float) -> float:
        """When a witness last said that it is up. One that is just back may only be ahead of other probes."""
        if name not in self.names or not spans or spans[-1].condition.health is not Status.UP:
            return -inf
        reports = (log.latest(now) for log in timeline.sources.values())
        ups = (each for each in reports if each and each.status is Status.UP and not each.is_silenced)
        heard = max((each.time for each in ups), default=-inf)
        is_just_back = len(spans) > 1 and spans[-2].condition.is_unwell
        return -inf if is_just_back and heard < spans[-1].start + self._recovery_margin else heard

    def has_news(self, name: str, heard_up: float, spans_of: Callable[[str], Sequence[Span]]) -> bool:
        """Whether a repeat could matter: its tree has changed since it was heard, or just before."""
        if name not in self.names:
            return False
        if name not in self._watched:
            self._watched[name] = self.needs.needed_by([name]) - {name}
        latest = (spans[-1] for spans in map(spans_of, self._watched[name]) if spans)
        return any(
            start >= heard_up - (MAX_WITNESS_WINDOW if condition.is_unwell else 0.0)
            for start, condition in latest
        )
