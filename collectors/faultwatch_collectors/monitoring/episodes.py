"""Tracks when each alert fires and ends, from news that may be late, repeated or carry an old start."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

# See `_is_backlog`.
_LATE_AFTER = 60.0
_BACKLOG_ARRIVES_WITHIN = 10.0
_MAX_ENDED = 1000
_MAX_OPEN = 10_000
_MILLISECOND = 0.001


@dataclass
class Episode:
    """The last time that an alert fired. `began` and `ended` are its own; `start` and `end` as we stored."""

    began: float
    start: float
    heard: float
    open: bool
    ended: float = 0.0
    """While it is open, the end of the episode before."""
    end: float = 0.0
    component: str = ""
    listed_by: str = ""
    """The start time of the last Alertmanager process that listed it as firing."""


class Period(NamedTuple):
    """A time of firing, to be stored. It has no end while it lasts."""

    start: float
    end: float | None = None


class Episodes:
    """The last episode of each source, kept in a collector's state."""

    def __init__(self, state: dict[str, Any], now: float) -> None:
        self._state, self._now = state, now
        # Older records have no end, which cannot be later than when they were heard.
        self.by_source = {
            source: Episode(**{"ended": each["heard"], "end": each["heard"]} | each)
            for source, each in state.get("resolved", {}).items()
        }

    def save(self) -> None:
        newest_first = sorted(self.by_source.items(), key=lambda item: -item[1].heard)
        firing = [item for item in newest_first if item[1].open][:_MAX_OPEN]
        ended = [item for item in newest_first if not item[1].open][:_MAX_ENDED]
        self._state["resolved"] = {source: asdict(episode) for source, episode in firing + ended}

    def fire(self, source: str, component: str, began: float, *, may_be_backlog: bool) -> Iterator[Period]:
        now, last = self._now, self.by_source.get(source)
        start = min(began, now)
        if last and last.open:
            if began < last.began and not last.ended:
                yield Period(start)
            elif began > last.began:
                last.began, last.start = began, max(start, last.start)
            last.heard, last.component = now, component
            yield Period(last.start)
            return
        episode = Episode(began, start, now, open=True, component=component)
        if last:
            if began < last.ended or began == last.began:
                if may_be_backlog and began <= last.began and self._is_backlog(last):
                    yield Period(start)
                    return
                # Alertmanager resolves an alert that Prometheus could not renew. Once they are in touch
                # again, it fires with its old start, which our record of its end would outrank.
                start = now
            episode.start, episode.ended = max(start, last.end, last.start + _MILLISECOND), last.ended
        self.by_source[source] = episode
        yield Period(episode.start)

    def resolve(self, source: str, began: float, ended: float) -> Iterator[Period]:
        """The period has its start too, since the news of that may never have reached us."""
        now, last = self._now, self.by_source.get(source)
        start = min(began, now)
        if last and began < last.began and ended <= last.began:
            if ended <= last.start:
                yield Period(start, max(start, ended))
            return
        if last and ended <= last.ended and (last.open or ended < last.start):
            return  # A copy of the end that came before it fired again.
        if last and began <= last.began:
            start = last.start
        elif last and last.open:
            start = max(start, last.start)
        end = max(start, min(ended, now))
        if last and not last.open and ended <= last.ended:
            end = max(start, min(end, last.end))
        else:
            self.by_source[source] = Episode(began, start, now, open=False, ended=ended, end=end)
        yield Period(start, end)

    def close(self, source: str) -> Period:
        """End an open episode now."""
        last = self.by_source[source]
        last.open, last.heard, last.ended = False, self._now, self._now
        last.end = max(last.start, self._now)
        return Period(last.start, last.end)

    def _is_backlog(self, last: Episode) -> bool:
        """After a break in delivery, old notifications arrive together and in any order."""
        was_late = last.heard - last.ended > _LATE_AFTER
        return was_late and self._now - last.heard < _BACKLOG_ARRIVES_WITHIN
