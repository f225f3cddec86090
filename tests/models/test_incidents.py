"""Sharing out a tree's risk, episodes, replays and scheduled outages; mostly against brute force."""

import json
import random
from itertools import combinations
from math import inf
from types import SimpleNamespace

import pytest

from faultwatch_models import Condition, Scenario, Status, assess, compile_model, loads
from faultwatch_models.causes.dependents import Dependents
from faultwatch_models.incidents.episodes import Involvement, episodes_of
from faultwatch_models.incidents.impact import Severity, impacts
from faultwatch_models.incidents.replay import replay
from faultwatch_models.incidents.scheduled import Work, scheduled_outages
from faultwatch_models.schema.needs import Node, Ref, Rule
from faultwatch_models.status.timeline import Span

NAMES = "abcdef"


def tree_of(cuts):
    gates = {f"g{index}": {"and": list(cut)} for index, cut in enumerate(cuts)}
    model = {
        "events": {name: {"probability": 0.002} for name in sorted(set("".join(cuts)))},
        "gates": gates | {"top": {"or": list(gates)}},
        "trees": {"t": {"top": "top"}},
    }
    return compile_model(loads(json.dumps(model))).trees["t"]


def random_cuts(rng):
    return ["".join(rng.sample(NAMES, rng.randint(1, 3))) for _ in range(rng.randint(2, 4))]


def is_cut(cuts, out):
    return any(set(cut) <= set(out) for cut in cuts)


def down(since, *causes, planned=False):
    return Condition(Status.DOWN, planned=planned, since=since, caused_by=causes)


def shared_out(tree, conditions, planned=()):
    scenario = Scenario(conditions)
    return impacts(assess(tree, scenario), scenario, planned)


@pytest.mark.parametrize(
    ("conditions", "planned", "expected"),
    [
        # The second of a pair takes the tree down.
        ({"a": down(1), "b": down(2)}, "", [("b", True), ("a", False)]),
        # A later failure that would not matter is not blamed, and neither is an earlier one.
        ({"c": down(0), "a": down(1), "b": down(2), "d": down(3)}, "", [("b", True), ("a", False)]),
        # A failure is blamed, though the work began after it.
        (
            {"a": down(1), "b": down(5, planned=True)._replace(maintenance=True)},
            "b",
            [("a", True), ("b", False)],
        ),
        # Each would do it alone: both answer for it, and the first keeps the label.
        ({"f": down(2), "a": down(1, "z"), "b": down(3, "z")}, "", [("z", True), ("f", True)]),
        # A symptom of two causes stays out while either does.
        ({"a": down(1, "y", "z"), "b": down(1, "z")}, "", [("z", True), ("y", False)]),
    ],
)
def test_who_answers_for_an_outage(conditions, planned, expected):
    found = shared_out(tree_of(["ab", "cde", "f"]), conditions, planned)
    assert [(each.cause, each.severity.occurred) for each in found][:2] == expected
    assert not any(each.severity.down for each in found[2:])


def test_a_failure_does_not_answer_for_a_planned_outage():
    conditions = {"a": down(1, "z", planned=True), "b": down(1, "z", planned=True), "c": down(2)}
    first, second = shared_out(tree_of(["ab", "cde"]), conditions, {"z"})
    assert (first.cause, first.planned, first.severity.down, first.severity.occurred) == (
        "z",
        True,
        True,
        False,
    )
    assert (second.cause, second.severity.down) == ("c", False)


@pytest.mark.parametrize("seed", range(30))
def test_bisection_equals_adding_each_cause_in_turn(seed):
    rng = random.Random(seed)
    tree = tree_of(random_cuts(rng))
    order = rng.sample(tree.events, rng.randint(1, len(tree.events)))

    def severity(out):
        return Severity.of(assess(tree, Scenario({name: down(0) for name in out})))

    expected = {}
    for count, name in enumerate(order, 1):
        before, after = severity(order[: count - 1]), severity(order[:count])
        expected[name] = after if after > before else severity([name])
    found = shared_out(tree, {name: down(time) for time, name in enumerate(order)})
    assert {each.cause: each.severity for each in found} == expected
    assert found[0].severity == severity(order)


def test_pauses_within_the_flap_gap_do_not_end_an_episode():
    times = [(0, 10, "z"), (5, 100, "a"), (160, 170, "z"), (231, inf, "z"), (240, 250, "b")]
    first, second = episodes_of("z", [Involvement(*each, planned=False) for each in times], 60)
    assert (first.start, first.end, first.symptoms) == (0, 170, ["a"])
    assert (second.start, second.is_open, second.symptoms) == (231, True, [])


def random_intervals(rng):
    edges = sorted(rng.sample(range(1, 30), 2 * rng.randint(0, 3)))
    return list(zip(edges[::2], edges[1::2], strict=True))


def out_at(intervals, time):
    return {name for name, each in intervals.items() if any(start <= time < end for start, end in each)}


@pytest.mark.parametrize("seed", range(20))
def test_a_replay_is_down_exactly_when_a_cut_set_is(seed):
    rng = random.Random(seed)
    cuts, outages = random_cuts(rng), {name: random_intervals(rng) for name in NAMES}
    pasts = {
        name: SimpleNamespace(
            spans=[span for a, b in each for span in (Span(a, down(a)), Span(b, Condition(Status.UP)))]
        )
        for name, each in outages.items()
    }
    stretches = replay(tree_of(cuts), Scenario(), pasts, 3, 30)
    found = [time for each in stretches if each.severity.occurred for time in range(each.start, each.end)]
    assert found == [time for time in range(3, 30) if is_cut(cuts, out_at(outages, time))]


@pytest.mark.parametrize("seed", range(40))
def test_scheduled_outages_equal_brute_force(seed):
    rng = random.Random(seed)
    cuts, windows, failed = (
        random_cuts(rng),
        {name: random_intervals(rng) for name in NAMES},
        rng.choice(NAMES),
    )
    tree, work = tree_of(cuts), Work(windows, Dependents({}))
    alone, further = scheduled_outages(tree, work), scheduled_outages(tree, work, {failed: down(0)})

    def times(outages):
        return [time for each in outages for time in range(each.start, each.end)]

    by_windows = [time for time in range(30) if is_cut(cuts, out_at(windows, time))]
    with_failure = [time for time in range(30) if is_cut(cuts, {failed, *out_at(windows, time)})]
    assert times(alone) == by_windows
    assert times(further) == ([] if is_cut(cuts, failed) else sorted({*with_failure} - {*by_windows}))
    assert all(each.failed == {failed} for each in further)
    subsets = [set(each) for size in (1, 2, 3) for each in combinations(NAMES, size)]
    minimal = [s for s in subsets if is_cut(cuts, s) and not any(is_cut(cuts, s - {name}) for name in s)]
    for outage in alone:
        met = [cut for cut in minimal if any(cut <= out_at(windows, time) for time in times([outage]))]
        assert is_cut(cuts, outage.components)
        assert outage.components <= set().union(*met)


def test_a_window_takes_out_what_needs_its_component():
    either_feed = Rule("atleast", 2, (Ref("left"), Ref("right")))
    needs = Dependents({Ref("a"): Node(needs=(Ref("rack"),)), Ref("rack"): Node(needs=(either_feed,))})
    work = Work({"left": [(10, 30)], "right": [(25, 40)], "b": [(20, inf)], "c": [(0, 50)]}, needs)
    tree = tree_of(["ab", "cde"])
    assert scheduled_outages(tree, work) == [(25, 30, {"left", "right", "b"}, set())]
    assert scheduled_outages(tree, work, {"right": down(0)}) == [(20, 25, {"left", "b"}, {"right"})]
