from fractions import Fraction
from functools import partial
from itertools import combinations, product
from math import prod

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from faultwatch_models import Scenario, load
from tests.models.analyses import findings
from tests.models.analyses.findings import refusal
from tests.models.brute_force import holds, random_models

figures = partial(findings.figures, "attack_trees")

TWO_WAYS = """
events:
  f1: {probability: 0.5}
  f2: {probability: 0.5}
  a1: {cost: 10, sees: [f1]}
  a2: {cost: 10, sees: [f1, f2]}
gates: {top: {or: [{and: [f1, a1]}, {and: [f2, a2]}]}}
attack_trees: {t: {top: top}}
"""


def points(tree, front):
    return [(round(point["probability"], 9), round(point["cost"], 9)) for point in tree["fronts"][front]]


def test_attack_blind():
    tree = figures("example:attack-blind")
    assert points(tree, "maximal") == points(tree, "expected") == [(0, 0), (0.5, 10), (0.75, 20)]
    assert (tree["cheapest_cost"], sorted(tree["cheapest_steps"])) == (20, ["a1", "a2"])


def test_attack_informed():
    tree = figures("example:attack-informed")
    assert points(tree, "maximal") == [(0, 0), (0.75, 10)]
    assert points(tree, "expected") == [(0, 0), (0.75, 7.5)]
    assert sorted(len(rule["when"]) for rule in tree["fronts"]["maximal"][1]["strategy"]) == [1, 2]


def test_the_attacker_can_be_made_blind_or_informed():
    for attacker, cost in (("blind", 20), ("informed", 10)):
        model = TWO_WAYS.replace("top: top}", f"top: top, target: 0.75, attacker: {attacker}}}")
        assert figures(model)["cheapest_cost"] == cost


def test_a_failure_makes_the_attack_cheaper():
    model = load("example:payments-attack")
    assert 45 <= len(model.events) + len(model.gates) <= 55
    before, after = figures(model), figures(model, waf="down")
    # Past a firewall that fails open: the injection, a tunnel out, and wiping the logs.
    assert after["cheapest_cost"] == 8000 + 12000 + 25000
    assert after["baseline_cheapest_cost"] == before["cheapest_cost"] == 45000 + 70000
    assert (before["below_threshold"], after["below_threshold"]) == (False, True)
    assert figures(model, Scenario(baselines={"waf": 0.9}))["baseline_cheapest_cost"] == 45000


def test_a_step_that_is_seen_is_free_and_one_set_to_zero_is_blocked():
    assert points(figures("example:attack-blind", a1="down"), "maximal") == [(0.5, 0), (0.75, 10)]
    blocked = figures("example:attack-blind", a1=0)
    assert (points(blocked, "maximal"), blocked["cheapest_cost"]) == ([(0, 0), (0.5, 10)], None)
    assert "a1" in figures("example:attack-blind", a1=0.3)["notes"][0]


def test_a_step_has_probability_zero_in_the_plain_figures_and_stays_in_the_margin():
    tree = findings.figures("trees", "example:attack-blind", f1="down")
    assert (tree["probability"], tree["single_points_of_failure"], tree["guessed_events"]) == (0, ["a1"], [])
    assert findings.figures("trees", "example:attack-blind", a1="down")["probability"] == 0.5


def test_a_seen_failure_tells_the_attacker_about_one_that_depends_on_it():
    model = """
        events: {sign: {node: n/sign}, guard: {node: n/guard}, a: {cost: 10, sees: [sign]}}
        networks:
          n:
            nodes:
              guard: {table: [0.8, 0.2]}
              sign: {parents: [guard], table: {up: [0.9, 0.1], down: [0.25, 0.75]}}
        gates: {top: {and: [guard, a]}}
        attack_trees: {t: {top: top}}"""
    # The sign shows with 0.2 × 0.75 + 0.8 × 0.1 = 0.23, and the guard is then down with 0.15 of that.
    assert points(figures(model), "expected") == [(0, 0), (0.15, 2.3), (0.2, 10)]
    assert points(figures(model, sign="down"), "maximal") == [(0, 0), (round(0.15 / 0.23, 9), 10)]


@st.composite
def random_attacks(draw):
    model = draw(random_models())
    names = draw(st.permutations(list(model["events"])))
    count = draw(st.integers(1, min(3, len(names) - 1)))
    steps, failures = names[:count], names[count:]
    for name in failures:
        model["events"][name] = {"probability": draw(st.sampled_from([0.5, 0.25, 0.125, 0.875, 0.0, 1.0]))}
    for name in steps:
        model["events"][name] = {
            "cost": draw(st.sampled_from([1, 2, 3, 7, 0])),
            "success": draw(st.sampled_from([1, 0.75])),
            "sees": failures[: draw(st.integers(0, 2))],
        }
    assume(sum(2 ** len(model["events"][step]["sees"]) for step in steps) <= 9)
    return model | {"attack_trees": {"t": {"top": model["trees"]["top"]["top"]}}}


def subsets(names):
    return [frozenset(each) for size in range(len(names) + 1) for each in combinations(names, size)]


def judge(model):
    """A function from a strategy, which maps failures to steps, to its probability and both its costs."""
    events, top = model["events"], model["attack_trees"]["t"]["top"]
    steps = [name for name in events if "cost" in events[name]]
    failures = [name for name in events if name not in steps]

    def chance(true, names, key):
        return prod(events[name][key] if name in true else 1 - events[name][key] for name in names)

    worlds = {world: p for world in subsets(failures) if (p := chance(world, failures, "probability"))}
    wins = {
        (world, tried): sum(
            chance(done, tried, "success") * holds(model, top, world | done) for done in subsets(tried)
        )
        for world in worlds
        for tried in subsets(steps)
    }

    def outcome(strategy):
        tried = {world: frozenset(strategy(world)) for world in worlds}
        costs = {world: sum(events[step]["cost"] for step in tried[world]) for world in worlds}
        probability = sum(p * wins[world, tried[world]] for world, p in worlds.items())
        return probability, max(costs.values()), sum(p * costs[world] for world, p in worlds.items())

    return outcome


def pareto(options):
    front = []
    for p, cost in sorted(set(options), key=lambda option: (option[1], -option[0])):
        if not front or p > front[-1][0]:
            front.append((p, cost))
    return front


def vertices(front):
    exact = [(Fraction(p), Fraction(cost)) for p, cost in front]
    return [
        front[i]
        for i, (p, c) in enumerate(exact)
        if all(
            (p - p0) * (c1 - c0) > (p1 - p0) * (c - c0) for p0, c0 in exact[:i] for p1, c1 in exact[i + 1 :]
        )
    ]


@settings(max_examples=150)
@given(random_attacks())
def test_both_fronts_agree_with_trying_every_strategy(model):
    """The probabilities are multiples of 1/8, so every sum is exact and ties are real."""
    try:
        tree = figures(model)
    except findings.InputError as error:
        assume("no attack step" not in str(error))
        raise
    outcome = judge(model)
    sights = {name: frozenset(event["sees"]) for name, event in model["events"].items() if "cost" in event}
    cases = [(step, seen) for step, sight in sights.items() for seen in subsets(sight)]
    results = []
    for choices in product([False, True], repeat=len(cases)):
        table = dict(zip(cases, choices, strict=True))
        results.append(outcome(lambda world, table=table: [s for s in sights if table[s, world & sights[s]]]))
    expected = {
        "maximal": pareto((p, most) for p, most, _ in results),
        "expected": vertices(pareto((p, mean) for p, _, mean in results)),
    }
    for column, front in enumerate(expected, 1):
        assert [(point["probability"], point["cost"]) for point in tree["fronts"][front]] == expected[front]
        for point in tree["fronts"][front]:
            rules = point["strategy"]
            assert all(rule["when"].keys() <= sights[step] for rule in rules for step in rule["take"])
            played = outcome(partial(follow, rules))
            assert (played[0], played[column]) == (point["probability"], point["cost"])


def follow(rules, world):
    applying = (rule for rule in rules if all((name in world) == seen for name, seen in rule["when"].items()))
    return [step for rule in applying for step in rule["take"]]


def test_sights_that_are_not_nested_are_refused_with_their_place():
    problem = refusal(TWO_WAYS.replace("sees: [f1, f2]", "sees: [f2]"))
    assert (problem.key, problem.line) == ("events.a2.sees", 6)
    assert "must be nested, but 'a2' sees 'f2' and not 'f1'" in problem.message


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sees: [f1, f2]", "sees: [f1, a1]", "only failures can be seen"),
        ("sees: [f1, f2]", "sees: [f1, f22]", "did you mean 'f2'"),
        ("a1: {cost: 10", "a1: {probability: 0.1, cost: 10", "only one of probability and cost"),
        ("a1: {cost: 10,", "a1: {", "give it a cost"),
        ("a1: {cost: 10", "a1: {cost: -1", "greater than or equal to 0"),
        ("{top: top}", "{top: f1}", "no attack step"),
    ],
)
def test_refusals(old, new, message):
    assert message in refusal(TWO_WAYS.replace(old, new)).message


def test_a_front_that_doubles_with_each_step_is_refused():
    steps = {f"a{i}": {"cost": 2**i, "success": 2**i / 2**16} for i in range(12)}
    model = {"events": steps, "gates": {"top": {"or": list(steps)}}, "attack_trees": {"t": {"top": "top"}}}
    problem = refusal(model)
    assert problem.key == "attack_trees.t"
    assert "points" in problem.message


def test_a_common_cause_keeps_its_joint_distribution():
    model = """
        events: {a: {probability: 1e-3}, b: {probability: 1e-3}, step: {cost: 1, sees: [a]}}
        common_cause: {pair: {members: [a, b], beta: 0.1}}
        gates: {top: {and: [a, b, step]}}
        attack_trees: {t: {top: top, target: 0.1}}"""
    best = figures(model)["fronts"]["expected"][-1]
    assert (best["probability"], best["cost"]) == approx((1.008099e-4, 9.9991e-4), rel=1e-5)
    assert figures(model, a="down")["highest_probability"] == approx(0.100819, rel=1e-5)


def test_steps_and_what_they_see_come_across_a_transfer():
    outer = "gates: {all: {transfer: attack-informed/shutdown}}\nattack_trees: {t: {top: all}}"
    tree = findings.analysis("attack_trees", outer, {"attack-informed": load("example:attack-informed")})
    assert points(tree.assess(Scenario()).to_json(), "expected") == [(0, 0), (0.75, 7.5)]
