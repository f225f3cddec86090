"""Finds components that fail together more often than independence allows.

Three tests share one allowance for false alarms. Each takes every component's own rate as given, and
leaves out planned outages and the time for which a component was not seen.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from typing_extensions import TypedDict

from faultwatch_models.engine.results import Floats
from faultwatch_models.status.history import History
from faultwatch_models.status.periods import Periods
from faultwatch_models.values import format_duration, format_time

FALSE_ALARMS = 0.01
"""The most that the chance of any finding can be, if the components are independent."""

Indexes = NDArray[np.intp]

# Probes of one cause differ by seconds; a cause that spreads may take minutes or hours.
_WINDOWS = (60.0, 900.0, 7200.0)
_LEAST_EXCESS = 3.0
_MAX_FAILURES_EACH = 300
_CELLS = 1024
_DAY = 86400.0


Pattern = Literal["pairs", "cascades", "crowding"]


class CommonCauseJson(TypedDict):
    members: list[str]
    beta: float


class JointFailuresJson(TypedDict):
    components: list[str]
    pattern: Pattern
    summary: str
    observed: float
    expected: float
    p_value: float
    last: str
    suggested_common_cause: CommonCauseJson


@dataclass(frozen=True)
class JointFailures:
    components: tuple[str, ...]
    pattern: Pattern
    observed: float
    expected: float
    """What `observed` would be, were the components independent."""
    p_value: float
    """An upper bound, with every comparison that was made allowed for."""
    beta: float
    """The share of the components' failures, or for crowding of their downtime, that was joint."""
    last: float
    summary: str

    def to_json(self) -> JointFailuresJson:
        return {
            "components": list(self.components),
            "pattern": self.pattern,
            "summary": self.summary,
            "observed": self.observed,
            "expected": self.expected,
            "p_value": self.p_value,
            "last": format_time(self.last),
            "suggested_common_cause": {"members": list(self.components), "beta": float(f"{self.beta:.2g}")},
        }


def _seconds_until(periods: Periods, times: Floats, now: float) -> Floats:
    edges = np.minimum(np.array(periods.intervals).reshape(-1, 2), now)
    if not len(edges):
        return np.zeros_like(times)
    lengths = edges[:, 1] - edges[:, 0]
    totals = np.cumsum(lengths)
    return np.asarray(np.interp(times, edges.ravel(), np.column_stack((totals - lengths, totals)).ravel()))


class _Failures:
    """Every failure of the components that have any, in order of time."""

    def __init__(self, histories: Mapping[str, History], now: float) -> None:
        self.now = now
        self.names: list[str] = []
        self.seen: list[Periods] = []
        self.down: list[Periods] = []
        rows = []
        for name, history in sorted(histories.items()):
            outages = [outage for outage in history.outages_started_by(now) if not outage.planned]
            seen = history.up | history.down
            if len(outages) > _MAX_FAILURES_EACH:
                outages = outages[-_MAX_FAILURES_EACH:]
                seen -= Periods([(-inf, outages[0].start)])
            if outages and seen.seconds_until(now):
                rows += [(outage.start, min(outage.end, now), len(self.names)) for outage in outages]
                self.names.append(name)
                self.seen.append(seen)
                self.down.append(history.down & seen)
        self.starts, self.ends, owners = np.array(sorted(rows)).reshape(-1, 3).T
        self.owners: Indexes = owners.astype(np.intp)
        self.counts = np.bincount(self.owners, minlength=len(self.names))
        self.first = min((seen.intervals[0][0] for seen in self.seen), default=now)
        self.last = min(max((seen.intervals[-1][1] for seen in self.seen), default=now), now)

    def expected(self, component: int, starts: Floats, ends: Floats) -> Floats:
        """How many of a component's failures would fall in each interval by chance."""
        seen = self.seen[component]
        before, after = _seconds_until(seen, np.stack((starts, ends)), self.now)
        return np.asarray((after - before) * self.counts[component] / seen.seconds_until(self.now))

    def named(self, components: Indexes) -> tuple[str, ...]:
        return tuple(self.names[index] for index in np.unique(components))


def joint_failures(histories: Mapping[str, History], now: float) -> list[JointFailures]:
    """The joint failures up to `now`, most significant first."""
    failures = _Failures(histories, now)
    if len(failures.names) < 2:
        return []
    # Components that one finding explains count as one from then on, so that it is not reported again.
    causes = np.arange(len(failures.names))
    found = [*_pairs(failures, causes), *_cascades(failures, causes), *_crowding(failures, causes)]
    return sorted(found, key=lambda finding: finding.p_value)


def _tail(hits: int, trials: int, expected: float) -> float:
    """P(at least so many hits). A binomial bounds that for trials of unequal chances (Hoeffding 1956)."""
    from scipy.special import bdtrc

    return float(bdtrc(hits - 1, trials, min(expected / trials, 1.0)))


def _pairs(failures: _Failures, causes: Indexes) -> Iterator[JointFailures]:
    """Does one component fail near the start of another's outages, or during them, time and again?"""
    size, starts, owners = len(failures.names), failures.starts, failures.owners
    regions = [(starts - window, starts + window) for window in _WINDOWS] + [(starts, failures.ends)]
    allowance = FALSE_ALARMS / 3 / (len(regions) * size * (size - 1))
    # Two components that each fail in bursts may meet in one burst by chance, so a burst counts once.
    apart = min(_DAY, (failures.last - failures.first) / 100)
    links: dict[tuple[int, int], tuple[float, int, float, int, Indexes]] = {}
    lows, highs = np.concatenate(regions, axis=1)
    cells = (np.arange(len(regions))[:, None] * size + owners).ravel()
    for component in range(size):
        own = starts[owners == component]
        hit = np.searchsorted(own, highs, side="right") > np.searchsorted(own, lows)
        hit &= cells % size != component
        hits = np.bincount(cells[hit], minlength=len(regions) * size)
        if hits.max() < 2:
            continue
        chances = np.minimum(failures.expected(component, lows, highs), 1.0)
        expected = np.bincount(cells, chances, len(hits))
        for cell in np.flatnonzero((hits >= 2) & (hits >= _LEAST_EXCESS * expected)).tolist():
            region, other = divmod(cell, size)
            joint = np.flatnonzero(hit & (cells == cell)) % len(starts)
            occasions = _occasions(starts[joint], apart)
            tail = _tail(occasions, failures.counts[other], expected[cell])
            if occasions >= 2 and tail <= allowance and tail < links.get((component, other), (inf,))[0]:
                links[component, other] = tail, region, float(expected[cell]), occasions, joint
    for component, other in links:
        causes[causes == causes[other]] = causes[component]
    for cause in sorted({causes[component] for component, _ in links}):
        among = {pair: link for pair, link in links.items() if causes[pair[0]] == cause}
        (component, other), (tail, region, by_chance, occasions, _) = min(
            among.items(), key=lambda item: item[1][0]
        )
        joint = np.unique(np.concatenate([link[-1] for link in among.values()]))
        members = np.flatnonzero(causes == cause)
        how = (
            f"within {format_duration(_WINDOWS[region])} of" if region < len(_WINDOWS) else "in an outage of"
        )
        yield JointFailures(
            failures.named(members),
            "pairs",
            occasions,
            by_chance,
            tail * FALSE_ALARMS / allowance,
            len(joint) / failures.counts[np.unique(owners[joint])].sum(),
            float(starts[joint].max()),
            f"{failures.names[component]} failed {how} {failures.names[other]} on {occasions} occasions, "
            f"where independence predicts {by_chance:.2g}",
        )


def _occasions(times: Floats, apart: float) -> int:
    count, last = 0, -inf
    for time in times.tolist():
        if time - last > apart:
            count, last = count + 1, time
    return count


def _cascades(failures: _Failures, causes: Indexes) -> Iterator[JointFailures]:
    """Is a failure often followed at once by another, though never the same two components twice?"""
    starts, owners = failures.starts, failures.owners
    cause = causes[owners]
    gaps = np.where(cause[1:] != cause[:-1], np.diff(starts), inf)
    # Each pair of components counts once: repeats are for the test of pairs, which allows for bursts.
    pairs = np.minimum(cause[1:], cause[:-1]) * len(causes) + np.maximum(cause[1:], cause[:-1])
    lows = np.tile(starts, (len(_WINDOWS), 1))
    highs, others = lows + np.array(_WINDOWS)[:, None], np.zeros_like(lows)
    for component in range(len(causes)):
        others += failures.expected(component, lows, highs) * (cause != causes[component])
    best = None
    for window, expected in zip(_WINDOWS, -np.expm1(-others).sum(axis=1), strict=True):
        hits = len(np.unique(pairs[gaps <= window]))
        p_value = _tail(hits, len(starts), expected) * 3 * len(_WINDOWS)
        if hits >= max(3, _LEAST_EXCESS * expected) and p_value <= FALSE_ALARMS:
            best = min(best or (inf, 0.0, 0, 0.0), (p_value, window, hits, float(expected)))
    if best:
        p_value, window, hits, expected = best
        joint = np.union1d(np.flatnonzero(gaps <= window), np.flatnonzero(gaps <= window) + 1)
        yield JointFailures(
            failures.named(owners[joint]),
            "cascades",
            hits,
            expected,
            p_value,
            len(joint) / failures.counts[np.unique(owners[joint])].sum(),
            float(starts[joint].max()),
            f"{hits} failures were followed within {format_duration(window)} by that of another component, "
            f"where independence predicts {expected:.2g}",
        )


def _crowding(failures: _Failures, causes: Indexes) -> Iterator[JointFailures]:
    """Are many components down in the same stretches of time?

    The covariance between components is set against its variance when each history is rotated in time
    at random. Cantelli's inequality then bounds the tail, whatever the lengths of the outages.
    """
    edges = np.linspace(failures.first, failures.last, _CELLS + 1)
    down, seen = (
        np.array([np.diff(_seconds_until(each, edges, failures.now)) for each in periods])
        / (edges[1] - edges[0])
        for periods in (failures.down, failures.seen)
    )
    shares = down.sum(axis=1) / np.maximum(seen.sum(axis=1), 1e-300)
    swings = np.zeros_like(down)
    np.add.at(swings, causes, down - shares[:, None] * seen)
    spectra = np.fft.fft(swings)
    power = np.abs(spectra) ** 2
    covariance = (np.abs(spectra.sum(axis=0)) ** 2).sum() - power.sum()
    variance = 2 * (power.sum(axis=0) ** 2 - (power**2).sum(axis=0)).sum()
    if covariance <= 0 or variance <= 1e-18:
        return
    p_value = 3 * variance / (variance + covariance**2)
    at_least = np.ones(1)
    for share in np.clip(shares, 0, 1):
        at_least = np.convolve(at_least, [1 - share, share])
    at_least = np.cumsum(at_least[::-1])[::-1]
    crowd = max(int((at_least > FALSE_ALARMS / 2).sum()), 3)
    crowded = down.sum(axis=0) >= crowd - 0.5
    if p_value <= FALSE_ALARMS and crowded.any():
        members = np.flatnonzero(down[:, crowded].sum(axis=1) > 0)
        yield JointFailures(
            failures.named(members),
            "crowding",
            float(crowded.mean()),
            float(at_least[crowd]),
            float(p_value),
            float(down[members][:, crowded].sum() / down[members].sum()),
            float(edges[np.flatnonzero(crowded)[-1] + 1]),
            f"at least {crowd} components were down together for {crowded.mean():.1%} of the time, "
            f"where independence predicts {100 * at_least[crowd]:.2g}%",
        )
