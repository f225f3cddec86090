import json
from math import exp

import numpy as np
import pytest
from scipy.linalg import expm

from faultwatch_models import Condition, Scenario, assess, compile_model, load, loads
from faultwatch_models.forecast import forecast
from faultwatch_models.forecast.occurrence import occurrence
from tests.models.forecast.test_budget import budget, past
from tests.models.forecast.test_curve import DAY, DOWN, HOUR, NOW, UP, at, situation, tree_of
from tests.models.plans.cases import plan_of, reviewed, task

STANDBY = compile_model(load("example:standby")).trees["orders"]
OVERLOAD = compile_model(load("example:overload")).trees["site"]
WORK = Condition(maintenance=True)


def test_a_markov_block_follows_its_chain():
    primary, standby, repair = 1 / (60 * DAY), 1 / (120 * DAY), 1 / (4 * HOUR)
    chain = np.array(
        [
            [0, 0.95 * primary, 0.05 * primary, standby, 0],
            [repair, 0, 0, 0, 2 * standby],
            [0, 1 / 1200, 0, 0, 0],
            [repair, 0, 0, 0, primary],
            [0, 0, 0, repair, 0],
        ]
    )
    chain -= np.diag(chain.sum(axis=1))
    result = forecast(STANDBY, situation(primary=UP, standby=DOWN), DAY)
    for seconds in (HOUR, DAY):
        failed = expm(chain * seconds)[3, [2, 4]].sum()
        assert at(result, seconds) == pytest.approx(1 - (1 - failed) * (1 - 1e-5))
    chain[[2, 4]] = 0
    assert result.figures.outage_probability == pytest.approx(
        expm(chain * DAY)[3, [2, 4]].sum() + 1e-5, rel=0.01
    )


def test_a_window_on_a_member_of_a_block_counts_and_forgets_an_outage_that_has_ended():
    now = situation({"standby": [(0, HOUR), (3 * DAY, 7 * DAY)]}, primary=DOWN, standby=UP)
    result, alone = forecast(STANDBY, now, 7 * DAY), assess(STANDBY, Scenario({"standby": WORK}))
    assert at(result, 0) > 0.99
    assert at(result, 6 * DAY) == pytest.approx(alone.probability, rel=1e-6)
    assert result.exact


@pytest.mark.parametrize("held", ["web1", "power", "cache"])
def test_a_network_with_no_rates_has_its_live_figure_inside_a_window_and_outside(held):
    model = load("example:overload").to_json()
    model["events"] |= {
        name: {"probability": 0.001} for name, each in model["events"].items() if "mtbf" in each
    }
    tree = compile_model(loads(json.dumps(model))).trees["site"]
    result = forecast(tree, situation({held: [(HOUR, 2 * HOUR)]}, checkout=DOWN), DAY)
    inside, outside = (assess(tree, Scenario({"checkout": DOWN} | more)) for more in ({held: WORK}, {}))
    assert (at(result, 0), at(result, HOUR)) == pytest.approx((outside.probability, inside.probability))
    assert result.figures.expected_downtime == pytest.approx(
        HOUR * (inside.probability + 23 * outside.probability)
    )
    assert any("Bayesian network" in note for note in result.notes)


@pytest.mark.parametrize(("tree", "members"), [(STANDBY, ["primary", "standby"]), (OVERLOAD, ["power"])])
def test_a_plan_that_takes_out_the_members_is_an_outage(tree, members):
    answer = reviewed(plan_of({name: task(10, name) for name in members}), tree, start=NOW + HOUR)
    assert [each["tasks"] for each in answer["trees"][0]["conflicts"]] == [members]
    assert answer["added_downtime_seconds"] == pytest.approx(600, rel=0.01)


def test_a_block_spends_budget_while_its_members_are_down_together():
    pasts = {"primary": past((900, DOWN), (500, UP)), "standby": past((600, DOWN), (100, UP))}
    assert budget(pasts, STANDBY).spent == 100


def test_a_cause_with_a_repair_time_ends_and_takes_its_effects_with_it():
    result, usual = forecast(OVERLOAD, situation(power=DOWN), DAY), assess(OVERLOAD).probability
    speed = 1 / (2 * HOUR) + 1 / (730 * DAY)
    assert at(result, 0) == 1
    assert at(result, HOUR) == pytest.approx(usual + (1 - usual) * exp(-speed * HOUR))
    assert result.figures.expected_downtime == pytest.approx(
        usual * DAY + (1 - usual) * (1 - exp(-speed * DAY)) / speed
    )


def test_a_plan_meets_a_cause_that_is_down_only_until_it_is_repaired():
    plan = plan_of({name: task(10, name) for name in ("web1", "web2")})
    soon, later = (
        reviewed(plan, OVERLOAD, now=situation(power=DOWN), start=NOW + wait) for wait in (60, DAY)
    )
    assert (soon["causes_outage"], later["causes_outage"]) == (False, True)
    assert later["added_downtime_seconds"] == pytest.approx(600, rel=0.01)


def test_a_maintenance_event_that_is_a_cause_is_false_outside_its_windows():
    events = {"work": {"probability": 0.01, "when": "maintenance"}, "slow": {"node": "n/slow"}}
    nodes = {"work": {"event": "work"}, "slow": {"causes": {"work": 0.5}, "leak": 0.001}}
    tree = tree_of(events, {"top": {"or": ["slow"]}}, networks={"n": {"nodes": nodes}})
    result = forecast(tree, situation({"work": [(HOUR, 2 * HOUR)]}), DAY)
    assert (at(result, 0), at(result, HOUR)) == pytest.approx((0.001, 1 - 0.5 * 0.999))


@pytest.mark.parametrize("event", ["power", "web1"])
@pytest.mark.parametrize("planned", [False, True])
def test_a_network_spends_budget_exactly_when_the_outage_has_occurred(event, planned):
    events = {"power": {"probability": 0.01}, "web1": {"node": "n/web1"}, "web2": {"node": "n/web2"}}
    nodes = {
        "power": {"event": "power"},
        "web1": {"causes": {"power": 1}, "leak": 0.01},
        "web2": {"causes": {"web1": 1}, "leak": 0.01},
    }
    tree = tree_of(events, {"top": {"and": ["web1", "web2"]}}, networks={"n": {"nodes": nodes}})
    down = DOWN._replace(maintenance=planned, planned=planned)
    occurred = assess(tree, Scenario({event: down})).occurred
    assert occurred == (not planned)
    found = occurrence(tree, {event: past((900, down), (500, UP))}, NOW - DAY, NOW)
    assert found.periods.seconds_until(NOW) == 400 * occurred
