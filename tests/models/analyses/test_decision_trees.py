from functools import partial
from itertools import product
from math import prod

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from faultwatch_models import Scenario
from tests.models.analyses import findings
from tests.models.analyses.findings import refusal
from tests.models.analyses.worlds import event_worlds, odds, random_chances
from tests.models.brute_force import random_models

figures = partial(findings.figures, "decision_trees")

CAPACITY = """
decision_trees:
  t:
    nodes:
      buy: {decide: {small: demand, large: {cost: 30, then: demand when large}}}
      demand:
        chance: {low: {probability: 0.5, payoff: 20}, mid: {probability: 0.3, payoff: 30}, high: {payoff: 0}}
      demand when large:
        same_as: demand
        chance: {low: {payoff: 20}, mid: {payoff: 50}, high: {payoff: 120}}
"""


def test_replace_machine():
    tree = figures("example:replace-machine")
    assert tree["options"] == approx({"keep": -0.17, "replace": -0.10})
    assert (tree["choice"], tree["value"]) == ("replace", approx(-0.10))
    assert tree["tree"]["branches"][1]["to"]["value"] == approx(0)
    assert tree["policy"] == [{"after": [], "decision": "choose", "choose": "replace"}]


def test_the_answer_follows_the_status():
    states = [{}, {"db1": "down"}, {"db1": "down", "link": "down"}]
    trees = [figures("example:fail-over", **state) for state in states]
    assert [tree["choice"] for tree in trees] == ["wait", "fail over now", "wait"]
    assert [tree["changed"] for tree in trees] == [False, True, False]
    assert [tree["policy"][-1]["choose"] for tree in (trees[0], trees[2])] == ["fail over late", "repair"]
    assert (
        figures("example:fail-over", Scenario(baselines={"db1": 0.2, "db2": 0.2}))["choice"]
        == "fail over now"
    )


def test_one_question_asked_under_two_options():
    tree = figures(CAPACITY)
    assert tree["options"] == approx({"small": 19, "large": 19})
    assert tree["choice"] == "small"
    assert tree["value_of_information"] == approx(0.5 * 20 + 0.3 * 30 + 0.2 * 90 - 19)
    assert tree["information"] == approx({"demand": 18})
    assert [(each["value"], each["probability"]) for each in tree["outcomes"]] == [
        (0, approx(0.2)),
        (20, approx(0.5)),
        (30, approx(0.3)),
    ]


@st.composite
def random_decision_trees(draw):
    model = draw(random_models())
    count, nodes, wanted = draw(st.integers(2, 5)), {}, {"n0"}

    def arm(index):
        cost = {"cost": draw(st.integers(0, 3))}
        if index + 1 < count and draw(st.integers(0, 3)):
            wanted.add(then := f"n{draw(st.integers(index + 1, count - 1))}")
            return cost | {"then": then}
        return cost | {"payoff": draw(st.integers(-10, 10))}

    for index in range(count):
        if f"n{index}" not in wanted:
            continue
        if draw(st.booleans()) == bool(index):
            chances = draw(random_chances(model))
            nodes[f"n{index}"] = {"chance": {name: each | arm(index) for name, each in chances.items()}}
        else:
            nodes[f"n{index}"] = {"decide": {name: arm(index) for name in "ab"}}
    down = draw(st.sets(st.sampled_from(list(model["events"])), max_size=1))
    return model | {"decision_trees": {"t": {"nodes": nodes}}}, down


def policies(nodes, name, path=()):
    """Every mapping from a path that ends at a decision to the option taken there."""
    node = nodes.get(name, {})
    below = {
        label: list(policies(nodes, arm.get("then"), (*path, label)))
        for label, arm in (node.get("decide") or node.get("chance") or {}).items()
    }
    if "decide" in node:
        return [{path: label} | rest for label in below for rest in below[label]]
    return [
        {key: value for part in parts for key, value in part.items()} for parts in product(*below.values())
    ]


def play(nodes, policy, answers):
    name, path, total = "n0", (), 0
    while name:
        label = answers[name] if name in answers else policy[path]
        arm = (nodes[name].get("decide") or nodes[name]["chance"])[label]
        name, path, total = arm.get("then"), (*path, label), total + arm.get("payoff", 0) - arm["cost"]
    return total


@settings(max_examples=120)
@given(random_decision_trees())
def test_rollback_agrees_with_trying_every_policy(case):
    model, down = case
    nodes = model["decision_trees"]["t"]["nodes"]
    chances = {name: node["chance"] for name, node in nodes.items() if "chance" in node}
    futures = {}
    for world, weight in event_worlds(model, down):
        for picks in product(*(odds(model, chance, world).items() for chance in chances.values())):
            labels = tuple(label for label, _ in picks)
            futures[labels] = futures.get(labels, 0) + weight * prod(p for _, p in picks)
    futures = [(dict(zip(chances, labels, strict=True)), p) for labels, p in futures.items() if p > 1e-300]
    every = policies(nodes, "n0")

    def best(cases):
        return max(sum(p * play(nodes, policy, answers) for answers, p in cases) for policy in every)

    tree, value = figures(model, **dict.fromkeys(down, "down")), best(futures)
    assert tree["value"] == approx(value, abs=1e-9)
    assert tree["value_of_information"] == approx(sum(best([each]) for each in futures) - value, abs=1e-9)
    for name, chance in chances.items():
        informed = sum(best([each for each in futures if each[0][name] == label]) for label in chance)
        assert tree["information"][name] == approx(informed - value, abs=1e-9)
    chosen = {tuple(step["branch"] for step in rule["after"]): rule["choose"] for rule in tree["policy"]}
    played = sum(p * play(nodes, chosen, answers) for answers, p in futures if p > 1e-13)
    assert played == approx(value, abs=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "key", "message"),
    [
        ("high: {payoff: 0}", "high: {probability: 0.1, payoff: 0}", "demand", "sum to 0.9"),
        ("same_as: demand", "same_as: demands", "demand when large.same_as", "did you mean 'demand'"),
        ("high: {payoff: 120}", "top: {payoff: 120}", "demand when large.chance", "low, mid, high"),
        ("small: demand", "small: buy", "buy", "form a cycle"),
        ("small: demand", "small: {}", "buy.decide.small", "say what follows"),
        ("cost: 30, then", "cost: 30, payoff: 1, then", "buy.decide.large", "only one of then and payoff"),
        ("buy: {decide", "buy: {payoff: 1, decide", "buy", "exactly one of"),
    ],
)
def test_refusals(old, new, key, message):
    problem = refusal(CAPACITY.replace(old, new))
    assert problem.key == f"decision_trees.t.nodes.{key}"
    assert message in problem.message


def test_a_tree_with_too_many_paths_is_refused():
    nodes = {f"n{i}": {"decide": {"a": f"n{i + 1}", "b": f"n{i + 1}"}} for i in range(40)} | {
        "n40": {"payoff": 1}
    }
    assert "too large" in refusal({"decision_trees": {"t": {"nodes": nodes}}}).message


def test_the_value_of_information_among_many_independent_chances():
    faces = {f"f{face}": {"probability": 1 / 12, "payoff": face} for face in range(12)}
    nodes = {f"die {i}": {"chance": faces} for i in range(30)}
    nodes["pick"] = {"decide": {name: name for name in nodes}}
    tree = figures({"decision_trees": {"t": {"nodes": nodes}}})
    highest = sum(1 - (face / 12) ** 30 for face in range(1, 12))
    assert tree["value_of_information"] == approx(highest - 5.5)
    assert tree["information"] is None and "too large" in tree["notes"][0]
