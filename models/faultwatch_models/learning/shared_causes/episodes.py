"""Failures as arrays, grouped into episodes, and how often chance alone brings two failures together."""

from array import array
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress
from math import inf, log, nextafter

import numpy as np
from numpy.typing import NDArray

from faultwatch_models.engine.results import Floats
from faultwatch_models.learning.pausing import pausable
from faultwatch_models.learning.period_arrays import PeriodArrays
from faultwatch_models.status.history import History
from faultwatch_models.values import DAY

Indexes = NDArray[np.intp]
Mask = NDArray[np.bool_]

FALSE_ALARMS = 0.01
"""What each of the tests may spend: the chance that it finds a cause among independent components."""
LEAST_EXCESS = 2.0
"""What chance brings is only an estimate, so a significant finding must also be this many times that."""

# After this many half-lives, less than half a percent is left.
_FORGOTTEN = 8
# Drift is a change in the rate of failures that lasts for about a week or more.
_DRIFT = 7 * DAY


class Failures:
    """The failures whose start was seen, in order of time. Components are numbered in order of name.

    A component that is down when it comes into sight may have failed at any time before.
    """

    def __init__(self, histories: Mapping[str, History], now: float, half_life: float) -> None:
        self.now, self.decay = now, log(2) / half_life
        oldest = now - _FORGOTTEN * half_life
        names, rows = sorted(histories), array("d")
        ups, downs = PeriodArrays(), PeriodArrays()
        for number, name in pausable(enumerate(names)):
            history = histories[name]
            ups.add(history.up)
            downs.add(history.down)
            for start, end, planned, _ in history.outages:
                if oldest < start <= now and not planned and nextafter(start, -inf) in history.up:
                    rows.extend((start, min(end, now), number))
        first, last, up_seconds = ups.extent(oldest, now)
        seen = ups.decayed_seconds(now, self.decay) + downs.decayed_seconds(now, self.decay)
        kept = up_seconds > 0
        self.names = list(compress(names, kept.tolist()))
        self.first, self.last, up_seconds, self.seen = first[kept], last[kept], up_seconds[kept], seen[kept]
        """For each component: when it was first and last seen up, and its time seen, weighted by age."""
        table = np.array(rows).reshape(-1, 3)
        self.starts, self.ends, owners = table[np.lexsort(table.T[::-1])].T
        self.owners: Indexes = (np.cumsum(kept) - 1)[owners.astype(np.intp)]
        self.counts = np.bincount(self.owners, minlength=len(self.names))
        self._by_owner, self._ends_by_owner = np.argsort(self.owners, kind="stable"), np.cumsum(self.counts)
        self.rates: Floats = self.counts / up_seconds
        self.weights: Floats = np.exp(self.decay * (self.starts - now))
        self.downtime = np.bincount(self.owners, self.weights * (self.ends - self.starts), len(self.names))
        """For each component, weighted by age."""

    def rows_of(self, component: int) -> Indexes:
        end = self._ends_by_owner[component]
        return self._by_owner[end - self.counts[component] : end]

    @property
    def span(self) -> float:
        return float(self.last.max() - self.first.min())


@dataclass(frozen=True)
class Episodes:
    """Runs of failures, of different components, that each began soon after the last and during the run."""

    failures: Failures
    window: float
    rows: Indexes
    """The failures that are in them, in order of time."""
    labels: Indexes
    """The episode of each row, counted from 0."""

    @classmethod
    def of(cls, failures: Failures, among: Mask, window: float) -> "Episodes":
        rows = np.flatnonzero(among)
        labels: list[int] = []
        members: set[int] = set()
        label, latest, until = -1, -inf, -inf
        columns = (each[rows].tolist() for each in (failures.starts, failures.ends, failures.owners))
        for start, end, owner in pausable(zip(*columns, strict=True)):
            if start - latest > window or start > until or owner in members:
                label, members, until = label + 1, set(), end
            members.add(owner)
            latest, until = start, max(until, end)
            labels.append(label)
        return cls(failures, window, rows, np.array(labels, np.intp))

    def keeping(self, rows: Mask) -> "Episodes":
        labels = np.unique(self.labels[rows], return_inverse=True)[1]
        return Episodes(self.failures, self.window, self.rows[rows], labels)

    def joint(self) -> "Episodes":
        """Those with two members or more."""
        return self.keeping(self.sizes[self.labels] > 1)

    def __len__(self) -> int:
        return int(self.labels[-1]) + 1 if len(self.labels) else 0

    @property
    def owners(self) -> Indexes:
        return self.failures.owners[self.rows]

    @property
    def sizes(self) -> Indexes:
        return np.bincount(self.labels)

    @property
    def first_rows(self) -> Indexes:
        return self.rows[np.flatnonzero(np.diff(self.labels, prepend=-1))]

    @property
    def starts(self) -> Floats:
        return np.asarray(self.failures.starts[self.first_rows])

    @property
    def spreads(self) -> Floats:
        """The time from each one's first failure to its last."""
        return np.asarray(self.failures.starts[self.rows[np.cumsum(self.sizes) - 1]] - self.starts)

    def pair_seconds(self) -> Floats:
        """For each episode, the time for which two members were both down, summed over ordered pairs."""
        times = np.concatenate((self.failures.starts[self.rows], self.failures.ends[self.rows]))
        labels, steps = np.tile(self.labels, 2), np.repeat([1, -1], len(self.rows))
        order = np.lexsort((times, labels))
        down = np.cumsum(steps[order])[:-1]
        seconds = down * (down - 1) * np.diff(times[order])
        return np.bincount(labels[order][:-1], seconds, len(self)).astype(float)


def daily_factor(times: Floats, window: float) -> float:
    """How much likelier than at random it is that two of these times fall at the same time of day.

    Probes that run on a grid, and daily load, bring independent failures together by this factor.
    """
    if len(times) < 2 or 2 * window >= DAY:
        return 1.0
    phases = np.sort(times % DAY)
    return max(_close_pairs(phases, DAY, window), 1.0)


def drift_factor(times: Floats, span: float) -> float:
    """The same for falling in the same week, as they do when every component's rate drifts."""
    if len(times) < 2:
        return 1.0
    return max(_close_pairs(times, span, min(_DRIFT, span / 16)), 1.0)


def _close_pairs(points: Floats, circle: float, distance: float) -> float:
    """The pairs of sorted points on a circle that lie within a distance, over those expected at random."""
    count = len(points)
    reached = np.searchsorted(np.concatenate((points, points + circle)), points + distance, side="right")
    pairs = int((reached - np.arange(1, count + 1)).sum())
    return pairs / (count * (count - 1) * distance / circle)
