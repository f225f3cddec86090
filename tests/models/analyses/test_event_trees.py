from collections import Counter
from functools import partial
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from faultwatch_models import Condition, Scenario, Status, assess, compile_model
from tests.models.analyses import findings
from tests.models.analyses.findings import model_of, refusal
from tests.models.analyses.worlds import event_worlds, odds, random_chances
from tests.models.brute_force import random_models

figures = partial(findings.figures, "event_trees")

SHARED_POWER = """
events: {power: {probability: 0.1}, a: {probability: 0.2}, b: {probability: 0.3}}
gates: {first: {or: [power, a]}, second: {or: [power, b]}}
event_trees:
  t:
    branches:
      A: {works: fine, fails: {when: first, then: B}}
      B: {works: slow, fails: {when: second, then: crew}}
      crew: {copes: slow, absent: {probability: 0.25, then: lost}}
    end_states: {fine: , slow: , lost: {threshold: 0.05}}
"""


def ends(tree, figure="probability"):
    return {name: end[figure] for name, end in tree["end_states"].items()}


def one_branch(outcomes, more=""):
    return f"event_trees:\n  t:\n    end_states: {{x: , y: }}\n    branches:\n      A: {outcomes}\n{more}"


def test_fire():
    assert ends(figures("example:fire")) == approx({"success": 0.92169, "failure": 0.07831})


def test_two_stage():
    expected = {"11": 0.18, "12": 0.10, "13": 0.36, "14": 0.21, "15": 0.15}
    assert ends(figures("example:two-stage")) == approx(expected)


def test_mail_delivery():
    dns, net, mx1, mx2 = 1 - 0.01**2, 0.998, 0.98, 0.97
    prompt, delayed = dns * net * mx1, dns * mx2 * (1 - net * mx1)
    lost = 1 - prompt - delayed
    tree = figures("example:mail-delivery")
    assert ends(tree) == approx({"prompt": prompt, "delayed": delayed, "lost": lost})
    assert tree["sequence_count"] == len(tree["sequences"]) == 6
    assert tree["end_states"]["lost"]["frequency"] == approx(5000 * 365 * lost)
    assert tree["expected_loss_per_year"] == approx(5000 * 365 * (0.1 * delayed + 15 * lost))


def test_a_failure_moves_the_end_states_and_crosses_the_threshold():
    before, after = figures("example:mail-delivery"), figures("example:mail-delivery", mx1="down")
    assert ends(after, "baseline") == approx(ends(before))
    assert ends(after) == approx({"prompt": 0, "delayed": 0.9999 * 0.97, "lost": 1 - 0.9999 * 0.97})
    assert [tree["end_states"]["lost"]["exceeded"] for tree in (before, after)] == [False, True]
    assert after["expected_loss"] > after["baseline_expected_loss"] == approx(before["expected_loss"])


def test_learned_baselines_feed_the_tree():
    tree = figures("example:fire", Scenario(baselines={"pump": 0.5}))
    assert tree["end_states"]["success"]["baseline"] == approx(0.95 * 0.98 * 0.5)


def test_trees_that_share_an_event_are_not_multiplied():
    assert ends(figures(SHARED_POWER))["lost"] == approx(0.25 * (0.1 + 0.9 * 0.2 * 0.3))


def test_an_end_state_has_cut_sets_and_importances():
    lost = figures(SHARED_POWER)["end_states"]["lost"]
    listed = [(set(each["events"]), each["probability"]) for each in lost["cut_sets"]["top"]]
    assert listed == [({"power", "crew=absent"}, approx(0.025)), ({"a", "b", "crew=absent"}, approx(0.015))]
    assert lost["importance"]["power"]["birnbaum"] == approx(0.25 * (1 - 0.06))
    assert lost["importance"]["crew=absent"]["raw"] == approx(4)


def test_outcomes_of_a_wider_branch_keep_their_own_probability():
    end = figures("example:two-stage")["end_states"]["13"]
    listed = {frozenset(each["events"]): each["probability"] for each in end["cut_sets"]["top"]}
    # X = 8 and then Y = 5 are the likeliest outcomes, so nothing has to go wrong for a total of 13.
    assert listed == {frozenset(): 1}
    end = figures("example:two-stage")["end_states"]["15"]
    assert end["cut_sets"]["top"] == [{"events": ["X=9"], "probability": approx(0.3)}]
    assert end["importance"]["X=9"]["birnbaum"] == approx(0.5)


def test_common_cause_reaches_across_branches():
    model = """
        events: {a: {probability: 1e-3}, b: {probability: 1e-3}}
        common_cause: {pair: {members: [a, b], beta: 0.1}}
        event_trees:
          t:
            branches: {A: {ok: x, no: {when: a, then: B}}, B: {ok: x, no: {when: b, then: y}}}
            end_states: {x: , y: }"""
    assert ends(figures(model))["y"] == approx(1.008099e-4, rel=1e-6)
    assert ends(figures(model, a="down"))["y"] == approx(0.100819, rel=1e-5)
    assert ends(figures(model, a="maintenance"))["y"] == approx(9.9991e-4, rel=1e-5)


def test_the_initiator_may_be_a_probability_or_a_tree():
    scaled = figures(SHARED_POWER + "    initiator: {probability: 0.5}")
    assert (scaled["total"], ends(scaled)["fine"]) == approx((0.5, 0.5 * 0.72))
    linked = figures(SHARED_POWER + "    initiator: {when: power}")
    assert ends(linked) == approx({"fine": 0, "slow": 0.075, "lost": 0.025})


def test_rejoining_paths_are_exact_when_too_many_to_list():
    branches = {
        f"b{i}": {"l": {"probability": 0.3, "then": f"b{i + 1}"}, "r": f"b{i + 1}"} for i in range(60)
    }
    branches["b60"] = {"l": {"probability": 1e-20, "then": "x"}, "r": "y"}
    tree = figures({"event_trees": {"t": {"branches": branches, "end_states": {"x": {}, "y": {}}}}})
    assert (tree["sequence_count"], tree["sequences"]) == (2**61, [])
    assert ends(tree)["x"] == approx(1e-20, abs=0)


@st.composite
def random_event_trees(draw):
    model = draw(random_models())
    count, branches, wanted = draw(st.integers(1, 5)), {}, {"b0"}
    for index in range(count):
        if f"b{index}" in wanted:
            targets = st.sampled_from([*(f"b{later}" for later in range(index + 1, count)), "x", "y", "z"])
            chances = draw(random_chances(model))
            branches[f"b{index}"] = {name: each | {"then": draw(targets)} for name, each in chances.items()}
            wanted |= {outcome["then"] for outcome in branches[f"b{index}"].values()}
    tree = {"branches": branches, "end_states": {name: {} for name in "xyz" if name in wanted}}
    return model | {"event_trees": {"t": tree}}, draw(
        st.sets(st.sampled_from(list(model["events"])), max_size=1)
    )


def walk(model, true):
    """The probability of each (path, end state), from the truth table."""
    branches, found = model["event_trees"]["t"]["branches"], Counter()

    def follow(name, path, world, weight):
        if name not in branches:
            found[path, name] += weight
            return
        for label, p in odds(model, branches[name], world).items():
            follow(branches[name][label]["then"], (*path, (name, label)), world, weight * p)

    for world, weight in event_worlds(model, true):
        follow("b0", (), world, weight)
    return found


@settings(max_examples=120)
@given(random_event_trees())
def test_linked_trees_agree_with_the_truth_table(case):
    model, down = case
    tree, expected = figures(model, **dict.fromkeys(down, "down")), walk(model, down)
    for sequence in tree["sequences"]:
        path = tuple((step["branch"], step["outcome"]) for step in sequence["path"])
        assert sequence["probability"] == approx(expected[path, sequence["end_state"]], abs=1e-15)
    assert sum(sequence["probability"] for sequence in tree["sequences"]) == approx(1)
    forced = walk(model, down | {"e0"})
    for name, end in tree["end_states"].items():
        total, if_true = (
            sum(p for key, p in table.items() if key[1] == name) for table in (expected, forced)
        )
        assert end["probability"] == approx(total, abs=1e-15)
        if "e0" in end["importance"] and total > 1e-12:
            assert end["importance"]["e0"]["raw"] == approx(if_true / total, abs=1e-6)


def test_outcomes_that_do_not_sum_to_one_are_refused_with_their_place():
    problem = refusal(one_branch("{a: {probability: 0.5, then: x}, b: {probability: 0.4, then: y}}"))
    assert (problem.key, problem.line) == ("event_trees.t.branches.A", 5)
    assert "sum to 0.9, and must sum to 1" in problem.message


@pytest.mark.parametrize(
    ("outcomes", "message"),
    [
        ("{a: {probability: 0.7, then: x}, b: {probability: 0.4, then: y}, c: y}", "at most 1"),
        ("{a: x, b: y}", "only one outcome can take the rest"),
        ("{a: x}", "two or more outcomes"),
        ("{a: {when: e, then: x}, b: {when: f, then: y}}", "may not sum to 1"),
        ("{a: {when: e, then: x}, b: {probability: 0.5, then: y}}", "mix probability and when"),
        ("{a: {weight: 2, then: x}, b: y}", "needs a weight"),
        ("{a: {distribution: {uniform: {low: 0, high: 2}}, then: x}, b: y}", "leave the range"),
        ("{a: {when: ee, then: x}, b: y}", "did you mean 'e'"),
        ("{a: {when: e, then: xx}, b: y}", "did you mean 'x'"),
        ("{a: {when: e, then: A}, b: y}", "form a cycle"),
        ("{a: {when: e, then: x}, b: x}", "no path from 'A' leads here"),
        ("{a: {when: e, than: x, then: x}, b: y}", "did you mean 'then'"),
    ],
)
def test_refusals(outcomes, message):
    problem = refusal(one_branch(outcomes, "events: {e: , f: }"))
    assert message in problem.message
    assert problem.line in (3, 5)


def test_a_priority_and_with_no_exact_form_is_labelled():
    model = SHARED_POWER.replace("second: {or: [power, b]}", "second: {priority_and: [a, b]}")
    tree = figures(model)
    assert not tree["exact"] and "(approximate)" in tree["headline"] and "AND" in tree["notes"][0]
    assert (tree["total"], ends(tree)["lost"]) == approx((1, 0.25 * 0.2 * 0.3))


@pytest.mark.parametrize("status", ["degraded", "down", "maintenance"])
def test_a_branch_agrees_with_its_tree_whatever_events_the_other_trees_have(status):
    events = {
        when: {"probability": 0.01, "component": "db", "when": when}
        for when in ("down", "degraded", "maintenance")
    }
    gates = {
        "writes": {"or": ["down", "maintenance"]},
        "reads": {"or": ["down"]},
        "fast": {"or": ["degraded"]},
    }
    trees = compile_model(model_of({"events": events, "gates": gates})).trees
    for first in gates:
        order = [first, *(name for name in gates if name != first), "fine"]
        branches = {
            name: {"fails": {"when": name, "then": f"no {name}"}, "works": {"then": then}}
            for name, then in pairwise(order)
        }
        ends = {name: {} for name in ["fine", *(f"no {name}" for name in gates)]}
        model = {
            "events": events,
            "gates": gates,
            "event_trees": {"e": {"initiator": {"name": "call"}, "branches": branches, "end_states": ends}},
        }
        alone = assess(trees[first], Scenario({"db": Condition.of(Status(status))})).probability
        found = figures(model, db=status)["end_states"][f"no {first}"]
        assert found["probability"] == pytest.approx(alone)
