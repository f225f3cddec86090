"""The rule that tells a symptom from a cause, for one unbroken stretch of being down or degraded."""

from collections.abc import Iterator, Sequence
from math import inf, nextafter
from typing import NamedTuple

from pydantic import Field

from faultwatch_models.causes.tracks import Root, Step, Track, spliced, stretches, value_at
from faultwatch_models.status.condition import Status
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.periods import NEVER, Interval, Periods
from faultwatch_models.status.timeline import Span
from faultwatch_models.values import Duration, Record


class Margins(Record):
    """What the config file may say about causes and symptoms."""

    notice_margin: Duration = Field(
        60.0, description="A symptom may be seen to fail this long before what it needs."
    )
    recovery_margin: Duration = Field(
        120.0, description="A symptom that is still out this long after its cause is back becomes a cause."
    )


class Seen(NamedTuple):
    """What is on record about one component. Its present condition is taken to last."""

    down: Periods = Periods()
    unwell: Periods = Periods()
    """Down or degraded."""
    maintenance: Periods = Periods()
    working: Periods = Periods()
    """Freshly seen up or degraded, outside maintenance."""
    stale: Periods = Periods()

    @classmethod
    def of(cls, spans: Sequence[Span], imported: ImportedHistory | None = None) -> "Seen":
        down, degraded, maintenance, fresh, stale = (list[Interval]() for _ in range(5))
        for index, (start, condition) in enumerate(spans, 1):
            interval = start, spans[index].start if index < len(spans) else inf
            if condition.health in (Status.DOWN, Status.DEGRADED):
                (down if condition.health is Status.DOWN else degraded).append(interval)
            if condition.maintenance:
                maintenance.append(interval)
            if condition.stale:
                stale.append(interval)
            elif condition.health is not Status.UNKNOWN:
                fresh.append(interval)
        if imported:
            down += imported.intervals("down")
            degraded += imported.intervals("degraded")
            maintenance += imported.intervals("maintenance")
            fresh += imported.observed
        all_down = Periods(down) if down else NEVER
        return cls(
            all_down,
            Periods(down + degraded) if degraded else all_down,
            Periods(maintenance) if maintenance else NEVER,
            Periods(fresh) - Periods(down + maintenance),
            Periods(stale) if stale else NEVER,
        )

    def as_cause(self, name: str, outages: Periods, margins: Margins) -> Track:
        """When the component is out, by these outages or by maintenance, were it never a symptom."""
        windows = self.maintenance
        if not (outages or windows):
            return ()
        failed = Periods(each for each in outages if each[0] not in windows)
        planned, out = windows - failed, outages | windows
        stale = Periods((start + margins.notice_margin, end) for start, end in self.stale)
        edges = sorted({edge for periods in (out, planned, stale) for each in periods for edge in each})

        def root(time: float) -> Root:
            if time not in planned:
                return Root(name, stale=time in stale)
            opened = max(start for start, _ in windows.reaching(time, nextafter(time, inf)) if start <= time)
            return Root(name, planned=True, stale=time in stale, opened=opened)

        return spliced((), -inf, ((t, frozenset([root(t)]) if t in out else None) for t in edges))


def explanation(episode: Interval, needs: Track, margins: Margins) -> Iterator[Step]:
    """The root causes of an episode, given the track of what it needs. They end where it becomes a cause."""
    start, end = episode
    held: frozenset[Root] = frozenset()
    for began, ended, roots in stretches(_without_late_windows(episode, needs), start, end):
        if not held:
            if began > start + margins.notice_margin:
                return
            # A cause that has gone stale keeps its symptoms, but may be long over, and takes no new ones.
            if not roots or all(root.stale for root in roots):
                continue
            if began > start:
                yield start, _unplanned(roots)
        if roots:
            # What fails clearly later did not take it down, and counts only once an earlier cause is back.
            names = {root.name for root in held}
            lasting = frozenset(root for root in roots if root.name in names)
            is_late = began > start + margins.notice_margin and names == {root.name for root in lasting}
            held = lasting if is_late else roots
            yield began, held
        else:
            yield began, _unplanned(held)
            if began + margins.recovery_margin < ended:
                end = began + margins.recovery_margin
                break
    if held:
        yield end, None


def _without_late_windows(episode: Interval, needs: Track) -> Track:
    """A window's start is known exactly, so one that opens after an outage began did not bring it about.

    It can only prolong planned work, or take over from a cause that is still out.
    """
    start, end = episode
    if (first := value_at(needs, start)) and all(root.planned for root in first):
        return needs
    steps: list[Step] = []
    ignored, is_explained = frozenset[Root](), False
    for began, _, roots in stretches(needs, start, end):
        if not roots:
            ignored, is_explained = frozenset(), False
        elif not is_explained:
            if not (new := roots - ignored) or any(root.opened > start for root in new):
                ignored |= roots
                steps.append((began, None))
                continue
            is_explained = not all(root.stale for root in new)
        steps.append((began, roots))
    return spliced((), start, steps)


def _unplanned(roots: frozenset[Root]) -> frozenset[Root]:
    """Work is planned only while its window is open."""
    return frozenset(root._replace(planned=False) for root in roots)
