"""Replays a history through the estimator, and scores what it would have said a day ahead."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import ceil, expm1

import numpy as np
from typing_extensions import TypedDict

from faultwatch_models.engine.results import Floats
from faultwatch_models.errors import InputError
from faultwatch_models.learning.estimates import estimate
from faultwatch_models.learning.evidence import evidence_of
from faultwatch_models.learning.joint_failures import JointFailuresJson, joint_failures
from faultwatch_models.learning.pool import Pool
from faultwatch_models.learning.settings import Learning
from faultwatch_models.learning.shared_causes.estimator import learn_shared_causes
from faultwatch_models.learning.shared_causes.scoring import RedundancyJson, RedundancyScore
from faultwatch_models.schema.model import Event
from faultwatch_models.status.history import History, history_of
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.values import DAY, format_duration, format_time

DEFAULT_WARM_UP = 60 * DAY
MAX_STEPS = 30_000_000
"""Days × (components + outages): a few minutes of work."""

_WEEK = 7 * DAY
_MOST_PERIODS = 52

_BANDS = (0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 1)
# A forecast of certainty that turns out wrong would otherwise have an infinite loss.
_SUREST = 1e-9


CalibrationJson = TypedDict(
    "CalibrationJson", {"from": float, "to": float, "forecasts": int, "predicted": float, "observed": int}
)
_Period = TypedDict("_Period", {"from": str, "to": str})


class ScoreJson(TypedDict):
    forecasts: int
    predicted: float
    observed: int
    log_loss: float | None
    constant_rate_predicted: float
    constant_rate_log_loss: float | None
    calibration: list[CalibrationJson]


class BacktestJson(_Period):
    days: int
    components: int
    outages: int
    downtime_seconds: float
    settings: dict[str, float]
    failure: ScoreJson
    repair: ScoreJson
    redundancy: RedundancyJson | None
    """None for a single component."""
    joint_failures: list[JointFailuresJson]


@dataclass
class _Score:
    learned: list[float] = field(default_factory=list)
    constant: list[float] = field(default_factory=list)
    happened: list[bool] = field(default_factory=list)

    def add(self, learned: float, constant: float, happened: bool) -> None:
        self.learned.append(learned)
        self.constant.append(constant)
        self.happened.append(happened)

    def to_json(self) -> ScoreJson:
        learned, constant = np.array(self.learned), np.array(self.constant)
        happened = np.array(self.happened, bool)
        bands = np.searchsorted(_BANDS[1:-1], learned, side="right")

        def log_loss(chances: Floats) -> float | None:
            given = np.maximum(np.where(happened, chances, 1 - chances), _SUREST)
            return float(-np.log(given).mean()) if len(given) else None

        return {
            "forecasts": len(happened),
            "predicted": float(learned.sum()),
            "observed": int(happened.sum()),
            "log_loss": log_loss(learned),
            "constant_rate_predicted": float(constant.sum()),
            "constant_rate_log_loss": log_loss(constant),
            "calibration": [
                {
                    "from": _BANDS[band],
                    "to": _BANDS[band + 1],
                    "forecasts": int((bands == band).sum()),
                    "predicted": float(learned[bands == band].sum()),
                    "observed": int(happened[bands == band].sum()),
                }
                for band in np.unique(bands).tolist()
            ],
        }


class _Replay:
    """One component's history as it was known on each day, and as it turned out."""

    def __init__(self, record: ImportedHistory, flap_gap: float) -> None:
        self._record, self._flap_gap = record, flap_gap
        self._starts = [row.start for row in record.outages]
        self._begun = len(self._starts)
        self.whole = self._known = history_of((), flap_gap, record)
        self._failures = [outage.start for outage in self.whole.outages if not outage.planned]

    def known(self, now: float) -> History:
        # Later rows are left out, or flap merging would let them lengthen an outage that seemed over.
        if (begun := bisect_right(self._starts, now)) != self._begun:
            past = self._record.model_copy(update={"outages": self._record.outages[:begun]})
            self._begun, self._known = begun, history_of((), self._flap_gap, past)
        return self._known

    def fails_within_a_day(self, now: float) -> bool:
        return bisect_right(self._failures, now + DAY) > bisect_right(self._failures, now)

    def repaired_within_a_day(self, now: float) -> bool:
        outage = self.whole.outage_at(now)
        return outage is not None and outage.repaired and outage.end <= now + DAY


def backtest(
    records: Mapping[str, ImportedHistory],
    start: float,
    end: float,
    settings: Learning,
    warm_up: float = DEFAULT_WARM_UP,
    period: float | None = None,
) -> BacktestJson:
    """The components are one group, and their events give no numbers, so the prior is the default one.

    `period` is that of `backtest_redundancy`.
    """
    days = int((end - start - warm_up) // DAY)
    if days < 1:
        raise InputError(
            f"the history covers {format_duration(round(end - start))}, which leaves no whole day after a "
            f"warm-up of {format_duration(warm_up)}; shorten --warm-up, or give --from and --to"
        )
    if period is not None and period < DAY:
        raise InputError(f"a period of {format_duration(period)} is too short; give --period 1d or more")
    if days * sum(1 + len(record.outages) for record in records.values()) > MAX_STEPS:
        raise InputError(
            f"{days} days of this many components and outages would take too long to replay; "
            "choose a shorter period with --from and --to"
        )
    replays = {name: _Replay(record, settings.flap_gap) for name, record in records.items()}
    failure, repair = _Score(), _Score()
    for day in range(days):
        _score_day(list(replays.values()), start + warm_up + day * DAY, settings, failure, repair)
    histories = {name: replay.whole for name, replay in replays.items()}
    return {
        "from": format_time(start),
        "to": format_time(end),
        "days": days,
        "components": len(records),
        "outages": sum(history.failures for history in histories.values()),
        "downtime_seconds": sum(history.down.seconds_until(end) for history in histories.values()),
        "settings": settings.model_dump() | {"warm_up": warm_up},
        "failure": failure.to_json(),
        "repair": repair.to_json(),
        "redundancy": backtest_redundancy(records, start + warm_up, end, settings, period),
        "joint_failures": [finding.to_json() for finding in joint_failures(histories, end, settings)],
    }


def backtest_redundancy(
    records: Mapping[str, ImportedHistory], start: float, end: float, settings: Learning, period: float | None
) -> RedundancyJson | None:
    """Scores pairs and k of n from `start`, each period by what was learned before it.

    The default period is a week, or as many weeks as keep the periods to 52.
    """
    if len(records) < 2:
        return None
    period = period or _WEEK * ceil((end - start) / _WEEK / _MOST_PERIODS)
    replays = {name: _Replay(record, settings.flap_gap) for name, record in records.items()}
    score, event = RedundancyScore({name: replay.whole for name, replay in replays.items()}, end), Event()
    for step in range(ceil((end - start) / period)):
        now = start + step * period
        histories = {name: replay.known(now) for name, replay in replays.items()}
        pool = Pool(evidence_of(history, now, settings) for history in histories.values())
        rates = {
            name: estimate(event, evidence, pool, settings).rates
            for name, evidence in zip(histories, pool.members, strict=True)
        }
        score.add(now, min(now + period, end), rates, learn_shared_causes(histories, now, settings).causes)
    return score.to_json(period)


def _score_day(
    replays: list[_Replay], now: float, settings: Learning, failure: _Score, repair: _Score
) -> None:
    histories = [replay.known(now) for replay in replays]
    pool = Pool(evidence_of(history, now, settings) for history in histories)
    failures, up, down = map(sum, zip(*(history.totals(now) for history in histories), strict=True))
    repairs = sum(
        outage.repaired and not outage.planned and outage.end <= now
        for history in histories
        for outage in history.outages_started_by(now)
    )
    constant_failure, constant_repair = _within_a_day(failures, up), _within_a_day(repairs, down)
    event = Event()
    for replay, history, evidence in zip(replays, histories, pool.members, strict=True):
        learned = estimate(event, evidence, pool, settings)
        if now in history.up:
            failure.add(learned.chance_of_failure(DAY), constant_failure, replay.fails_within_a_day(now))
        elif (outage := history.outage_at(now)) and not outage.planned:
            lasts = float(learned.repair_times().survival(now - outage.start, DAY))
            repair.add(1 - lasts, constant_repair, replay.repaired_within_a_day(now))


def _within_a_day(count: float, seconds: float) -> float:
    """At one rate for every component and all of the past. With none seen, half an event is assumed."""
    return -expm1(-(count or 0.5) / seconds * DAY) if seconds else 0.5
