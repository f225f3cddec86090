"""A plan's level at each moment is that of a what-if."""

import pytest

from faultwatch_models import Condition, Scenario, Status, assess
from faultwatch_models.risk import Level
from tests.models.forecast.absorbing_chain import random_case
from tests.models.forecast.test_curve import DAY, DOWN, HOUR, NOW, UP, rates, situation, tree_of
from tests.models.plans.cases import MINUTE, plan_of, reviewed, task

WORK = Condition(Status.UP, maintenance=True)


@pytest.mark.parametrize("seed", range(20))
def test_each_moment_has_the_level_of_a_what_if(seed):
    events, top, _, _ = random_case(seed, 6, negations=seed % 4 == 3)
    tree, up = tree_of(events, {"top": top}), dict.fromkeys(events, UP)
    plan = plan_of({"first": task(10, "e0"), "second": task(10, "e1", "e2", after=["first"])})
    now = situation({"e3": [(5 * MINUTE, 15 * MINUTE)]}, **up)
    [answer] = reviewed(plan, tree, now=now, start=NOW, samples=100)["trees"]
    stages = [["e0"], ["e0", "e3"], ["e1", "e2", "e3"], ["e1", "e2"]]
    levels = [assess(tree, Scenario(up | dict.fromkeys(out, WORK))).level for out in stages]
    for point in answer["profile"]:
        assert point["level"] == levels[min(int(point["seconds"] // (5 * MINUTE)), 3)].as_text
    assert Level[answer["level"].upper()] == max(levels)


def test_a_new_single_point_of_failure_is_yellow_however_reliable():
    tree = tree_of({"a": rates(1e7, 1), "b": rates(1e7, 1)})
    assert reviewed(plan_of({"work": task(10, "a")}), tree, now=situation(a=UP, b=UP))["level"] == "yellow"


@pytest.mark.parametrize(("wait", "level"), [(HOUR, "red"), (8 * HOUR, "red"), (30 * DAY, "yellow")])
@pytest.mark.parametrize("b", [DOWN, Condition(Status.DOWN, caused_by=("rack",))])
def test_a_present_failure_counts_while_it_may_last(b, wait, level):
    events = {"a": rates(1e7, 1), "b": rates(1e7, 0.01 if b.caused_by else 6), "rack": rates(1e7, 6)}
    answer = reviewed(plan_of({"work": task(10, "a")}), tree_of(events), now=situation(b=b), start=NOW + wait)
    assert (answer["level"], answer["causes_outage"]) == (level, wait == HOUR)
