"""Wrong guesses give way to evidence, and good ones are kept. `pytest -s` prints the coverage."""

from math import exp, isfinite, log
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from faultwatch_models.formats.outages import read_outages
from faultwatch_models.learning.estimates import estimate
from faultwatch_models.learning.evidence import Evidence, OutageDuration, evidence_of
from faultwatch_models.learning.pool import Pool
from faultwatch_models.learning.priors import robust_prior
from faultwatch_models.learning.settings import Learning
from faultwatch_models.schema.model import Event
from faultwatch_models.status.history import history_of
from tests.models.learning.histories import DAY, HOUR, Shape, simulate

DEFAULTS = Learning()
MTBF, MTTR = 2 * DAY, HOUR
ERRORS = (1 / 40, 1 / 5, 1, 5, 10, 40)


def guess(error, weight=None):
    return Event(mtbf=MTBF * error, mttr=MTTR * error, prior_weight=weight)


def evidence(up, lengths):
    count = len(lengths)
    durations = tuple(OutageDuration(length, 0.0, 1.0, True) for length in lengths)
    return Evidence(count, up, count, sum(lengths), noise=count, durations=durations)


def typical(count, mtbf=MTBF, mttr=MTTR):
    lengths = stats.expon.ppf((np.arange(count) + 0.5) / count)
    return evidence(count * mtbf, (lengths / lengths.mean() * mttr).tolist())


def first_of(members, event):
    return estimate(event, members[0], Pool(members), DEFAULTS)


def covers(learned, mtbf=MTBF, mttr=MTTR):
    intervals = learned.failure.mean_time_interval(), learned.repair.mean_time_interval()
    truths = mtbf, mttr, mttr / (mtbf + mttr)
    return [
        low < truth < high
        for (low, high), truth in zip((*intervals, learned.probability_interval()), truths, strict=True)
    ]


@pytest.mark.long
@pytest.mark.parametrize(
    ("members", "failures", "least"),
    [(1, 12, 0.75), (1, 24, 0.8), (1, 48, 0.8), (1, 144, 0.85), (6, 24, 0.8), (6, 48, 0.8)],
)
def test_intervals_cover_the_truth_however_wrong_the_guess(members, failures, least):
    random, each = np.random.default_rng(failures), failures // members
    pools = [
        Pool(
            evidence(random.gamma(each, MTBF), random.exponential(MTTR, each).tolist())
            for _ in range(members)
        )
        for _ in range(1000)
    ]
    for error in ERRORS:
        event = guess(error)
        coverage = np.mean([covers(estimate(event, pool.members[0], pool, DEFAULTS)) for pool in pools], 0)
        print(f"{members} members, {failures} failures, guess x{error:g}: {coverage}")
        assert coverage.min() > (0.86 if error in (1 / 40, 1, 40) else least)
        assert members > 1 or coverage.max() < 0.95


@pytest.mark.parametrize("event", [Event(), guess(40), guess(1 / 40), guess(1000)])
def test_intervals_cover_the_truth_in_histories_that_fade(event):
    records, _, end = simulate(Shape(components=200, days=72, mtbf=MTBF, median_repair=MTTR * log(2)), 3)
    members = [evidence_of(history_of((), 0, record), end, DEFAULTS) for record in records.values()]
    assert np.mean([covers(first_of([own], event)) for own in members], 0).min() > 0.84


@pytest.mark.parametrize("members", [1, 3, 36])
@pytest.mark.parametrize("weight", [None, 0.1, 10, 30])
@pytest.mark.parametrize("error", [1 / 40, 40, 1000])
def test_three_dozen_failures_overrule_a_guess_in_rates_and_in_forecasts(error, weight, members):
    whole, each = typical(36), 36 // members
    lengths = [duration.seconds for duration in whole.durations]
    parts = [evidence(each * MTBF, lengths[(n + members // 2) % members :: members]) for n in range(members)]
    learned = first_of(parts, guess(error, weight))
    assert learned.rates == approx((1 / MTBF, 1 / MTTR), rel=0.1)
    assert learned.chance_of_failure(MTBF) == approx(1 - exp(-1), abs=0.03)
    ages = np.array([1, 3]) * MTTR
    assert learned.repair_times().survival(0, ages) == approx(np.exp(-ages / MTTR), abs=0.06)


@pytest.mark.parametrize("error", [1 / 40, 40])
@pytest.mark.parametrize("others", [1, 100])
def test_a_member_that_is_unlike_its_group_departs_from_it(error, others):
    learned = first_of([typical(36), *[typical(20, MTBF * error, MTTR * error)] * others], guess(error))
    assert learned.rates == approx((1 / MTBF, 1 / MTTR), rel=0.1)
    assert all(covers(learned))
    assert learned.repair_times().survival(0, MTTR) == approx(exp(-1), abs=0.15)


@pytest.mark.parametrize("count", [1, 2])
def test_one_incident_overrules_nothing(count):
    learned = first_of([evidence(1.0, [0.0] * count)], guess(1))
    assert learned.rates == approx(((1 + count) / (MTBF + 1), (1 + count) / MTTR))


@pytest.mark.parametrize("weight", [1, 10, 100])
@pytest.mark.parametrize("expected", [0.1, 1, 5, 50])
def test_a_good_guess_nearly_always_keeps_its_whole_weight(expected, weight):
    kept = [robust_prior(1.0, weight, count, expected) == (weight, weight) for count in range(200)]
    assert stats.poisson.pmf(range(200), expected) @ kept > 0.99


@pytest.mark.parametrize("weight", [0.1, 1, 10, 1e300])
def test_with_no_failures_the_estimate_grows_no_faster_than_the_time_seen(weight):
    for up in (0.0, HOUR, 10 * MTBF, 1000 * MTBF):
        mtbf = 1 / first_of([Evidence(up=up)], guess(1, weight)).failure.mean
        assert 0.999 * MTBF < mtbf < 1.001 * (MTBF + up / min(weight, 1))


@pytest.mark.parametrize("weight", [1000, 1e9])
def test_a_guess_that_is_worth_far_more_than_the_evidence_stands(weight):
    for error in (1 / 40, 40):
        learned = first_of([typical(36)], guess(error, weight))
        assert learned.failure == approx((weight + 36, (weight * error + 36) * MTBF))


@pytest.mark.parametrize("weight", [0.1, 1, 5, 50])
def test_more_failures_never_lower_the_rate_and_more_time_never_raises_it(weight):
    def rate(count, seconds):
        prior = robust_prior(1.0, weight, count, seconds)
        return (prior.shape + count) / (prior.seconds + seconds)

    rates = np.array([[rate(n, time) for time in np.geomspace(1e-5, 1e4, 90)] for n in range(60)])
    assert (np.diff(np.log(rates), axis=0) > 0).all()
    assert (np.diff(np.log(rates), axis=1) < 0).all()


def test_the_weight_kept_follows_the_bayes_factor_by_quadrature():
    def likelihood(prior):
        return integrate.quad(lambda rate: stats.poisson.pmf(10, 1.25 * rate) * prior.pdf(rate), 0, 60)[0]

    kept = 3**2 * likelihood(stats.gamma(2, scale=1 / 2)) / likelihood(stats.expon(scale=8))
    assert 0.01 < kept < 0.9
    assert robust_prior(1.0, 2, 10, 1.25) == approx((2 * kept + 1 - kept, 2 * kept + (1 - kept) / 8))


def test_outages_that_last_no_time_give_finite_figures():
    learned = first_of([evidence(DAY, [0.0] * 5000)], guess(1))
    assert 0 < learned.long_run_probability < 1e-4
    assert all(map(isfinite, learned.repair_times().to_json(HOUR).values()))


def test_repair_times_do_not_depend_on_which_member_of_a_large_group_asks_first():
    members = [typical(1, mttr=MTTR * (1 + n / 40)) for n in range(40)]

    def hazards(order):
        pool, changed = Pool(members), [typical(3), typical(9)]
        pools = [pool.replacing(members[n], changed[n]) for n in (0, 1)]
        return {
            n: estimate(guess(40), changed[n], pools[n], DEFAULTS).repair_times().hazards.tolist()
            for n in order
        }

    assert hazards((0, 1)) == hazards((1, 0))


def test_141_failures_two_days_apart_overrule_a_guess_of_90_days():
    path = Path(__file__).with_name("frequent_outages.csv")
    file = read_outages(path.read_bytes(), path.name)
    own = evidence_of(history_of((), DEFAULTS.flap_gap, file.components["u1"]), file.end, DEFAULTS)
    learned = first_of([own], Event(mtbf="90d", mttr="1h")).to_json()
    assert learned["estimate"]["mtbf_seconds"] == approx(48 * HOUR, abs=HOUR)
    low, high = learned["interval"]["mtbf_seconds"]
    assert low < 47 * HOUR < high
