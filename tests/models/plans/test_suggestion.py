import json
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, product

import numpy as np
import pytest

from faultwatch_models import InputError
from faultwatch_models.forecast import forecast
from faultwatch_models.plans import read_plan
from faultwatch_models.plans.orders import every_order
from faultwatch_models.plans.schedule.precedence import Precedence
from tests.models.forecast.test_curve import DOWN, HOUR, NOW, UP, rates, situation, tree_of
from tests.models.plans.cases import MAIL, MINUTE, plan_of, reviewed, task

START = NOW - NOW % HOUR + HOUR


def suggested(plan, *trees, now=None, **options):
    return reviewed(plan, *trees, now=now, suggest=True, samples=1000, **options)["suggestion"]


def schedules(tasks):
    """Every distinct schedule that further dependencies between tasks that take something out can give."""
    pairs, found = list(combinations([name for name in tasks if tasks[name]["takes_out"]], 2)), set()
    for choice in product((None, 0, 1), repeat=len(pairs)):
        after = {name: set(each["after"]) for name, each in tasks.items()}
        for pair, first in zip(pairs, choice, strict=True):
            if first is not None:
                after[pair[1 - first]].add(pair[first])
        times = {}
        try:
            for name in TopologicalSorter(after).static_order():
                start = max((times[each][1] for each in after[name]), default=0)
                times[name] = start, start + tasks[name]["duration"]
        except CycleError:
            continue
        found.add(frozenset(times.items()))
    return map(dict, found)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(6))
def test_the_suggestion_equals_exhaustive_search(seed):
    random = np.random.default_rng(seed)
    events = {name: rates(random.uniform(20, 200), random.uniform(0.5, 4)) for name in "abcd"}
    tops = [{"and": [{"or": ["a", "b"]}, {"or": ["c", "d"]}]}, {"atleast": 3, "of": list("abcd")}]
    trees = [tree_of(events, {"top": top}) for top in tops[: 1 + seed % 2]]
    opens = START - NOW + random.uniform(0, 3) * HOUR
    now = situation({"d": [(opens, opens + HOUR)]}, a=UP, b=UP, c=DOWN if seed < 4 else UP, d=UP)
    tasks = {name: task(int(random.integers(10, 60)), name) for name in "abc"}
    tasks |= {"prepare": task(15), "b": tasks["b"] | {"after": ["prepare"]}}
    room, last = random.choice([80, 200]) * MINUTE, START + 5 * HOUR

    def added(times, start):
        windows = {name: [(start + times[name][0], start + times[name][1])] for name in "abc"}
        with_plan, without = (
            sum(forecast(tree, each, 7 * HOUR).figures.expected_downtime for tree in trees)
            for each in (now.with_windows(windows), now)
        )
        return with_plan - without

    risks = {
        (start, frozenset(times.items())): added(times, start)
        for times in schedules(tasks)
        for start in np.arange(START, last, HOUR)
        if max(end for _, end in times.values()) <= min(room, last - start)
    }
    plan = plan_of(tasks, window={"duration": room})
    answer = suggested(plan, *trees, now=now, step="1h", to=last, **{"from": START})
    start = read_plan(json.dumps(answer["plan"])).plan.window.start
    times = {
        each["task"]: (each["earliest_start_seconds"], each["earliest_finish_seconds"])
        for each in answer["tasks"]
    }
    assert answer["search"]["exhaustive"]
    assert max(risks.values()) > 1.5 * min(risks.values())
    assert risks[start, frozenset(times.items())] == pytest.approx(min(risks.values()), rel=2e-4)
    assert answer["added_downtime_seconds"] == pytest.approx(min(risks.values()), rel=1e-3)


def test_every_partial_order_is_tried_once():
    counts = [
        len(list(every_order(Precedence([[]] * size, [0] * size), range(size)))) for size in range(1, 6)
    ]
    assert counts == [1, 3, 19, 219, 4231]


def test_a_dependency_through_another_task_is_kept():
    tasks = {
        "late": task(10, "mta1", after=["between"]),
        "between": task(5, after=["early"]),
        "early": task(9, "mta2"),
    }
    answer = suggested(plan_of(tasks), MAIL)
    assert (answer["search"]["orders"], answer["new_dependencies"]) == (1, [])


def test_it_waits_for_another_window_to_close():
    now = situation({"mta2": [(0, START - NOW + 2 * HOUR)]})
    answer = suggested(plan_of({"patch": task(30, "mta1")}), MAIL, now=now)
    assert answer["plan"]["window"] == {"start": "2030-03-17T20:00:00Z"}


def test_it_prefers_a_dependency_to_a_gap_that_a_rare_overrun_would_close():
    first = {"duration": {"pert": ["10m", "12m", "60m"]}, "takes_out": "mta1"}
    answer = suggested(plan_of({"first": first, "second": task(20, "mta2", not_before="56m")}), MAIL)
    assert answer["new_dependencies"] == [{"task": "second", "after": "first"}]


def test_a_large_plan_is_rolled_out_in_lanes_that_fit_the_window():
    names = [f"s{index}" for index in range(12)]
    events = {key: {"probability": 0.001} for key in names}
    tree = tree_of(events, {"top": {"or": [{"and": names[i : i + 2]} for i in range(0, 12, 2)]}})
    plan = plan_of({name: task(10, name) for name in names}, window={"duration": "25m"})
    answer = suggested(plan, tree)
    assert not answer["search"]["exhaustive"]
    assert (answer["causes_outage"], answer["duration_seconds"]) == (False, 20 * MINUTE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"from": NOW + HOUR, "to": NOW + 60}, "the range must end after it starts"),
        ({"to": NOW + 600}, "takes 30m on average, and its window and the range leave 10m"),
        ({"to": NOW + 100 * 24 * HOUR}, "at most 90d"),
        ({"to": NOW + 10 * HOUR, "step": 1}, "a step of 36s or more"),
    ],
)
def test_a_range_that_cannot_work_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        suggested(plan_of({"patch": task(30, "mta1")}), MAIL, **options)
