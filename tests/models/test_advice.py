"""Advice on causes and their symptoms, against brute force."""

import json
from dataclasses import replace
from itertools import combinations
from random import Random

import pytest

from faultwatch_models import Condition, Model, Scenario, Status, assess, compile_model, load, loads
from faultwatch_models.analyses.fault_trees.why import explain
from faultwatch_models.causes.dependents import Dependents
from tests.models.causes.world import World

UP, DOWN = Condition(Status.UP), Condition(Status.DOWN)


def symptom(*causes):
    return Condition(Status.DOWN, caused_by=causes)


def why(model, conditions):
    [tree] = compile_model(model).trees.values()
    scenario = Scenario(conditions)
    return explain(assess(tree, scenario), scenario)


def random_topology(rng):
    """A model, and for each of its components all that it stands on."""

    def rates():
        return f"mtbf: {rng.randint(20, 900)}h, mttr: 1h"

    zones = ["z1", "z2", "z3"]
    hosts = {f"h{index}": rng.choice(zones) for index in range(5)}
    below = {zone: [] for zone in zones} | {host: [zone] for host, zone in hosts.items()}
    lines = ["zones:", *(f"  {zone}: {{{rates()}}}" for zone in zones), "hosts:"]
    lines += [*(f"  {host}: {{zone: {zone}, {rates()}}}" for host, zone in hosts.items()), "services:"]
    for service in ("s1", "s2", "s3"):
        on = rng.sample(sorted(hosts), rng.randint(2, 4))
        below |= {f"{service}@{host}": [host, hosts[host]] for host in on}
        shared = ", beta: 0.1" if rng.random() < 0.4 else ""
        lines.append(
            f"  {service}: {{runs_on: [{', '.join(on)}], min_up: {rng.randint(1, 2)}, {rates()}{shared}}}"
        )
    lines += ["  all: {all_of: [s1, s2, s3]}", "trees: {t: {top: all}}"]
    return loads("\n".join(lines)), below


def conditions_of(below, causes):
    found = {}
    for name, needs in below.items():
        roots = sorted(causes.intersection(needs))
        found[name] = symptom(*roots) if roots else DOWN if name in causes else UP
    return found


@pytest.mark.parametrize("seed", range(12))
def test_the_advice_equals_brute_force_on_random_topologies(seed):
    rng = Random(seed)
    model, below = random_topology(rng)
    tree = compile_model(model).trees["t"]
    for _ in range(8):
        injected = set(rng.sample(sorted(tree.triggers), rng.randint(1, 7)))
        causes = {name for name in injected if injected.isdisjoint(below[name])}
        scenario = Scenario(conditions_of(below, causes))
        now = assess(tree, scenario)
        sets = [some for size in range(1, 8) for some in combinations(sorted(causes), size)]
        after = {some: assess(tree, Scenario(conditions_of(below, causes - set(some)))) for some in sets}
        helpful = [some for some in sets if after[some].probability < now.probability * (1 - 1e-12)]
        size, least = min((len(some), after[some].probability) for some in helpful)

        answer = explain(now, scenario)
        repair = answer["repair"]
        assert answer["repair_exhaustive"] and repair["ends_outage"] == now.occurred
        assert {each["component"] for each in answer["causes"]} == causes
        assert len(repair["components"]) == size
        assert after[tuple(repair["components"])].probability == pytest.approx(least, rel=1e-8)
        assert repair["probability_after"] == pytest.approx(least, rel=1e-8)
        for row in answer["restore"]:
            assert row["probability_after"] == pytest.approx(after[row["component"],].probability)
        ahead = causes - set(answer["smallest_repair"] or ())
        for row in answer["leave_alone"]:
            lost = assess(tree, Scenario(conditions_of(below, ahead) | {row["component"]: DOWN}))
            assert (row["probability_if_out"], row["causes_outage"]) == (
                pytest.approx(lost.probability),
                lost.occurred,
            )


def random_needs(rng):
    """Hand-written needs with choices: for each component, lists of (how many must work, of which)."""
    names = [f"c{index}" for index in range(9)]
    needs = {name: [] for name in names}
    for index, name in enumerate(names[4:], 4):
        for _ in range(rng.randint(1, 2)):
            choices = rng.sample(names[:index], rng.randint(1, 3))
            needs[name].append((rng.randint(1, len(choices)), choices))
    gates = {"top": {"or": [names[-1], {"and": names[-3:-1]}]}}
    for name, each in needs.items():
        for at, (least, of) in enumerate(each):
            gates[f"{name}_{at}"] = {"atleast": len(of) - least + 1, "of": of}
    document = {
        "name": "m",
        "events": {name: {"probability": rng.uniform(0.001, 0.05)} for name in names},
        "gates": gates,
        "components": {n: {"needs": [f"{n}_{at}" for at in range(len(each))]} for n, each in needs.items()},
        "trees": {"t": {"top": "top"}},
    }
    return json.dumps(document), needs


def down_with(needs, failed):
    """The oracle's own propagation. What is needed comes first."""
    down = set()
    for name, each in needs.items():
        if name in failed or any(len(set(of) - down) < least for least, of in each):
            down.add(name)
    return down


@pytest.mark.parametrize("seed", range(15))
def test_advice_and_what_if_equal_an_oracle_that_propagates_choices(seed):
    rng = Random(seed)
    text, needs = random_needs(rng)
    for _ in range(4):
        picked = set(rng.sample(sorted(needs)[:6], rng.randint(2, 5)))
        causes = {name for name in picked if name not in down_with(needs, picked - {name})}
        world = World(text).see(0, "up", *needs).see(1000, "down", *down_with(needs, causes))
        tree = compile_model(world.model).trees["t"]
        scenario = replace(world.scenario, needs=Dependents(world.graph))

        def risk(failed, tree=tree):
            return assess(tree, Scenario(dict.fromkeys(down_with(needs, failed), DOWN)))

        for name in needs:
            status = Status.UP if name in causes else Status.DOWN
            after = scenario.suppose(world.model, {name: status}, {}).conditions
            assert {n for n in after if after[n].is_unwell} == down_with(needs, causes ^ {name})
        now = risk(causes)
        sets = [some for size in range(1, 6) for some in combinations(sorted(causes), size)]
        after = {some: risk(causes - set(some)).probability for some in sets}
        helpful = [(len(some), after[some]) for some in sets if after[some] < now.probability * (1 - 1e-12)]
        repair = explain(assess(tree, scenario), scenario)["repair"]
        found = repair and (len(repair["components"]), after[tuple(repair["components"])])
        assert found == (pytest.approx(min(helpful)) if helpful else None)


def test_a_tie_goes_to_the_failure_and_not_to_planned_work_or_a_suspect():
    model = loads("events: {a: {probability: 0.012}, b: {probability: 0.015}}\ngates: {top: {and: [a, b]}}")
    assert why(model, {"a": DOWN, "b": DOWN})["smallest_repair"] == ["a"]
    for other in (Condition(maintenance=True), symptom("host"), DOWN._replace(stale=True)):
        assert why(model, {"a": other, "b": DOWN})["smallest_repair"] == ["b"]


def test_of_the_smallest_repairs_the_shop_gets_the_one_that_leaves_least_risk():
    answer = why(
        load("example:shop"), dict.fromkeys(["db-primary", "db-standby", "pay-east", "pay-west"], DOWN)
    )
    assert answer["smallest_repair"] == ["db-primary", "pay-east"]
    assert answer["repair"]["probability_after"] == pytest.approx(0.0043, abs=5e-5)


def test_a_symptom_stays_down_while_it_has_another_cause():
    model = loads("events: {web: {probability: 0.01}}\ngates: {top: web}")
    scenario = Scenario({"web": symptom("db", "rack")})
    assert scenario.suppose(model, {"db": Status.UP}, {}).conditions["web"] == symptom("rack")
    both = {"db": Status.UP, "rack": Status.UP}
    assert scenario.suppose(model, both, {}).conditions["web"] == UP
    assert scenario.suppose(model, both | {"web": Status.DOWN}, {}).conditions["web"] == DOWN
    answer = why(model, {**scenario.conditions, "db": DOWN})
    assert answer["smallest_repair"] == ["db", "rack"]
    assert [each["suspected"] for each in answer["causes"]] == [False, True]


def many(groups, size, gate):
    """A model in which any group takes the top down."""
    members = [[f"c{group}-{index}" for index in range(size)] for group in range(groups)]
    events = {
        name: {"probability": 1e-4 * (1 + index)} for each in members for index, name in enumerate(each)
    }
    gates = {"top": {"or": [{gate: each} for each in members]}}
    return why(
        Model.model_validate({"name": "m", "events": events, "gates": gates}), dict.fromkeys(events, DOWN)
    )


@pytest.mark.long
def test_with_hundreds_down_the_search_ends_and_says_whether_it_was_exhaustive():
    pairs = many(150, 2, "and")
    assert not pairs["repair_exhaustive"]
    assert pairs["smallest_repair"] == sorted(f"c{group}-0" for group in range(150))
    wide = many(1, 300, "and")
    assert (wide["smallest_repair"], wide["repair_exhaustive"]) == (["c0-0"], True)
    assert len(many(100, 3, "or")["smallest_repair"]) == 300
