"""The design against its objective, checked by closed forms and by enumeration."""

import random
from itertools import product
from math import prod

import pytest

from faultwatch_models import Condition, Scenario, Status, assess, compile_model, load, loads
from faultwatch_models.analyses.fault_trees.analysis import TreeAnalysis
from faultwatch_models.analyses.fault_trees.design import YEAR, judge_design
from faultwatch_models.analyses.fault_trees.study import Study
from faultwatch_models.engine.cut_sets.approximations import Approximation
from faultwatch_models.engine.dependence import Shock, Shocks
from faultwatch_models.engine.results import Bounds
from faultwatch_models.risk.objective import meets
from faultwatch_models.risk.witness import UnexplainedRates, WitnessEvidence


def tree_of(events, top, objective="99.9%", more="", tree=""):
    goal = f", objective: {objective}" if objective else ""
    text = f"events: {events}\ngates: {{top: {top}}}\ntrees: {{t: {{top: top{goal}{tree}}}}}\n{more}"
    return compile_model(loads(text, name="m")).trees["t"]


def judged(tree, scenario=None):
    scenario = scenario or Scenario()
    return judge_design(assess(tree, scenario), scenario)


def metrics(tree):
    return {each.gauge.name: each.value for each in TreeAnalysis(tree).assess(Scenario()).samples()}


def test_the_shop_misses_its_objective_whatever_is_out_and_stays_green():
    compiled = compile_model(load("example:shop"))
    tree = compiled.trees["checkout"]
    sentence = "Misses 99.95%: about 28 h down a year, where 4.4 h are allowed; 87% is due to tools."
    for settings in ({}, {"tools": "down"}, {"node-a": "maintenance"}, {"tools_down": "0"}):
        scenario = Scenario.parse(compiled.model, settings)
        assert judged(tree, scenario)["summary"] == sentence
        assert assess(tree, scenario).summary()["meets_objective"] is False
    assert assess(tree).summary()["level"] == "green"
    assert (metrics(tree)["tree_objective"], metrics(tree)["tree_meets_objective"]) == (0.9995, 0)


def test_no_objective_gives_no_verdict():
    tree = tree_of("{a: {probability: 0.5}}", "{or: [a]}", objective=None)
    summary = assess(tree).summary()
    assert (summary["objective"], summary["meets_objective"], judged(tree)) == (None, None, None)
    assert not metrics(tree).keys() & {"tree_objective", "tree_meets_objective"}


@pytest.mark.parametrize(
    ("probability", "sentence"),
    [
        (0, "Meets 99.9%: no time down a year, where 8.8 h are allowed."),
        (1e-5, "Meets 99.9%: about 5.3 min down a year, where 8.8 h are allowed."),
        (0.001, "Meets 99.9%: about 8.8 h down a year, where 8.8 h are allowed."),
        (0.001002, "Misses 99.9%: about 8.78 h down a year, where 8.76 h are allowed; 100% is due to a."),
        (0.5, "Misses 99.9%: about 182 days down a year, where 8.8 h are allowed; 100% is due to a."),
    ],
)
def test_the_sentence(probability, sentence):
    assert judged(tree_of(f"{{a: {{probability: {probability}}}}}", "{or: [a]}"))["summary"] == sentence


def test_the_sentence_says_when_it_is_less_than_the_baseline():
    """Work on the router, or on both servers, is an outage by itself."""
    tree = compile_model(load("example:mail")).trees["mx1"]
    work = {e.component: e.probability for e in tree.model.events.values() if e.when == "maintenance"}
    planned = 1 - (1 - work["router"]) * (1 - work["mta1"] * work["mta2"])
    assert assess(tree).design.upper == pytest.approx(assess(tree).baseline - planned)
    assert judged(tree)["summary"].startswith("Meets 99.9%, planned outages aside: about 4.")


def test_bounds_on_both_sides_claim_nothing():
    assert [meets(0.999, Bounds(*each)) for each in [(0, 9e-4), (9e-4, 2e-3), (2e-3, 1)]] == [
        True,
        None,
        False,
    ]


def test_an_approximation_does_not_change_the_verdict():
    tree = tree_of("{a: {probability: 0.3}, b: {probability: 0.3}}", "{or: [a, b]}", "45%")
    found = Study(approximation=Approximation.RARE_EVENT).of(tree)
    assert (found["baseline"], found["meets_objective"]) == (pytest.approx(0.6), True)


def test_learned_rates_count():
    tree = tree_of("{a: {mtbf: 1y, mttr: 1h}}", "{or: [a]}")
    assert assess(tree).meets_objective
    assert assess(tree, Scenario({"a": Condition(Status.DOWN)})).meets_objective
    assert assess(tree, Scenario(baselines={"a": 0.01})).meets_objective is False


def test_a_component_is_one_cause_however_many_events_it_has():
    events = (
        "{d: {component: db, probability: 0.01}, s: {component: db, when: degraded, probability: 0.02},"
        " web: {probability: 0.015}}"
    )
    cause = judged(tree_of(events, "{or: [d, s, web]}"))["main_cause"]
    assert (cause["names"], cause["share"]) == (["db"], pytest.approx(1 - 0.015 / (1 - 0.98 * 0.985)))


@pytest.mark.parametrize("gate", ["and", "or"])
def test_equal_causes_are_named_together(gate):
    tree = tree_of("{a: {probability: 0.1}, b: {probability: 0.1}}", f"{{{gate}: [a, b]}}")
    assert judged(tree)["summary"].endswith("; 100% is due to a and b.")


def test_a_learned_shared_cause_is_named_before_its_members():
    tree = tree_of("{a: {mtbf: 99h, mttr: 1h}, b: {mtbf: 99h, mttr: 1h}}", "{and: [a, b]}")
    shock = Shock({"a": 1.0, "b": 1.0}, (1, 199 * 3600), (1, 3600), 9, 0.0)
    design, on = judged(tree, Scenario(shocks=Shocks((shock,), {}))), 0.005
    alone = ((0.01 - on) / (1 - on)) ** 2
    total = on + (1 - on) * alone
    assert assess(tree).meets_objective
    assert design["downtime_per_year"] == pytest.approx(total * YEAR)
    assert design["main_cause"] == {
        "kind": "shared_cause",
        "names": ["a shared cause (a, b)"],
        "share": pytest.approx(1 - alone / total),
    }


@pytest.mark.parametrize(("own", "unexplained"), [(0.0005, 0.01), (0.01, 0.002)])
def test_what_only_the_witness_sees_counts(own, unexplained):
    tree = tree_of(f"{{a: {{probability: {own}}}}}", "{or: [a]}", tree=", witness: w")
    evidence = WitnessEvidence(UnexplainedRates(unexplained, 1 - unexplained))
    design, total = judged(tree, Scenario(witness=evidence)), 1 - (1 - own) * (1 - unexplained)
    assert design["downtime_per_year"] == pytest.approx(total * YEAR)
    assert design["main_cause"]["kind"] == ("unexplained" if unexplained > own else "component")
    assert design["main_cause"]["share"] == pytest.approx(1 - min(own, unexplained) / total)


@pytest.mark.parametrize("seed", range(25))
def test_downtime_and_its_main_cause_equal_enumeration(seed):
    """As in the error budget, an outage that maintenance causes by itself does not count."""
    rng = random.Random(seed)
    chance = {name: rng.uniform(0.01, 0.2) for name in ("a", "b", "c", "d", "e", "am", "bm")}
    sets = [rng.sample(sorted(chance), rng.randint(1, 3)) for _ in range(4)] + [["c", "d"]]
    events = {
        name: {"probability": p} | ({"component": name[0], "when": "maintenance"} if name[1:] else {})
        for name, p in chance.items()
    }
    tree = tree_of(events, {"or": [{"and": each} for each in sets]}, "99.9999%")

    def down(chance):
        total = 0.0
        for picks in product((False, True), repeat=len(chance)):
            true = {name for name, picked in zip(chance, picks, strict=True) if picked}
            top, planned = (any(out.issuperset(each) for each in sets) for out in (true, true & {"am", "bm"}))
            if top and not planned:
                total += prod(p if name in true else 1 - p for name, p in chance.items())
        return total

    design = judged(tree)
    shares = {name: 1 - down(chance | {name: 0}) / down(chance) for name in "abcde"}
    named = design["main_cause"]["names"]
    assert design["downtime_per_year"] == pytest.approx(down(chance) * YEAR)
    assert all(shares[name] == pytest.approx(max(shares.values())) for name in named)
    assert design["main_cause"]["share"] == pytest.approx(
        1 - down(chance | dict.fromkeys(named, 0)) / down(chance)
    )
