"""An event's rates: its prior, updated by its component's evidence and that of the component's group."""

from math import exp, expm1, inf, log1p
from typing import NamedTuple

from typing_extensions import TypedDict

from faultwatch_models.learning.evidence import Evidence
from faultwatch_models.learning.hazard import RepairTimes, band_totals
from faultwatch_models.learning.pool import Pool
from faultwatch_models.learning.priors import (
    CREDIBILITY,
    LOG_ODDS_PER_WEIGHT,
    ONE_INCIDENT,
    TAILS,
    member_prior,
    robust_prior,
    yielding,
)
from faultwatch_models.learning.priors import Gamma as Gamma
from faultwatch_models.learning.settings import Learning
from faultwatch_models.schema.model import Event


class MeanTimesJson(TypedDict):
    mtbf_seconds: float
    mttr_seconds: float


class PriorJson(MeanTimesJson):
    weight: float


class PointEstimateJson(MeanTimesJson):
    probability: float


class CountsJson(TypedDict):
    """Totals of a history, each weighted by its age."""

    failures: float
    uptime_seconds: float
    repairs: float
    downtime_seconds: float


class EvidenceJson(CountsJson):
    trend: float
    relapse_share: float


class GroupJson(CountsJson):
    members: int
    failure_likeness: float
    repair_likeness: float


class CredibleIntervalJson(TypedDict):
    credibility: float
    mtbf_seconds: list[float | None]
    mttr_seconds: list[float | None]
    probability: list[float]


class EstimateJson(TypedDict):
    guessed: bool
    prior: PriorJson
    evidence: EvidenceJson
    group: GroupJson | None
    estimate: PointEstimateJson
    interval: CredibleIntervalJson


class FailureHazard(NamedTuple):
    """The hazard of failure of a component that is up. Relapses count only soon after a repair."""

    rate: float
    """Of failures that are not relapses."""
    relapse: float = 0.0
    """The hazard of a relapse, integrated over all time to come."""
    delay: float = inf
    """That hazard falls off exponentially, with this mean."""

    def hazard(self, seconds: float) -> float:
        """Integrated from now."""
        return self.rate * seconds - self.relapse * expm1(-seconds / self.delay)


class Estimate:
    """The posteriors of an event's two rates."""

    __slots__ = ("_failures", "_repairs", "event", "evidence", "pool", "prior_weight", "rates", "settings")

    def __init__(
        self,
        failure: tuple[float, float],
        repair: tuple[float, float],
        event: Event,
        prior_weight: float,
        evidence: Evidence,
        pool: Pool,
        settings: Learning,
    ) -> None:
        """`failure` and `repair` are the shape and the seconds of a Gamma distribution."""
        (self._failures, up), (self._repairs, down) = failure, repair
        self.rates = self._failures / up, self._repairs / down
        """λ and μ per second."""
        self.event = event
        self.prior_weight = prior_weight
        self.evidence = evidence
        self.pool = pool
        self.settings = settings

    @property
    def failure(self) -> Gamma:
        return Gamma(self._failures, self._failures / self.rates[0])

    @property
    def repair(self) -> Gamma:
        return Gamma(self._repairs, self._repairs / self.rates[1])

    @property
    def long_run_probability(self) -> float:
        failure, repair = self.rates
        return failure / (failure + repair)

    @property
    def onset(self) -> FailureHazard:
        share, delay = self.pool.relapse_share, self.pool.relapse_delay
        relapse = -log1p(-share) * exp(-self.evidence.since_repair / delay) if share else 0.0
        return FailureHazard(self.rates[0] * (1 - share), relapse, delay)

    def chance_of_failure(self, seconds: float) -> float:
        """That a component which is up now fails at least once in this time."""
        return -expm1(-self.onset.hazard(seconds))

    def probability_interval(self) -> list[float]:
        """The credible interval of λ/(λ+μ). A ratio of two Gammas is a scaled beta prime."""
        from scipy.special import betaincinv

        failure, repair = self.failure, self.repair
        shares = (float(betaincinv(failure.shape, repair.shape, tail)) for tail in TAILS)
        return [x * repair.seconds / (x * repair.seconds + (1 - x) * failure.seconds) for x in shares]

    def repair_times(self) -> RepairTimes:
        """The group's distribution, quickened or slowed by this component's own record.

        Open outages count here, so the evidence should be that of the present, and never frozen.
        """
        pool, rate = self.pool, _prior_rates(self.event)[1]
        shared = pool.repair_times(rate, self.prior_weight, self.settings)
        if len(pool.members) < 2:
            return shared
        # The open outage is left out of the pace: that it has lasted is already in its age.
        own = band_totals(self.evidence.durations, self.settings.half_life)
        repairs, expected = float(own.repairs.sum()), float(own.seconds @ shared.hazards)
        weight = robust_prior(rate, self.prior_weight, pool.repairs, pool.down).shape
        likeness = max(pool.repair_likeness, weight)
        pace = member_prior(likeness, likeness, weight, len(pool.members), repairs, expected)
        return RepairTimes(shared.hazards * ((pace.shape + repairs) / (pace.seconds + expected)))

    def to_json(self) -> EstimateJson:
        own, pool = self.evidence, self.pool
        (failure, repair), written = self.rates, _prior_rates(self.event)
        group: GroupJson = {
            "members": len(pool.members),
            **_counts(pool),
            "failure_likeness": pool.failure_likeness,
            "repair_likeness": pool.repair_likeness,
        }
        return {
            "guessed": self.event.guessed,
            "prior": {
                "mtbf_seconds": 1 / written[0],
                "mttr_seconds": 1 / written[1],
                "weight": self.prior_weight,
            },
            "evidence": {**_counts(own), "trend": pool.trend, "relapse_share": pool.relapse_share},
            "group": group if len(pool.members) > 1 else None,
            "estimate": {
                "mtbf_seconds": 1 / failure,
                "mttr_seconds": 1 / repair,
                "probability": self.long_run_probability,
            },
            "interval": {
                "credibility": CREDIBILITY,
                "mtbf_seconds": self.failure.mean_time_interval(),
                "mttr_seconds": self.repair.mean_time_interval(),
                "probability": self.probability_interval(),
            },
        }


def _counts(evidence: Evidence | Pool) -> CountsJson:
    return {
        "failures": evidence.failures,
        "uptime_seconds": evidence.up,
        "repairs": evidence.repairs,
        "downtime_seconds": evidence.down,
    }


def learns(event: Event) -> bool:
    """Whether history changes the event's numbers. It learns from the history of its own `when`."""
    return event.learns


def _prior_rates(event: Event) -> tuple[float, float]:
    if (rates := event.rates) is None:
        raise ValueError("an event of fixed probability has no rates to estimate")
    return rates


def estimate(event: Event, evidence: Evidence, pool: Pool, settings: Learning) -> Estimate:
    """For an event that `learns`. The pool includes the component's own evidence."""
    weight = event.prior_weight or settings.prior_weight
    return Estimate(*_posteriors(event, weight, evidence, pool), event, weight, evidence, pool, settings)


def learned_rates(event: Event, evidence: Evidence, pool: Pool, settings: Learning) -> tuple[float, float]:
    """The `rates` of that estimate."""
    weight = event.prior_weight or settings.prior_weight
    (failures, up), (repairs, down) = _posteriors(event, weight, evidence, pool)
    return failures / up, repairs / down


def _posteriors(
    event: Event, weight: float, evidence: Evidence, pool: Pool
) -> tuple[tuple[float, float], tuple[float, float]]:
    failure_rate, repair_rate = _prior_rates(event)
    # An hour up when failures were half as frequent as now says as much as half an hour does today.
    up, pooled_up = evidence.up / pool.trend, pool.up / pool.trend
    failure, repair = (weight, weight / failure_rate), (weight, weight / repair_rate)
    # Most components have failed too seldom to contradict a light guess.
    if weight > 1 or pool.failures > ONE_INCIDENT or pool.repairs > ONE_INCIDENT:
        log_odds = weight * LOG_ODDS_PER_WEIGHT
        failure = yielding(*failure, log_odds, pool.failures, pooled_up)
        repair = yielding(*repair, log_odds, pool.repairs, pool.down)
    if (members := len(pool.members)) > 1:
        failure = _from_group(
            failure, evidence.failures, up, pool.failures, pooled_up, pool.failure_likeness, members
        )
        repair = _from_group(
            repair, evidence.repairs, evidence.down, pool.repairs, pool.down, pool.repair_likeness, members
        )
    failure = failure[0] + evidence.failures, failure[1] + up
    repair = repair[0] + evidence.repairs, repair[1] + evidence.down
    return failure, repair


def _from_group(
    prior: tuple[float, float],
    count: float,
    seconds: float,
    pooled: float,
    pooled_seconds: float,
    likeness: float,
    members: int,
) -> Gamma:
    """A member's prior: the others' posterior, weakened by how much members differ."""
    weight, prior_seconds = prior
    shape = weight + max(pooled - count, 0.0)
    exposure = prior_seconds + max(pooled_seconds - seconds, 0.0)
    firmness = max(weight, shape * likeness / (shape + likeness))
    return member_prior(firmness, exposure * firmness / shape, weight, members, count, seconds)
