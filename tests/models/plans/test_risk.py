import pytest

from faultwatch_models import Condition, InputError
from faultwatch_models.forecast import forecast
from faultwatch_models.plans import load_plan, windows_of
from tests.models.forecast.test_curve import DAY, DOWN, HOUR, NOW, SERVER, UP, rates, situation, tree_of
from tests.models.plans.cases import MAIL, MINUTE, plan_of, reviewed, task

QUIET = 1 - (1 - 1e-4) * (1 - 1e-5) * (1 - 0.02**2)
EXPOSED = 1 - (1 - 1e-4) * (1 - 1e-5) * 0.98


def conflicts(answer):
    return [(each["tasks"], each["scheduled"]) for each in answer["trees"][0]["conflicts"]]


def test_the_example_is_caught_and_staggered():
    answer = reviewed(load_plan("example:mail-upgrade").plan, MAIL, suggest=True)
    assert (answer["level"], answer["causes_outage"], answer["overlap_outage_probability"]) == (
        "red",
        True,
        1,
    )
    assert conflicts(answer) == [(["patch-mta1", "patch-mta2"], True)]
    better = answer["suggestion"]
    assert better["new_dependencies"] == [{"task": "patch-mta2", "after": "patch-mta1"}]
    assert (better["level"], conflicts(better), better["search"]["exhaustive"]) == ("orange", [], True)
    assert better["trees"][0]["peak"]["probability"] == pytest.approx(EXPOSED)
    assert better["trees"][0]["scheduled_added_downtime_seconds"] == pytest.approx(
        70 * MINUTE * (EXPOSED - QUIET)
    )


def test_an_overrun_into_the_next_task_agrees_with_the_closed_form():
    plan = plan_of({"first": task((20, 60), "mta1"), "second": task(30, "mta2", not_before="50m")})
    answer = reviewed(plan, MAIL, samples=100_000)
    assert (answer["level"], answer["causes_outage"]) == ("orange", False)
    assert conflicts(answer) == [(["first", "second"], False)]
    assert answer["overlap_outage_probability"] == pytest.approx(0.25, abs=0.006)
    both = 0.25 * 5 * MINUTE
    expected = both * (1 - QUIET) + (70 * MINUTE - 2 * both) * (EXPOSED - QUIET)
    assert answer["added_downtime_seconds"] == pytest.approx(expected, rel=0.02)


def test_an_overrun_into_another_window_is_a_conflict_of_one_task():
    now = situation({"mta2": [(HOUR + 50 * MINUTE, 3 * HOUR)]})
    answer = reviewed(plan_of({"patch": task((20, 60), "mta1")}), MAIL, now=now, start=NOW + HOUR)
    assert conflicts(answer) == [(["patch"], False)]
    assert answer["trees"][0]["conflict_probability"] == pytest.approx(0.25, abs=0.02)
    assert answer["overlap_outage_probability"] == 0


def test_a_conflict_names_only_the_tasks_that_it_needs():
    tasks = {"one": task(30, "mta1"), "two": task(20, "mta2"), "same": task(5, "mta2", not_before="25m")}
    answer = reviewed(plan_of(tasks | {"net": task(5, "router", not_before="28m"), "idle": task(60)}), MAIL)
    assert sorted(conflicts(answer)) == [(["net"], True), (["one", "same"], True), (["one", "two"], True)]


@pytest.mark.parametrize(("delay", "is_out"), [(0, True), (HOUR, True), (2 * HOUR, False)])
def test_a_server_that_is_down_counts_while_it_is_likely_to_be(delay, is_out):
    tree = tree_of({"a": SERVER, "b": SERVER})
    answer = reviewed(plan_of({"patch": task(10, "b")}), tree, now=situation(a=DOWN, b=UP), start=NOW + delay)
    assert answer["causes_outage"] is is_out
    assert answer["level"] == "red"


@pytest.mark.parametrize("top", [{"atleast": 2, "of": ["a", "b", "c"]}, {"xor": ["a", {"and": ["b", "c"]}]}])
@pytest.mark.parametrize("delay", [0, 5 * HOUR])
def test_added_downtime_is_the_difference_of_two_forecasts(top, delay):
    events = {"a": rates(100, 2), "b": rates(50, 0.2), "c": rates(80, 5)}
    tree = tree_of(events, {"top": top}, common_cause={"g": {"members": ["a", "c"], "beta": 0.2}})
    now = situation({"c": [(delay + 900, delay + 1200)]}, a=DOWN, b=UP)
    plan = plan_of(
        {"x": task(25, "b"), "y": task(40, "a", after="x"), "z": task(7, "c", "b", not_before="1h")}
    )
    windows = {"b": [(0, 1500), (3600, 4020)], "a": [(1500, 3900)], "c": [(3600, 4020)]}
    planned = now.with_windows(
        {k: [(NOW + delay + a, NOW + delay + b) for a, b in v] for k, v in windows.items()}
    )
    with_plan, without = (forecast(tree, each, DAY).figures.expected_downtime for each in (planned, now))
    [entry] = reviewed(plan, tree, now=now, start=NOW + delay)["trees"]
    assert entry["added_downtime_seconds"] == pytest.approx(with_plan - without, rel=1e-4)
    assert [entry["profile"][end]["seconds"] for end in (0, -1)] == [0, 4020]


def test_a_plan_under_way_is_judged_by_what_remains():
    plan = plan_of({"a": task(30, "router"), "b": task(30, "mta1", after="a")})
    answer = reviewed(plan, MAIL, start=NOW - 40 * MINUTE)
    assert answer["added_downtime_seconds"] == pytest.approx(20 * MINUTE * (EXPOSED - QUIET))
    assert (answer["level"], conflicts(answer)) == ("orange", [])
    assert "what remains" in answer["notes"][0]
    with pytest.raises(InputError, match="which is past"):
        reviewed(plan, MAIL, start=NOW - HOUR)


def test_what_is_stale_or_counts_for_nothing_is_said():
    plan = plan_of({"a": task(30, "mta1", "e7")})
    assert reviewed(plan, MAIL, now=situation(mta2=Condition(stale=True)))["notes"] == [
        "maintenance of these changes no tree, so its risk is not counted: e7",
        "the status of these is stale: mta2",
    ]


def test_a_wide_plan_of_more_than_64_tasks_uses_fewer_runs_and_says_so():
    names = [f"s{index}" for index in range(70)]
    tree = tree_of({key: {"probability": 0} for key in names}, {"top": {"and": names}})
    answer = reviewed(plan_of({name: task((10, 20), name) for name in names}), tree, samples=600)
    assert conflicts(answer) == [(names, True)]
    assert answer["added_downtime_seconds"] == pytest.approx(600 + 600 / 71, rel=0.02)
    assert 400 < int(answer["notes"][0].partition("conflicts from ")[2]) < 600


def test_tasks_become_windows_at_their_mean_times():
    windows = windows_of(
        plan_of({"a": task((10, 30), "x", "y"), "b": task(5, "x", after="a"), "c": task(0, "z")}), NOW
    )
    assert [(each.component, each.start - NOW, each.end - NOW, each.detail) for each in windows] == [
        ("x", 0, 1200, "plan: a"),
        ("y", 0, 1200, "plan: a"),
        ("x", 1200, 1500, "plan: b"),
    ]


def test_a_shared_cause_that_is_only_likely_does_not_hide_a_conflict():
    events = {name: {"mtbf": "100d", "mttr": "8h"} for name in "abc"}
    groups = {"rack": {"members": list(events), "beta": 0.1}}
    tree = tree_of(events, {"top": {"and": list(events)}}, common_cause=groups)
    plan, now = plan_of({"patch": task(10, "c")}), situation(a=DOWN, b=DOWN)
    assert reviewed(plan, tree, now=now, start=NOW + HOUR)["causes_outage"]
    assert not reviewed(plan, tree, now=now, start=NOW + 24 * HOUR)["causes_outage"]
