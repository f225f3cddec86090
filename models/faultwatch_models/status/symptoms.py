"""The times at which a component was a symptom, and its conditions with those marked."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

from faultwatch_models.status.timeline import Span

_start = itemgetter(0)


class Symptom(NamedTuple):
    """A stretch of time in which a component was down or degraded by the same root causes."""

    start: float
    end: float
    """Infinite while it lasts."""
    caused_by: tuple[str, ...]
    planned: bool
    """All of those causes were in planned work."""


def with_symptoms(spans: Sequence[Span], symptoms: Sequence[Symptom], now: float) -> list[Span]:
    """The spans, split where an attribution began or ended by `now`, with `caused_by` and `planned` set."""
    marked = list(spans)
    for start, end, caused_by, planned in symptoms:
        for edge in (start, end):
            index = bisect_right(marked, edge, key=_start)
            if edge <= now and index and marked[index - 1].start < edge and marked[index - 1][1].is_unwell:
                marked.insert(index, Span(edge, marked[index - 1].condition))
        for index in range(bisect_left(marked, start, key=_start), bisect_left(marked, end, key=_start)):
            began, condition = marked[index]
            if condition.is_unwell:
                is_planned = planned or (condition.planned and condition.maintenance)
                marked[index] = Span(began, condition._replace(caused_by=caused_by, planned=is_planned))
    return marked
