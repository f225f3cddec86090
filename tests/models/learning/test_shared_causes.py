"""Learning shared causes: what is found, what is not, and what it predicts."""

import json
from dataclasses import replace
from itertools import combinations, product
from math import prod
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from typer.testing import CliRunner

from benchmarks.shared_causes import REAL, real_scores
from faultwatch.cli import app
from faultwatch_models.learning.backtest import backtest_redundancy
from faultwatch_models.learning.priors import Gamma
from faultwatch_models.learning.settings import Learning
from faultwatch_models.learning.shared_causes.estimator import learn_shared_causes
from faultwatch_models.learning.shared_causes.predictions import ShockModel
from faultwatch_models.learning.shared_causes.results import (
    MAX_CAUSES_EACH,
    LearnedCause,
    WrittenCause,
    limited_to,
)
from faultwatch_models.status.history import history_of
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.symptoms import Symptom
from tests.models.learning.histories import DAY, HOUR, START, Shape
from tests.models.learning.shocks import DAYS, END, INDEPENDENT, histories_of, independent, with_shocks

DATA = Path(__file__).parents[4] / "shared/data"
FLEET = independent(Shape(median_repair=HOUR), 0)
STEADY = Learning(half_life="36500d")


def named(*numbers):
    return tuple(sorted(f"c{number}" for number in numbers))


def learned(rows, settings=STEADY, written=()):
    return learn_shared_causes(histories_of(rows), END, settings, written)


def sets(rows, **options):
    return sorted(cause.members for cause in learned(rows, **options).causes)


def cause_of(hits, failure, repair):
    return LearnedCause(hits, Gamma(1, 1 / failure), Gamma(1, 1 / repair), 1, 0, "pairs", 0, 0, 0)


def test_at_most_one_independent_history_in_twenty_gets_a_cause():
    alarms = [
        bool(learned(rows(size, seed), Learning()).causes)
        for rows in INDEPENDENT.values()
        for size in (2, 12, 40)
        for seed in range(3)
    ]
    assert sum(alarms) <= 0.05 * len(alarms)


@pytest.mark.parametrize(("size", "hit"), [(2, 1), (3, 1), (10, 0.9), (10, 0.5), (30, 0.3)])
def test_a_shock_is_recovered_with_its_members_size_rate_and_length(size, hit):
    members = named(*range(size))
    [cause] = learned(with_shocks(FLEET, members, 40, hit)).causes
    assert cause.members == members
    assert cause.size == approx(size * hit, rel=0.15)
    assert cause.rates == approx((40 / (DAYS * DAY), 1 / HOUR), rel=0.25)
    shortest, longest = cause.failure.mean_time_interval()
    assert shortest < DAYS * DAY / 40 < longest


@pytest.mark.parametrize(
    "shocks",
    [
        {named(0, 1): 12, named(2, 3): 11},
        {named(0, 1): 12, named(1, 2): 11},
        {named(0, 1): 12, named(2, 3): 11, named(*range(20)): 4},
        {named(0, 1): 12, named(2, 3): 11, named(0, 1, 2, 3): 3},
        {named(*range(first, first + 6)): 5 + first // 6 for first in range(0, 60, 6)},
    ],
    ids=["apart", "chain", "nested", "nested in nothing else", "racks"],
)
def test_several_sets_are_told_apart(shocks):
    rows = FLEET
    for members, count in shocks.items():
        rows = with_shocks(rows, members, count)
    # Two members of a set may also meet by chance.
    assert {cause.members: cause.episodes for cause in learned(rows).causes} == approx(shocks, abs=1)


def test_a_few_meetings_do_not_join_two_pairs():
    rows = with_shocks(with_shocks(FLEET, named(0, 1), 12), named(2, 3), 11)
    assert sets(with_shocks(rows, named(1, 2), 3)) == [named(0, 1), named(2, 3)]


def test_one_wide_episode_is_not_shared_out_among_the_pairs_in_it():
    rows = with_shocks(with_shocks(FLEET, named(0, 1), 12), named(2, 3), 11)
    [widest] = [each for each in learned(with_shocks(rows, named(*range(8)), 1)).causes if each.episodes == 1]
    assert set(named(*range(8))) == {name for name, hit in widest.hits.items() if hit > 0.3}


def test_shocks_to_a_whole_fleet_make_no_sets_of_those_that_they_happened_to_hit():
    rows = with_shocks(
        independent(Shape(components=1000, mtbf=20 * DAY, median_repair=HOUR), 0), named(0, 1), 9
    )
    causes = learned(with_shocks(rows, list(rows), 3, hit=1 / 3)).causes
    assert [len(cause.hits) for cause in causes] == [1000, 2]
    assert causes[0].size == approx(333, rel=0.1)


def test_strangers_that_meet_many_pairs_by_chance_make_no_cause_of_the_whole_fleet():
    random = np.random.default_rng(0)

    def outages(count):
        return [(start, start + HOUR) for start in np.sort(random.uniform(START, END - HOUR, count)).tolist()]

    rows = {f"single{number}": outages(5) for number in range(3000)}
    pairs = [(f"a{number}", f"b{number}") for number in range(400)]
    for pair in pairs:
        rows |= dict.fromkeys(pair, outages(10))
    assert sets(rows) == sorted(pairs)


def test_no_component_is_in_more_than_a_few_causes():
    rows = FLEET
    for partner in range(1, 9):
        rows = with_shocks(rows, named(0, partner), 15, seed=partner)
    causes = learned(rows).causes
    assert sum("c0" in cause.hits for cause in causes) == MAX_CAUSES_EACH
    assert {name for cause in causes for name in cause.hits} == set(named(*range(9)))


def test_the_result_depends_on_neither_order_nor_the_future():
    rows, now = with_shocks(FLEET, named(*range(8)), 20, 0.7), START + 150 * DAY
    past = {name: [(a, min(b, now)) for a, b in own if a <= now] for name, own in reversed(rows.items())}
    result = learn_shared_causes(histories_of(rows), now, Learning())
    assert result.causes
    assert result == learn_shared_causes(histories_of(past, now), now, Learning())


@given(
    st.lists(
        st.lists(st.tuples(st.integers(0, 12), st.sampled_from([0, 1, 600, 5 * DAY])), max_size=9), max_size=7
    ),
    st.sampled_from([1, HOUR, 19 * DAY]),
)
@settings(max_examples=60, deadline=None)
def test_any_history_gives_finite_rates_and_true_chances(outages, step):
    rows = {
        f"c{index}": [(START + at * step, START + at * step + length) for at, length in own]
        for index, own in enumerate(outages)
    }
    result = learned(rows, Learning(), [WrittenCause(frozenset(named(0, 1)), 0.1)])
    assert all(0 < beta <= 1 for beta in result.betas.values())
    for cause in result.causes:
        assert all(0 < rate < np.inf for rate in cause.rates)
        assert all(0 < hit <= 1 for hit in cause.hits.values())


def test_the_setting_turns_learning_off():
    assert sets(with_shocks(FLEET, named(0, 1), 12), settings=Learning(shared_causes=False)) == []


def test_symptoms_and_outages_found_on_coming_into_sight_are_no_evidence():
    times = START + np.random.default_rng(0).uniform(1, 200, 8) * DAY
    outages, whole = [(time, time + HOUR) for time in times], [(START, END)]

    def causes(observed, symptoms=()):
        record = ImportedHistory(observed=observed, outages=outages)
        history = history_of((), imported=record, symptoms=symptoms)
        return learn_shared_causes({"a": history, "b": history}, END, Learning()).causes

    assert causes(whole)
    assert not causes(whole, [Symptom(time, time + HOUR / 2, ("host",), planned=False) for time in times])
    assert not causes([(time, time + DAY) for time in times])


def test_a_written_beta_is_a_prior_and_its_episodes_are_not_counted_twice():
    rows = with_shocks(with_shocks(FLEET, named(0, 1), 30), named(2, 3), 11)
    borne_out, refuted = WrittenCause(frozenset(named(0, 1)), 0.05), WrittenCause(frozenset(named(4, 5)), 0.5)
    unseen, fixed = WrittenCause(frozenset("xy"), 0.1), WrittenCause(frozenset(named(2, 3, 6)))
    result = learned(rows, written=[borne_out, refuted, unseen, fixed])
    downtime = np.mean([sum(end - start for start, end in rows[name]) for name in named(0, 1)])
    assert result.causes == ()
    assert result.betas[borne_out] == approx(30 * HOUR / downtime, rel=0.1)
    failures = np.mean([len(rows[name]) for name in named(4, 5)])
    assert result.betas[refuted] == approx(1 / (1 / 0.5 + failures), rel=0.01)
    assert result.betas[unseen] == 0.1
    assert fixed not in result.betas
    assert sets(rows, written=[WrittenCause(frozenset(named(*range(6))), 0.1)]) == [named(0, 1), named(2, 3)]


def shared_probability(component, causes):
    return 1 - prod(1 - cause.probability * cause.hits.get(component, 0.0) for cause in causes)


def own_rates(rates, shared):
    """λ and μ of a member's own part, such that own ∨ shared has the member's long-run probability."""
    failure, repair = rates
    own = max(failure / (failure + repair) - shared, 0.0) / (1 - shared)
    return repair * own / (1 - own), repair


def test_members_keep_their_long_run_probability_and_a_part_of_their_own():
    totals = {"a": 0.2, "b": 0.001, "c": 0.002}
    causes = limited_to(
        [cause_of({"a": 1, "b": 1, "gone": 1}, 1, 50), cause_of({"b": 0.5, "c": 1}, 1, 9)], totals
    )
    assert [cause.members for cause in causes] == [("a", "b"), ("b", "c")]
    for name, total in totals.items():
        shared = shared_probability(name, causes)
        failure, repair = own_rates((total, 1 - total), shared)
        assert failure > 0
        assert 1 - (1 - shared) * repair / (failure + repair) == approx(total)


def test_predictions_match_brute_force():
    rates = {"a": (1, 2), "b": (2, 3), "c": (1, 1.5)}
    causes = [cause_of({"a": 0.9, "b": 0.5}, 1, 7), cause_of({"a": 0.2, "b": 0.3, "c": 0.6}, 2, 5)]
    own = {name: own_rates(each, shared_probability(name, causes)) for name, each in rates.items()}
    # An event's states, each with its probability and the members that it holds down; and its μ.
    events = [([(f / (f + r), {name}), (r / (f + r), set())], r) for name, (f, r) in own.items()]
    for cause in causes:
        states = [(1 - cause.probability, set())]
        for struck in product((True, False), repeat=len(cause.hits)):
            drawn = dict(zip(cause.hits, struck, strict=True))
            chance = prod(hit if drawn[name] else 1 - hit for name, hit in cause.hits.items())
            states.append((cause.probability * chance, {name for name in drawn if drawn[name]}))
        events.append((states, cause.rates[1]))
    tails, both, ends = np.zeros(4), np.zeros(3), np.zeros(3)
    for state in product(*(states for states, _ in events)):
        chance, held = prod(each for each, _ in state), [members for _, members in state]
        tails[: len(set().union(*held)) + 1] += chance
        for index, pair in enumerate(map(set, combinations(rates, 2))):
            if pair <= set().union(*held):
                both[index] += chance
                for at, (_, repair) in enumerate(events):
                    if not pair <= set().union(*held[:at], *held[at + 1 :]):
                        ends[index] += chance * repair
    model = ShockModel(rates, causes)
    assert model.at_least(3) == approx(tails)
    assert np.array(model.pairs(np.array([[0, 1], [0, 2], [1, 2]]))) == approx(np.array([both, ends]))


def records_of(rows):
    return {name: ImportedHistory(observed=[(START, END)], outages=own) for name, own in rows.items()}


def test_what_was_observed_is_counted_as_by_hand():
    days = {"a": [(9, 12), (20, 21)], "b": [(9.5, 11), (16, 20.5)], "c": [(10.5, 18)]}
    rows = {name: [(START + a * DAY, START + b * DAY) for a, b in own] for name, own in days.items()}
    result = backtest_redundancy(records_of(rows), START + 10 * DAY, END, Learning(), None)
    assert result["pairs"]["downtime"]["observed"] == (1.5 + 1.5 + 2.5) * DAY
    assert result["pairs"]["outages"]["observed"] == 4
    assert [row["downtime"]["observed"] / DAY for row in result["k_of_n"]] == [4.5, 0.5]


def test_simulated_shocks_are_predicted_from_the_past():
    rows = with_shocks(
        independent(replace(Shape(median_repair=HOUR), components=12), 0), named(*range(8)), 80, 0.6
    )
    result = backtest_redundancy(records_of(rows), START + 60 * DAY, END, Learning(), 30 * DAY)
    for figures in (result["pairs"]["downtime"], result["pairs"]["outages"], result["k_of_n"][2]["downtime"]):
        assert 0.67 < figures["observed"] / figures["predicted"] < 1.5
        assert figures["observed"] > 10 * figures["independent_predicted"]


@pytest.mark.long
@pytest.mark.skipif(not DATA.exists(), reason="the real histories are not here")
@pytest.mark.parametrize("name", REAL)
def test_real_histories_are_predicted_from_the_past(name):
    scores = real_scores(DATA / name)
    assert len(scores) == 4
    for label, row in scores.items():
        low, high = (0.67, 1.5) if label == "pair downtime" else (0.4, 2.5)
        assert low < row["observed"] / row["predicted"] < high, label
        assert label == "pair outages" or row["log_loss"] < row["independent_log_loss"], label


def test_the_command_scores_redundancy_and_names_the_sets(tmp_path):
    rows = with_shocks(with_shocks({}, ["a1", "a2"], 12), ["b1", "b2"], 11)
    lines = [f"{name},{start},{end}" for name, own in rows.items() for start, end in own]
    (tmp_path / "h.csv").write_text("\n".join(["component,start,end", *lines]))

    def run(*flags):
        return CliRunner().invoke(app, ["backtest", str(tmp_path / "h.csv"), "--from", str(START), *flags])

    result = json.loads(run("--json", "--period", "30d").stdout)
    assert sorted(each["components"] for each in result["joint_failures"]) == [["a1", "a2"], ["b1", "b2"]]
    assert result["redundancy"]["period_seconds"] == 30 * DAY
    text = run().stdout
    assert "Hours of pairs" in text
    assert "a1 and a2 have failed together 12 times" in text
    assert "--period 1d or more" in str(run("--period", "1h").exception)
