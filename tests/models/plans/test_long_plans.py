"""Each set of tasks is swept only where it is under way. That must change no figure."""

import random
import re

import numpy as np
import pytest

from faultwatch_models import Condition, Model, Scenario, Status, compile_model
from faultwatch_models.forecast import Situation, forecast
from faultwatch_models.forecast.trajectories import Trajectories
from faultwatch_models.plans import Options
from faultwatch_models.plans.exposure import Exposure, TimeGrid
from faultwatch_models.plans.schedule.timetable import Timetable
from faultwatch_models.plans.stages import distinct_rows, stages_of
from tests.models.plans.cases import NOW, plan_of, reviewed, task


def tiers(servers):
    names = [f"s{number}" for number in range(servers)]
    top = {"or": [{"atleast": 3, "of": names[first : first + 5]} for first in range(0, servers, 5)]}
    events = {name: {"mtbf": "20d", "mttr": "1h"} for name in names}
    return compile_model(Model.model_validate({"events": events, "gates": {"top": top}})).trees["top"]


def rollout(tasks, lanes):
    return plan_of(
        {
            f"t{at}": task((10, 40), f"s{at * 7 % tasks}", after=[f"t{at - lanes}"] if at >= lanes else [])
            for at in range(tasks)
        }
    )


@pytest.mark.parametrize("begin", [0.0, 5000.0, -1500.0])
def test_each_run_adds_what_whole_curves_and_a_forecast_give(begin):
    tree, plan = tiers(15), rollout(15, 4).starting(NOW + begin)
    conditions = {"s3": Condition(Status.DOWN, since=NOW - 60)}
    situation = Situation(NOW, Scenario(conditions), {"s8": [(NOW + 900, NOW + 7000)]})
    timetable, trajectories = Timetable(plan, Options(samples=100)), Trajectories(tree, situation)
    grid = TimeGrid([trajectories], begin, begin + timetable.lengths.max())
    exposure = Exposure(trajectories, list(plan.tasks.values()), grid, lambda: None)
    stages = stages_of(timetable.times, 10_000)
    found = exposure.added_downtime(stages, begin)
    integrals = grid.integrals(exposure.added(stages.task_sets))
    pieces = grid.between(integrals, stages.task_set, begin + stages.start, begin + stages.end)
    assert found == pytest.approx(np.bincount(stages.run, pieces), rel=1e-9)
    without = forecast(tree, situation, 86400).figures.expected_downtime
    for run in random.Random(0).sample(range(100), 3):
        spans = zip(*(NOW + begin + each[run] for each in timetable.times), strict=True)
        windows = {each.takes_out[0]: [span] for each, span in zip(plan.tasks.values(), spans, strict=True)}
        with_plan = forecast(tree, situation.with_windows(windows), 86400).figures.expected_downtime
        assert found[run] == pytest.approx(with_plan - without, rel=2e-3)


def test_a_plan_of_100_tasks_gets_hundreds_of_runs():
    [note] = reviewed(rollout(100, 10), tiers(100), samples=500)["notes"]
    assert min(map(int, re.findall(r"\d+", note))) >= 200


@pytest.mark.parametrize("shape", [(0, 3), (5, 0), (200, 3), (200, 8), (200, 70)])
def test_distinct_rows(shape):
    rows = np.random.default_rng(0).random(shape) < 0.05
    distinct, which = distinct_rows(rows)
    assert list(map(tuple, distinct)) == sorted(set(map(tuple, rows)))
    assert (distinct[which] == rows).all()
