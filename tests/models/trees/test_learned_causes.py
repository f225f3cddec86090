"""Trees with learned shared causes, against a sum over every elementary event."""

from dataclasses import replace
from itertools import product
from math import prod

import numpy as np
import pytest
from pytest import approx

from faultwatch_models import Condition, Scenario, Status, assess, compile_model, loads
from faultwatch_models.analyses import other_analyses
from faultwatch_models.analyses.fault_trees.component_importance import component_importance
from faultwatch_models.analyses.fault_trees.uncertainty import uncertainty
from faultwatch_models.analyses.fault_trees.why import explain
from faultwatch_models.engine.dependence import Shock, Shocks, WrittenCause
from faultwatch_models.risk.witness import UnexplainedRates, WitnessEvidence

HOUR = 3600.0
TOTALS = {"a": 0.01, "b": 0.02, "c": 0.04, "d": 0.005}
EVENTS = "events:\n" + "".join(f"  {name}: {{mtbf: {1 / q - 1}h, mttr: 1h}}\n" for name, q in TOTALS.items())
TOPS = {
    "{atleast: 2, of: [a, b, c]}": lambda x: x["a"] + x["b"] + x["c"] >= 2,
    "{or: [{and: [a, b]}, {and: [c, d]}]}": lambda x: (x["a"] and x["b"]) or (x["c"] and x["d"]),
    "{and: [a, b, c, {not: d}]}": lambda x: x["a"] and x["b"] and x["c"] and not x["d"],
}
UP, DOWN = Condition(Status.UP), Condition(Status.DOWN)


def shock(probability, episodes=6, **hits):
    return Shock(
        hits,
        (episodes, episodes * HOUR * (1 - probability) / probability),
        (episodes, episodes * HOUR),
        episodes,
    )


CAUSES = (shock(0.004, a=0.9, b=1.0), shock(0.003, a=0.3, b=0.5, c=0.7))


def tree_of(top, more=""):
    return compile_model(loads(f"{EVENTS}gates: {{top: {top}}}\n{more}")).trees["top"]


def scenario(causes=CAUSES, **conditions):
    return Scenario(conditions, shocks=Shocks(tuple(causes)))


def worlds(causes=CAUSES, totals=TOTALS, off=None):
    """Each combination of own failures, causes and hits: its probability, and which components are down."""
    chances = {}
    for name, total in totals.items():
        chances[name] = 1 - (1 - total) / prod(
            1 - each.probability * each.hits.get(name, 0) for each in causes
        )
    for at, cause in enumerate(causes):
        chances[at] = 0.0 if at == off else cause.probability
        chances |= {(at, name): hit for name, hit in cause.hits.items()}
    for values in product((False, True), repeat=len(chances)):
        true = dict(zip(chances, values, strict=True))
        hit = {n: any(true[at] and true.get((at, n), False) for at in range(len(causes))) for n in totals}
        yield (
            prod(p if true[key] else 1 - p for key, p in chances.items()),
            {n: true[n] or hit[n] for n in totals},
        )


def chance(top, among, **forced):
    return sum(p for p, down in among if top(down | forced))


@pytest.mark.parametrize("formula", TOPS)
def test_the_baseline_and_importances_match_brute_force(formula):
    tree, top, everything = tree_of(formula), TOPS[formula], list(worlds())
    risk, total = assess(tree, scenario()), chance(top, everything)
    assert (risk.baseline, risk.probability, risk.live.exact) == (approx(total), risk.baseline, True)
    assert risk.independent_baseline == assess(tree).baseline
    assert risk.margin == assess(tree).margin
    importance = risk.to_json()["importance"]
    for column, name in enumerate(tree.events):
        with_it, without = (chance(top, everything, **{name: value}) for value in (True, False))
        assert risk.state.row[column] == approx(TOTALS[name])
        assert importance[name]["birnbaum"] == approx(with_it - without)
        assert importance[name]["fussell_vesely"] == approx(1 - without / total)
    for at, name in enumerate(["learned[a, b]", "learned[a, b, c]"]):
        assert importance[name]["fussell_vesely"] == approx(1 - chance(top, worlds(off=at)) / total)


@pytest.mark.parametrize("formula", TOPS)
@pytest.mark.parametrize("failed", ["a", "c", "ac", "bd"])
def test_failures_with_the_others_unseen_follow_bayes(formula, failed):
    among = [(p, down) for p, down in worlds() if all(down[name] for name in failed)]
    risk = assess(tree_of(formula), scenario(**dict.fromkeys(failed, DOWN)))
    assert risk.probability == approx(chance(TOPS[formula], among) / sum(p for p, _ in among))


def test_a_written_cause_competes_to_explain_a_failure():
    tree = tree_of("{and: [a, b, c]}", "common_cause: {rack: {members: [a, c], beta: 0.2}}")
    causes, rack = CAUSES[:1], 0.2 * TOTALS["a"]
    own = list(worlds(causes, TOTALS | {name: TOTALS[name] - rack for name in "ac"}))
    everything = [(p * (1 - rack), x) for p, x in own] + [
        (p * rack, x | {"a": True, "c": True}) for p, x in own
    ]
    expected = chance(lambda x: x["a"] and x["b"] and x["c"], everything)
    risk = assess(tree, scenario(causes, a=DOWN))
    assert risk.baseline == approx(expected)
    assert risk.probability == approx(expected / chance(lambda x: x["a"], everything))


def test_a_survivor_rules_a_shock_out():
    tree = tree_of("{and: [a, b]}")
    seen, unseen = (assess(tree, scenario(a=DOWN, **partner)) for partner in ({"b": UP}, {}))
    assert (seen.probability, str(seen.level)) == (approx(TOTALS["b"]), "orange")
    assert (unseen.probability > 0.3, unseen.occurred, unseen.margin) == (True, False, seen.margin)
    assert assess(tree, scenario(a=DOWN, b=UP._replace(stale=True))).probability == unseen.probability


@pytest.mark.parametrize("out", [Condition(Status.UP, maintenance=True), DOWN._replace(caused_by=("host",))])
def test_maintenance_and_symptoms_are_no_sign_of_a_shock(out):
    assert assess(tree_of("{and: [a, b]}"), scenario(a=out)).probability == approx(TOTALS["b"])


def test_a_survivor_makes_a_partial_shock_less_likely_for_one_that_is_unseen():
    causes = CAUSES[1:]
    among = [(p, down) for p, down in worlds(causes) if down["a"] and not down["b"]]
    now = chance(lambda x: x["c"], among) / sum(p for p, _ in among)
    risk = assess(
        tree_of("{and: [a, {or: [c, {and: [b, {constant: false}]}]}]}"), scenario(causes, a=DOWN, b=UP)
    )
    # A new episode can still come.
    assert risk.probability == approx(1 - (1 - now) * (1 - 0.003 * 0.7))


def test_an_event_that_does_not_learn_is_no_member():
    text = EVENTS.replace("b: {", "b: {learn: false, ") + "gates: {top: {and: [a, b]}}"
    risk = assess(compile_model(loads(text)).trees["top"], scenario())
    assert (risk.baseline, risk.shared_causes) == (approx(0.01 * 0.02), [])


def test_a_cause_that_is_too_much_for_its_members_leaves_them_their_probabilities():
    risk = assess(tree_of("{and: [a, d]}"), scenario([shock(0.2, a=1.0, d=1.0)]))
    assert risk.state.row == approx([0.01, 0.005])
    assert 0.9 * 0.005 < risk.baseline < 0.005


@pytest.mark.parametrize("others", ["", ", other: {members: [c, d], beta: 0.1}"])
def test_an_updated_beta_replaces_the_written_one(others):
    top, group = (
        "{or: [{and: [a, b]}, {and: [c, d]}]}",
        "common_cause: {{g: {{members: [a, b], beta: {}}}{}}}",
    )
    written, updated = (tree_of(top, group.format(beta, others)) for beta in (0.05, 0.4))
    risk = assess(written, Scenario(shocks=Shocks(betas={WrittenCause(frozenset("ab"), 0.05): 0.4})))
    assert (risk.baseline, risk.independent_baseline) == approx(
        (assess(updated).baseline, assess(written).baseline)
    )


def test_many_causes_give_narrow_bounds():
    events = "".join(f"  {side}{n}: {{mtbf: 999h, mttr: 1h}}\n" for n in range(20) for side in "xy")
    pairs = ", ".join(f"{{and: [x{n}, y{n}]}}" for n in range(20))
    tree = compile_model(loads(f"events:\n{events}gates: {{top: {{or: [{pairs}]}}}}")).trees["top"]
    risk = assess(tree, scenario(shock(2e-4, **{f"x{n}": 1.0, f"y{n}": 1.0}) for n in range(20)))
    own = (1e-3 - 2e-4) / (1 - 2e-4)
    expected = 1 - ((1 - 2e-4) * (1 - own**2)) ** 20
    assert risk.live.lower <= expected <= risk.probability * (1 + 1e-9) < risk.live.lower * 1.002
    assert "too many learned shared causes" in risk.notes[0]


def test_a_large_topology_is_the_weighted_sum_of_its_states():
    rng = np.random.default_rng(0)
    hosts = "".join(f"  h{n}: {{mtbf: 999h, mttr: 1h}}\n" for n in range(30))
    places = [", ".join(f"h{n}" for n in rng.choice(30, 4, replace=False)) for _ in range(40)]
    services = "".join(f"  s{n}: {{runs_on: [{each}], min_up: 2}}\n" for n, each in enumerate(places))
    needs = ", ".join(f"s{n}" for n in range(40))
    [tree] = compile_model(
        loads(f"hosts:\n{hosts}services:\n{services}  all: {{all_of: [{needs}]}}")
    ).trees.values()
    members = places[0].split(", ")
    risk = assess(tree, scenario([shock(5e-4, **dict.fromkeys(members, 0.5))]))
    own = (1e-3 - 2.5e-4) / (1 - 2.5e-4)
    off, on = (tree.bounds({f"{name}_down": q for name in members}) for q in (own, (1 + own) / 2))
    assert tree.conditioned
    assert risk.probability == approx((1 - 5e-4) * off.upper + 5e-4 * on.upper, rel=0.01)
    assert risk.probability > 10 * risk.independent_baseline


def test_cut_sets_and_why_name_the_cause_and_what_its_members_share():
    tags = "components: {a: {tags: {rack: r1, os: x}}, b: {tags: {rack: r1, os: y}}}"
    tree, causes = tree_of("{or: [{and: [a, b]}, {and: [c, d]}]}", tags), CAUSES[:1]
    given = replace(scenario(causes), baselines={"d": 0.05})
    why = explain(assess(tree, given), given)
    both = chance(lambda x: x["a"] and x["b"], worlds(causes))
    assert why["cut_sets"]["top"] == [
        {"events": ["a", "b"], "probability": approx(both), "shared_cause": "learned[a, b]"},
        {"events": ["c", "d"], "probability": approx(0.002)},
    ]
    assert tree.cut_sets(assess(tree, given).state).likeliest(1)[0].events == ("a", "b")
    assert [each["in_common"] for each in why["shared_causes"]] == [["the tag rack=r1"]]


@pytest.mark.parametrize("conditions", [{}, {"a": DOWN}])
def test_uncertainty_draws_the_rates_of_causes(conditions):
    tree = tree_of("{and: [a, b]}")
    sure, unsure = (
        scenario([shock(0.002, episodes, a=0.9, b=1.0)], **conditions) for episodes in (10**6, 10)
    )
    narrow, wide = (uncertainty(tree, each, samples=300) for each in (sure, unsure))
    assert narrow["mean"] == approx(assess(tree, sure).probability, rel=1e-3)
    assert wide["quantiles"]["0.95"] > 2.5 * wide["quantiles"]["0.05"]
    assert wide["tornado"][0]["name"] == "learned[a, b]"


def test_a_component_with_two_events_loses_its_part_in_the_causes_too():
    text = EVENTS + "  patching: {component: a, when: maintenance, probability: 0.01}\n"
    tree = compile_model(loads(text + "gates: {top: {and: [{or: [a, patching]}, b]}}")).trees["top"]
    assert component_importance(assess(tree, scenario()))["a"]["fussell_vesely"] == 1


def test_an_event_tree_counts_a_cause_across_its_branches():
    branches = "A: {works: fine, fails: {when: a, then: B}}, B: {works: fine, fails: {when: b, then: lost}}"
    text = f"{EVENTS}event_trees: {{t: {{branches: {{{branches}}}, end_states: {{fine: , lost: }}}}}}"
    [analysis] = other_analyses(compile_model(loads(text)))
    lost = analysis.assess(scenario(CAUSES[:1])).to_json()["end_states"]["lost"]
    assert lost["probability"] == approx(chance(lambda x: x["a"] and x["b"], worlds(CAUSES[:1])))


@pytest.mark.parametrize("causes", [(), CAUSES])
@pytest.mark.parametrize("conditions", [{}, {"a": DOWN}, {"a": DOWN, "b": DOWN}, {"probe": DOWN}])
def test_the_independent_baseline_keeps_what_a_witness_adds(causes, conditions):
    tree = tree_of("{and: [a, b]}", "trees: {top: {top: top, witness: probe}}")
    evidence = WitnessEvidence(UnexplainedRates(0.003, 0.997))
    risk = assess(tree, replace(scenario(causes, **conditions), witness=evidence))
    assert risk.independent_baseline == approx(1 - 0.997 * (1 - TOTALS["a"] * TOTALS["b"]))
