import json
from math import exp

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.integrate import quad

from faultwatch_models import Condition, InputError, Scenario, Status, assess, compile_model, load, loads
from faultwatch_models.forecast import Situation, crossings, expectations, forecast
from faultwatch_models.learning.estimates import estimate
from faultwatch_models.learning.evidence import evidence_of
from faultwatch_models.learning.pool import Pool
from faultwatch_models.learning.settings import Learning
from faultwatch_models.status.history import history_of
from tests.models import brute_force
from tests.models.forecast.simulation import HOUR, RUNS, agrees, fixed, play, repairable, scheduled
from tests.models.learning import histories

NOW, DAY = 1_900_000_000.0, 24 * HOUR
UP, DOWN = Condition(Status.UP), Condition(Status.DOWN)
SERVER = {"mtbf": "100h", "mttr": "2h", "learn": False}
PAIR = {"top": {"and": ["a", "b"]}}


def tree_of(events, gates=PAIR, others=None, **more):
    model = loads(json.dumps({"events": events, "gates": gates, "trees": {"t": {"top": "top"}}, **more}))
    return compile_model(model, others).trees["t"]


def situation(windows=(), estimates=(), **conditions):
    absolute = {name: [(NOW + start, NOW + end) for start, end in own] for name, own in dict(windows).items()}
    return Situation(NOW, Scenario(conditions), absolute, dict(estimates))


def at(result, seconds):
    [index] = np.flatnonzero(result.times == NOW + seconds)
    return result.probabilities[index]


def rates(mtbf, mttr, **more):
    return {"mtbf": mtbf * HOUR, "mttr": mttr * HOUR, **more}


@pytest.fixture
def random():
    return np.random.default_rng(5)


def test_two_servers_give_the_published_figures():
    tree, now = tree_of({"a": SERVER, "b": SERVER}), situation(a=DOWN, b=UP)
    live, result = assess(tree, now.scenario), forecast(tree, now, DAY)
    assert (live.baseline, live.probability) == pytest.approx((3.84468e-4, 1.96078e-2), rel=3e-6)
    assert at(result, 0) == 0
    assert at(result, HOUR) == pytest.approx(4.76530e-3, abs=5e-9)
    assert result.figures.expected_downtime == pytest.approx(98.351, abs=5e-4)
    assert result.figures.outage_probability == pytest.approx(0.027039, abs=5e-7)
    assert result.exact
    assert not result.figures.understates


@pytest.mark.parametrize("mttr", [0.5, 60, 2 * HOUR, 90 * DAY])
@pytest.mark.parametrize("horizon", [1, HOUR, 7 * DAY, 366 * DAY])
def test_downtime_equals_the_closed_form_at_any_time_scale(mttr, horizon):
    tree = tree_of({"a": {"mtbf": 1000 * DAY, "mttr": mttr}}, {"top": "a"})
    speed = 1 / (1000 * DAY) + 1 / mttr
    long_run = 1 / (1000 * DAY) / speed
    exact = long_run * horizon - (1 - long_run) * np.expm1(-speed * horizon) / speed
    assert forecast(tree, situation(a=DOWN), horizon).figures.expected_downtime == pytest.approx(
        exact, rel=1e-6
    )
    assert expectations(tree, situation(a=DOWN), [horizon])[0].expected_downtime == pytest.approx(
        exact, rel=2e-3
    )


def test_shared_events_and_windows_agree_with_simulation(random):
    events = {
        "a": rates(30, 2),
        "b": rates(40, 3),
        "c": rates(50, 1),
        "power": rates(400, 1),
        "config": {"probability": 0.03},
        "b_work": {"probability": 0.2, "component": "b", "when": "maintenance"},
    }
    gates = {
        "a_out": {"or": ["a", "power"]},
        "b_out": {"or": ["b", "b_work", "power"]},
        "c_out": {"or": ["c", "config"]},
        "top": {"atleast": 2, "of": ["a_out", "b_out", "c_out"]},
    }
    windows = {"b": [(3 * HOUR, 4 * HOUR)], "c": [(4 * HOUR, 5 * HOUR), (11 * HOUR, 20 * HOUR)]}
    horizon = 12 * HOUR
    result = forecast(tree_of(events, gates), situation(windows, a=DOWN, b=UP, power=UP), horizon)

    leaves = {
        name: repairable(random, events[name]["mtbf"], events[name]["mttr"], down, horizon)
        for name, down in {"a": True, "b": False, "c": None, "power": False}.items()
    }
    leaves |= {
        "config": fixed(random, 0.03),
        "b_work": scheduled(*windows["b"]),
        "c_work": scheduled(*windows["c"]),
    }
    played = play(gates | {"c_out": {"or": ["c", "config", "c_work"]}}, "top", leaves, horizon)
    assert agrees(result.figures.expected_downtime, played.downtime)
    assert agrees(result.figures.probability, played.out_at_end)
    assert agrees(result.figures.outage_probability, played.was_out)
    assert result.figures.understates
    assert any("understates" in note and note.endswith(": config") for note in result.notes)


def test_the_chance_of_a_rare_outage_agrees_with_simulation(random):
    events = {"a": rates(100, 1), "b": rates(150, 1), "c": rates(100, 0.5), "power": rates(2000, 1)}
    gates = {"top": {"and": [{"or": ["a", "power"]}, {"or": ["b", "c", "power"]}]}}
    window = (5 * HOUR, 6 * HOUR)
    result = forecast(tree_of(events, gates), situation({"a": [window]}, **dict.fromkeys(events, UP)), DAY)
    leaves = {name: repairable(random, *event.values(), False, DAY) for name, event in events.items()}
    top = {"and": [{"or": ["a", "work", "power"]}, {"or": ["b", "c", "power"]}]}
    played = play({}, top, leaves | {"work": scheduled(window)}, DAY)
    assert agrees(result.figures.outage_probability, played.was_out)
    assert agrees(result.figures.expected_downtime, played.downtime)


NEGATED = {
    "not": {"and": ["a", {"not": "b"}]},
    "xor": {"xor": ["a", "b", {"and": ["c", "d"]}]},
    "switch": {"or": [{"and": ["a", "c"]}, {"and": [{"or": ["b", "d"]}, {"not": "c"}]}]},
}


@pytest.mark.parametrize("top", NEGATED.values(), ids=NEGATED)
def test_with_not_both_failures_and_repairs_begin_outages(top, random):
    events = {"a": rates(6, 3), "b": rates(8, 4), "c": rates(3, 3), "d": rates(9, 2)}
    horizon = 6 * HOUR
    now = situation(a=DOWN, b=DOWN if top is not NEGATED["switch"] else UP, c=UP, d=UP)
    result = forecast(tree_of(events, {"top": top}), now, horizon)
    leaves = {
        name: repairable(random, *event.values(), now.scenario.conditions[name] == DOWN, horizon)
        for name, event in events.items()
    }
    played = play({}, top, leaves, horizon)
    assert at(result, 0) == 0
    assert agrees(result.figures.expected_downtime, played.downtime)
    assert agrees(result.figures.outage_probability, played.was_out)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(brute_force.random_models())
def test_the_rate_of_outages_equals_the_sum_over_the_truth_table(model):
    tree, top = compile_model(loads(json.dumps(model))).trees["top"], model["trees"]["top"]["top"]
    random = np.random.default_rng(len(tree.events))
    q, on, off = random.random((3, 1, len(tree.events)))
    expected = 0.0
    for bits in np.ndindex((2,) * len(tree.events)):
        true = {name for name, bit in zip(tree.events, bits, strict=True) if bit}
        chances = np.where(bits, q[0], 1 - q[0])
        for column, name in enumerate(tree.events if not brute_force.holds(model, top, true) else ()):
            if brute_force.holds(model, top, true ^ {name}):
                expected += np.delete(chances, column).prod() * (off if bits[column] else on)[0, column]
    assert crossings.crossing_rates(tree, crossings.LeafCurves(q, on, off))[0] == pytest.approx(expected)


def test_a_tree_with_too_many_pairs_says_that_it_may_understate(monkeypatch):
    events = {f"e{index}": rates(300, 2) for index in range(12)}
    gates, now = {"top": {"xor": list(events)}}, situation(**dict.fromkeys(events, UP))
    exact = forecast(tree_of(events, gates), now, DAY)
    monkeypatch.setattr(crossings, "MAX_PAIRS", 0)
    netted = forecast(tree_of(events, gates), now, DAY)
    assert 0.9 < netted.figures.outage_probability / exact.figures.outage_probability < 1
    assert (netted.figures.understates, exact.figures.understates) == (True, False)


@pytest.mark.parametrize("others", [(None, None), (True, None), (False, None), (True, False), (True, True)])
@pytest.mark.parametrize("factors", [{"beta": 0.3}, {"mgl": [0.4, 0.3]}])
def test_common_cause_agrees_with_simulation_of_the_hidden_causes(others, factors, random):
    seen = dict(zip("abc", (True, *others), strict=True))
    top, horizon, mttr, total = {"atleast": 2, "of": ["a", "b", "c"]}, 4 * HOUR, 2 * HOUR, 0.2
    tree = tree_of(
        dict.fromkeys(seen, rates(8, 2)), {"top": top}, common_cause={"g": {"members": list(seen), **factors}}
    )
    conditions = {name: DOWN if down else UP for name, down in seen.items() if down is not None}
    result = forecast(tree, situation(**conditions), horizon)

    shares = {1: 0.7, 3: 0.3} if "beta" in factors else {1: 0.6, 2: 0.4 * 0.7 / 2, 3: 0.4 * 0.3}
    causes = {
        hit: total * shares[len(hit)]
        for hit in ("a", "b", "c", "ab", "ac", "bc", "abc")
        if len(hit) in shares
    }
    drawn = {hit: random.random(80 * RUNS) < p for hit, p in causes.items()}
    fits = np.ones(80 * RUNS, bool)
    for name in conditions:
        fits &= np.any([drawn[hit] for hit in causes if name in hit], axis=0) == seen[name]
    leaves = {
        f"by {hit}": repairable(random, mttr * (1 - p) / p, mttr, drawn[hit][fits][:RUNS], horizon)
        for hit, p in causes.items()
    }
    played = play(
        {name: {"or": [f"by {hit}" for hit in causes if name in hit]} for name in seen}, top, leaves, horizon
    )
    assert agrees(result.figures.expected_downtime, played.downtime)
    assert agrees(result.figures.probability, played.out_at_end)
    assert result.exact


def test_common_cause_starts_at_the_live_figure_and_maintenance_is_no_evidence():
    member = {"probability": 1e-3}
    tree = tree_of({"a": member, "b": member}, common_cause={"g": {"members": ["a", "b"], "beta": 0.1}})
    assert forecast(tree, situation(a=DOWN), HOUR).probabilities == pytest.approx(0.100819, rel=1e-5)
    assert forecast(tree, situation({"a": [(0, DAY)]}), HOUR).probabilities == pytest.approx(
        9.9991e-4, rel=1e-5
    )


def test_too_many_explanations_are_labelled():
    names = [f"m{index}" for index in range(7)]
    tree = tree_of(
        dict.fromkeys(names, SERVER),
        {"top": {"and": names}},
        common_cause={"g": {"members": names, "mgl": [0.2, 0.3]}},
    )
    result = forecast(tree, situation(**dict.fromkeys(names, DOWN)), DAY)
    assert at(result, 0) == 1
    assert not result.exact
    assert any("too many members" in note for note in result.notes)


def test_a_transfer_forecasts_as_the_same_tree_written_out():
    network = {"events": {"link": SERVER, "power": rates(900, 1)}, "gates": {"up": {"or": ["link", "power"]}}}
    events = {"a": SERVER, "mains": rates(900, 1, component="power")}
    linked = tree_of(
        events,
        {"top": {"and": [{"or": ["a", "mains"]}, {"transfer": "net/up"}]}},
        {"net": loads(json.dumps(network), name="net")},
    )
    whole = tree_of(events | {"link": SERVER}, {"top": {"or": ["mains", {"and": ["a", "link"]}]}})
    now = situation({"link": [(HOUR, 2 * HOUR)]}, a=DOWN, link=UP, power=UP)
    assert forecast(linked, now, DAY).figures == pytest.approx(forecast(whole, now, DAY).figures)


def learned(shape, event):
    """An estimate, and its moment: just after the component's last repair."""
    records, _, end = histories.simulate(histories.SHAPES[shape], seed=1)
    pasts = [history_of([], imported=record) for record in records.values()]
    own = max(pasts, key=lambda past: max((o.end for o in past.outages if o.end < end), default=0))
    now = max(outage.end for outage in own.outages if outage.end < end) + 60
    pool = Pool(evidence_of(past, now, Learning()) for past in pasts)
    return estimate(event, evidence_of(own, now, Learning()), pool, Learning())


@pytest.mark.parametrize("age", [0, HOUR, 5 * DAY])
def test_an_outage_ends_as_the_learned_repair_times_say_given_its_age(age):
    tree = tree_of({"a": rates(1000, 10)}, {"top": "a"})
    belief = learned("long tails", tree.model.events["a"])
    (failure, repair), times = belief.rates, belief.repair_times()
    result = forecast(
        tree, situation(estimates={"a": belief}, a=Condition(Status.DOWN, since=NOW - age)), DAY
    )

    grid = np.concatenate(([0], np.geomspace(1e-3, DAY, 20_000)))
    lasting, middles = times.survival(age, grid), (grid[1:] + grid[:-1]) / 2
    again = -np.diff(lasting) @ (
        failure / (failure + repair) * -np.expm1(-(failure + repair) * (DAY - middles))
    )
    assert result.figures.probability == pytest.approx(lasting[-1] + again, rel=1e-6)
    assert 1 < result.figures.expected_downtime / np.trapezoid(lasting, grid) < 1.02


def test_an_old_outage_is_expected_to_last_longer_than_a_new_one():
    tree = tree_of({"a": rates(1000, 10)}, {"top": "a"})
    estimates = {"a": learned("long tails", tree.model.events["a"])}
    new, old = (
        forecast(tree, situation(estimates=estimates, a=Condition(Status.DOWN, since=NOW - age)), DAY)
        for age in (60, 5 * DAY)
    )
    assert old.figures.expected_downtime > 1.4 * new.figures.expected_downtime


def test_a_relapse_is_forecast_as_the_backtest_scores_it():
    tree = tree_of({"a": rates(1000, 10)}, {"top": "a"})
    belief = learned("bursty", tree.model.events["a"])
    (failure, repair), onset = belief.rates, belief.onset
    assert belief.chance_of_failure(DAY) > 5 * failure * DAY
    result = forecast(tree, situation(estimates={"a": belief}, a=UP), DAY)

    def down_at_the_end(first):
        density = (onset.rate + onset.relapse / onset.delay * exp(-first / onset.delay)) * exp(
            -onset.hazard(first)
        )
        return density * (failure + repair * exp(-(failure + repair) * (DAY - first))) / (failure + repair)

    assert result.figures.probability == pytest.approx(quad(down_at_the_end, 0, DAY)[0], rel=1e-4)
    assert result.figures.outage_probability == pytest.approx(belief.chance_of_failure(DAY), rel=0.25)


def test_windows_replace_the_long_run_share_of_maintenance():
    tree = compile_model(load("example:mail")).trees["mx1"]
    result = forecast(tree, situation({"mta1": [(HOUR, 2 * HOUR)], "mta2": [(2 * HOUR, 3 * HOUR)]}), DAY)
    rest = (1 - 1e-4) * (1 - 1e-5)
    quiet, exposed = 1 - rest * (1 - 0.02**2), 1 - rest * 0.98
    assert [at(result, t) for t in (HOUR - 1, HOUR, 2 * HOUR, 3 * HOUR)] == pytest.approx(
        [quiet, exposed, exposed, quiet]
    )
    assert result.figures.expected_downtime == pytest.approx(22 * HOUR * quiet + 2 * HOUR * exposed)
    # Each window can meet a failure of the other server.
    assert result.figures.outage_probability == pytest.approx(1 - rest * 0.98**2, rel=0.02)


def test_overlapping_windows_are_a_certain_outage_only_inside_the_horizon():
    tree = tree_of({"a": SERVER, "b": SERVER})
    now = situation({"a": [(HOUR, 3 * HOUR)], "b": [(2 * HOUR, 4 * HOUR)]}, a=UP, b=UP)
    before, after = expectations(tree, now, [2 * HOUR, DAY])
    assert before.outage_probability < 0.02
    assert after.outage_probability == 1
    assert HOUR < after.expected_downtime < 1.1 * HOUR
    assert forecast(tree, now, HOUR, start=NOW + 2 * HOUR).figures.expected_downtime == pytest.approx(HOUR)


def test_a_fixed_event_stays_out_but_a_planned_outage_ends_with_its_window():
    tree = compile_model(load("example:mail")).trees["mx1"]
    broken = forecast(tree, situation(mta1=DOWN), DAY)
    assert broken.probabilities == pytest.approx(0.0201078, rel=1e-5)
    assert any("stay out: e19" in note for note in broken.notes)
    rebooting = Condition(Status.DOWN, maintenance=True, planned=True, since=NOW - 60)
    planned = forecast(tree, situation({"mta1": [(-600, HOUR)]}, mta1=rebooting), DAY)
    assert (at(planned, 0), at(planned, HOUR)) == pytest.approx((0.0201078, 5.09955e-4), rel=1e-5)


def test_maintenance_with_no_known_end_lasts_four_hours():
    result = forecast(
        tree_of({"a": SERVER}, {"top": "a"}), situation(a=Condition(Status.UP, maintenance=True)), DAY
    )
    assert at(result, 4 * HOUR - 1) == 1 > 0.02 > at(result, 4 * HOUR)


def test_what_is_not_seen_starts_at_its_long_run_and_is_named():
    result = forecast(tree_of({"a": SERVER, "b": {}}), situation(a=Condition(stale=True)), DAY)
    assert result.probabilities == pytest.approx(2 / 102 / 2161)
    assert result.notes[1:] == ("the status of these is stale: a", "the prior rates of these are guesses: b")


def test_a_priority_and_is_bounded_by_and_but_respects_the_order_seen():
    events = {"a": SERVER, "b": SERVER}
    tree = tree_of(events, {"top": {"priority_and": ["a", "b"]}})
    result = forecast(tree, situation(a=UP, b=UP), DAY)
    assert result.figures == pytest.approx(forecast(tree_of(events), situation(a=UP, b=UP), DAY).figures)
    assert not result.exact
    first, second = Condition(Status.DOWN, since=NOW - 9), Condition(Status.DOWN, since=NOW - 1)
    assert at(forecast(tree, situation(a=first, b=second), DAY), 0) == 1
    assert at(forecast(tree, situation(a=second, b=first), DAY), 0) == 0


def test_the_quick_figures_match_the_full_forecast():
    events = {"a": rates(1000, 10), "b": rates(90, 0.1), "c": rates(500, 30)}
    tree = tree_of(events, {"top": {"atleast": 2, "of": list(events)}})
    estimates = {"a": learned("long tails", tree.model.events["a"])}
    now = situation(estimates=estimates, a=Condition(Status.DOWN, since=NOW - 30), b=UP, c=UP)
    for windows in ({}, {"b": [(NOW + 1800, NOW + 5 * HOUR)]}):
        for quick in expectations(tree, now.with_windows(windows)):
            assert quick == pytest.approx(
                forecast(tree, now.with_windows(windows), quick.horizon).figures, rel=2e-3
            )


def test_json_has_rising_times_from_start_to_end():
    answer = forecast(
        tree_of({"a": SERVER, "b": SERVER}), situation({"b": [(100, 200)]}, a=DOWN), 7 * DAY
    ).to_json()
    seconds = [point["seconds"] for point in json.loads(json.dumps(answer, allow_nan=False))["points"]]
    assert seconds[:6] == [0, 99, 100, 199, 200, HOUR]
    assert seconds == sorted(set(seconds))
    assert seconds[-1] == 7 * DAY
    assert answer["peak"]["time"] == "2030-03-17T17:48:20Z"


@pytest.mark.parametrize("horizon", [0, -1, 367 * DAY, float("nan")])
def test_a_horizon_out_of_range_is_refused(horizon):
    with pytest.raises(InputError, match="at most 366d"):
        forecast(tree_of({"a": SERVER, "b": SERVER}), situation(), horizon)
