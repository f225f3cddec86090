import json
from math import exp, log

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from faultwatch_models import Condition, Scenario, Status, assess, compile_model, loads
from faultwatch_models.learning.estimates import estimate, learns
from faultwatch_models.learning.evidence import Evidence, evidence_of
from faultwatch_models.learning.pool import Pool
from faultwatch_models.learning.settings import Learning
from faultwatch_models.schema.model import Event
from faultwatch_models.status.history import history_of
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.timeline import Span
from tests.models.learning.histories import DAY, HOUR, SHAPES, Shape, simulate

EVENT = Event(mtbf="50d", mttr="2h")
DEFAULTS = Learning()
NO_FADING = Learning(half_life="1000000y", recent_half_life="1000000y")
UP, DOWN = Condition(Status.UP), Condition(Status.DOWN)


def history(outages, end):
    return history_of((), 0, ImportedHistory(observed=[(0, end)], outages=outages))


def alone(history, now, settings=DEFAULTS, event=EVENT):
    evidence = evidence_of(history, now, settings)
    return estimate(event, evidence, Pool([evidence]), settings)


def pool_of(shape, seed=0, settings=NO_FADING):
    records, _, end = simulate(shape, seed)
    return Pool(evidence_of(history_of((), 0, record), end, settings) for record in records.values())


def test_with_no_evidence_the_estimate_is_what_was_written():
    for pool in (Pool([Evidence()]), Pool([Evidence()] * 3)):
        for event in (EVENT, Event(), Event(mtbf="1y", mttr="1m", prior_weight=50)):
            learned = estimate(event, Evidence(), pool, DEFAULTS)
            assert learned.rates == approx(event.rates)
            assert learned.failure.shape == (event.prior_weight or 1)
            assert learned.to_json()["guessed"] == event.guessed
            assert learned.repair_times().survival(0, 2 / event.rates[1]) == approx(exp(-2))


@pytest.mark.parametrize("weight", [0.5, 1, 10])
def test_one_component_follows_the_conjugate_update(weight):
    past = history([(day * DAY, day * DAY + 6 * HOUR) for day in (10, 30, 50, 70)], 101 * DAY)
    learned = alone(past, 101 * DAY, NO_FADING, Event(mtbf="50d", mttr="2h", prior_weight=weight))
    assert learned.failure == approx((weight + 4, weight * 50 * DAY + 100 * DAY), rel=1e-5)
    assert learned.repair == approx((weight + 4, weight * 2 * HOUR + DAY), rel=1e-5)


def test_intervals_agree_with_samples_of_the_posterior():
    learned = alone(history([(DAY, 1.5 * DAY), (9 * DAY, 9.1 * DAY)], 30 * DAY), 30 * DAY)
    random = np.random.default_rng(1)
    failure, repair = (
        random.gamma(g.shape, 1 / g.seconds, 400_000) for g in (learned.failure, learned.repair)
    )
    interval = json.loads(json.dumps(learned.to_json(), allow_nan=False))["interval"]
    assert interval["mtbf_seconds"] == approx(np.quantile(1 / failure, [0.05, 0.95]), rel=0.02)
    assert interval["probability"] == approx(
        np.quantile(failure / (failure + repair), [0.05, 0.95]), rel=0.02
    )


def test_intervals_cover_the_true_rate_about_nine_times_in_ten():
    shape = Shape(components=300, mtbf=20 * DAY)
    learned = [estimate(EVENT, own, Pool([own]), NO_FADING) for own in pool_of(shape).members]
    covered = [
        low < shape.mtbf < high for low, high in (each.failure.mean_time_interval() for each in learned)
    ]
    assert 0.8 < np.mean(covered) < 0.96


def test_evidence_halves_with_each_half_life():
    evidence = evidence_of(history([(19 * DAY, 20 * DAY)], 20 * DAY), 40 * DAY, Learning(half_life="10d"))
    assert (evidence.failures, evidence.down) == approx((0.25, DAY / 4))
    assert evidence.up == approx(10 * DAY / log(2) * (2**-2.1 - 2**-4))


def test_old_failures_count_for_less_than_new_ones():
    old, new = (
        alone(
            history([((first + 3 * n) * DAY, (first + 3 * n + 0.1) * DAY) for n in range(10)], 730 * DAY),
            730 * DAY,
        )
        for first in (10, 700)
    )
    assert new.failure.mean > 5 * old.failure.mean


def test_evidence_as_of_a_past_time_is_what_it_was_then():
    spans = [Span(0, UP), Span(DAY, DOWN), Span(2 * DAY, UP), Span(2.5 * DAY, DOWN), Span(9 * DAY, UP)]
    for count, now in ((1, 0.5 * DAY), (2, 1.5 * DAY), (3, 2.2 * DAY), (4, 5 * DAY)):
        then, since = history_of(spans[:count]), history_of(spans)
        assert evidence_of(since, now, DEFAULTS) == evidence_of(then, now, DEFAULTS)


def test_the_risk_ratio_does_not_fade_during_an_unchanged_outage():
    model = loads("events: {a: {mtbf: 50d, mttr: 2h}, b: {probability: 0.01}}\ngates: {top: {and: [a, b]}}")
    tree = compile_model(model).trees["top"]
    spans = [Span(0, UP), Span(10 * DAY, DOWN), Span(10.1 * DAY, UP), Span(40 * DAY, DOWN)]

    def ratio(spans, now):
        past = history_of(spans)
        outage = past.outage_at(now)
        baseline = alone(past, outage.start if outage else now).long_run_probability
        return assess(tree, Scenario({"a": DOWN}, baselines={"a": baseline})).ratio

    before = ratio(spans[:-1], 40 * DAY)
    assert [ratio(spans, day * DAY) for day in (40, 41, 100, 1000)] == approx([before] * 4)
    assert ratio([*spans, Span(100 * DAY, UP)], 100 * DAY) < before / 100


def test_time_out_of_sight_and_planned_outages_are_no_evidence():
    spans = [
        Span(0, UP),
        Span(DAY, Condition(stale=True)),
        Span(5 * DAY, Condition(Status.DOWN, maintenance=True)),
        Span(6 * DAY, DOWN),
        Span(7 * DAY, UP),
        Span(8 * DAY, DOWN),
        Span(9 * DAY, Condition(Status.DOWN, stale=True)),
        Span(20 * DAY, Condition()),
    ]
    evidence = evidence_of(history_of(spans), 30 * DAY, NO_FADING)
    assert evidence[:4] == approx((1, 2 * DAY, 0, DAY), rel=1e-5)


def test_only_events_with_rates_of_health_learn():
    assert all(map(learns, [EVENT, Event(), Event(when="degraded")]))
    fixed = [Event(probability=0.1), Event(learn=False), Event(when="maintenance"), Event(when="never")]
    assert not any(map(learns, fixed))


def test_a_new_member_takes_its_groups_rates_whatever_its_prior():
    pool = Pool([*pool_of(Shape(mtbf=10 * DAY)).members, Evidence()])
    failure, repair = estimate(Event(), Evidence(), pool, NO_FADING).rates
    assert (1 / failure, 1 / repair) == approx((10 * DAY, 12 * HOUR / log(2)), rel=0.08)


@pytest.mark.parametrize("size", [1, 3, 40])
def test_replacing_a_member_gives_the_totals_of_a_new_pool(size):
    new, *members = pool_of(Shape(components=size + 1)).members
    replaced, rebuilt = Pool(members).replacing(members[0], new), Pool([new, *members[1:]])
    for total in ("failures", "up", "repairs", "down"):
        assert getattr(replaced, total) == approx(getattr(rebuilt, total))


def test_likeness_recovers_how_much_members_differ():
    alike, unlike = (
        pool_of(Shape(components=300, mtbf=20 * DAY, repair_sigma=1.0, failure_spread=s, repair_spread=s))
        for s in (0.0, 0.5)
    )
    assert min(alike.failure_likeness, alike.repair_likeness) > 40
    assert 1 / unlike.failure_likeness == approx(exp(0.25) - 1, rel=0.3)
    assert 1 / unlike.repair_likeness == approx(0.25, rel=0.3)


def test_trends_and_relapses_are_found_only_where_they_are():
    pools = {
        name: pool_of(SHAPES[name], settings=DEFAULTS) for name in ("homogeneous", "bursty", "improving")
    }
    assert (pools["homogeneous"].trend, pools["homogeneous"].relapse_share) == (1, 0)
    assert pools["bursty"].relapse_share == approx(0.5 * (1 - exp(-2)), abs=0.08)
    assert pools["improving"].trend < 0.7


@pytest.mark.parametrize("sigma", [None, 0.5, 2.0])
def test_the_chance_of_repair_follows_the_true_distribution_at_every_age(sigma):
    pool = pool_of(Shape(components=200, mtbf=10 * DAY, repair_sigma=sigma))
    truth = stats.expon(scale=12 * HOUR / log(2)) if sigma is None else stats.lognorm(sigma, scale=12 * HOUR)
    times = pool.repair_times(1 / HOUR, 1, NO_FADING)
    for age in truth.ppf([0, 0.3, 0.6, 0.9]):
        median = truth.isf(truth.sf(age) / 2) - age
        assert times.survival(age, median) == approx(0.5, abs=0.06)
        assert times.survival(age, times.remaining(age, 0.9)) == approx(0.1)


def test_an_open_outage_is_censored_and_not_dropped():
    spans = [Span(0, UP), Span(DAY, DOWN)]
    chances = [
        alone(history_of(spans), DAY + age).repair_times().to_json(age)["repaired_within_1h"]
        for age in (0, 6 * HOUR, 5 * DAY, 100 * DAY)
    ]
    assert chances[0] == approx(1 - exp(-0.5))
    assert chances == sorted(chances, reverse=True)
    assert chances[2] < 0.02


def test_an_overdue_repair_is_not_expected_at_any_moment():
    spans = [Span(day * DAY + offset, state) for day in range(40) for offset, state in ((0, DOWN), (600, UP))]
    past = history_of([*spans, Span(40 * DAY, DOWN)])
    assert alone(past, 40 * DAY).repair_times().survival(0, 1800) < 0.05
    assert alone(past, 41 * DAY).repair_times().survival(DAY, HOUR) > 0.5
