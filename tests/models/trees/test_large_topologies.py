"""Topologies that are quantified by conditioning, against exact diagrams, truth tables and simulation."""

import json
import pickle
import random

import numpy as np
import pytest

from benchmarks.topology_model import cluster
from faultwatch_models import Budget, InputError, Model, Scenario, assess, compile_model, loads
from faultwatch_models.analyses.fault_trees.study import Study
from faultwatch_models.analyses.fault_trees.why import explain
from faultwatch_models.engine.cut_sets.approximations import Approximation
from faultwatch_models.engine.leaves.expansion import expand
from faultwatch_models.forecast import Situation, forecast
from tests.models import brute_force

NO_DIAGRAM = Budget(nodes=1)
SLACK = 1e-9


def random_topology(rng, services=7, nodes=8):
    """With services that stand on one node, choices between services, and a hand-written gate on top."""
    written = cluster(services, nodes, 2, rng.randint(2, 4), rng.choice(["90d", "5d", "10h"]), rng.random())
    for name, service in written["services"].items():
        service["min_up"] = rng.randint(1, len(service["instances"]))
        if len(service["needs"]) > 1 and rng.random() < 0.3:
            service["needs"] = [{"any_of": service["needs"][:2]}, *service["needs"][2:]]
        if rng.random() < 0.2:
            service["instances"][f"{name}-0"] = "n0"
    written["events"] = {"dns": {"mtbf": "100d", "mttr": "1h"}}
    written["gates"] = {"site": {"or": ["s0", {"and": ["s1", "dns"]}]}}
    written["trees"] = {"site": {"top": rng.choice(["site", "s0"])}}
    return loads(json.dumps(written))


def both_ways(model):
    tree, exact = (compile_model(model, budget=each).trees["site"] for each in (NO_DIAGRAM, None))
    assert tree.conditioned
    assert exact.exact
    return tree, exact


def random_scenario(rng, tree):
    names = list(tree.triggers)
    settings = dict.fromkeys(rng.sample(names, len(names) // 2), "up")
    settings |= {name: rng.choice(["down", "maintenance"]) for name in rng.sample(names, rng.randint(0, 3))}
    return Scenario.parse(tree.model, settings)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(25))
def test_it_agrees_with_the_exact_diagram(seed):
    rng = random.Random(seed)
    tree, exact = both_ways(random_topology(rng))
    for _ in range(6):
        scenario = random_scenario(rng, tree)
        found, truth = assess(tree, scenario), assess(exact, scenario)
        lower = found.to_json()["lower_bound"]
        assert lower * (1 - SLACK) <= truth.probability <= found.probability * (1 + SLACK)
        assert found.probability <= 1.01 * lower
        assert (found.margin, found.occurred, found.planned) == (truth.margin, truth.occurred, truth.planned)
        assert found.live.fussell_vesely == pytest.approx(truth.live.fussell_vesely, abs=0.02)
        assert found.live.if_true == pytest.approx(truth.live.if_true, rel=0.1)
        listed, all_sets = (list(each.tree.cut_sets(each.state).likeliest(20, 3)) for each in (found, truth))
        assert [each.probability for each in listed] == pytest.approx([each.probability for each in all_sets])


@pytest.mark.parametrize("seed", range(10))
def test_it_agrees_with_a_truth_table(seed):
    rng = random.Random(seed)
    events = {f"e{i}": {"probability": rng.choice([0.0, 1e-4, 0.02, 0.3, 0.9])} for i in range(10)}

    def vote():
        inputs = [{"or": [name, rng.choice(["e0", "e1", "e2"])]} for name in rng.sample(list(events)[3:], 3)]
        return {"atleast": rng.randint(2, 3), "of": inputs}

    written = {"events": events, "gates": {"top": {"or": [vote() for _ in range(4)]}}}
    model = Model.model_validate(written | {"components": {"e0": {"kind": "host"}}})
    tree = compile_model(model, budget=NO_DIAGRAM).trees["top"]
    lower, upper = tree.bounds()
    assert tree.conditioned
    assert lower * (1 - SLACK) <= brute_force.probability(written, "top") <= upper * (1 + SLACK)
    assert upper <= 1.01 * lower
    assert tree.margin().failures_to_outage == brute_force.failures_to_outage(written, "top", set())


@pytest.mark.parametrize("seed", range(4))
def test_forecasts_and_advice_agree_with_the_exact_diagram(seed):
    rng = random.Random(seed)
    trees = both_ways(random_topology(rng))
    scenario = Scenario.parse(trees[0].model, {"n1": "down", "n2": "down"})
    found, truth = (forecast(each, Situation(0.0, scenario), 86400.0) for each in trees)
    assert found.probabilities == pytest.approx(truth.probabilities, rel=0.01)
    assert found.figures.outage_probability == pytest.approx(truth.figures.outage_probability, rel=0.03)
    assert not found.exact
    found, truth = (explain(assess(each, scenario), scenario) for each in trees)
    for key in ("smallest_repair", "next_failures"):
        assert found[key] == truth[key]


@pytest.fixture(scope="module")
def large():
    """From the stored form, as the service has it. Its nodes are bad enough for a simulation to see."""
    written = cluster(node_mtbf="10d")
    written["trees"] = {"s0": written["trees"]["s0"]}
    stored = Model.model_validate(loads(json.dumps(written)).to_json())
    return pickle.loads(pickle.dumps(compile_model(stored))).trees["s0"]


def simulate(tree, row, draws):
    """The share of random worlds in which the model's own gates make the top true."""
    rng, causes, model = np.random.default_rng(1), expand(tree.model).dependences, tree.model
    leaves = {}
    for event, p in zip(tree.events, row, strict=True):
        leaves[event] = np.zeros(draws, bool)
        leaves[event][rng.choice(draws, rng.binomial(draws, p), replace=False)] = True
    known = {}

    def value(formula):
        if not isinstance(formula, str):
            inputs = [value(each) for each in formula.operands]
            need = 1 if formula.or_ else formula.atleast or len(inputs)
            return np.sum(inputs, axis=0, dtype=np.uint8) >= need
        if formula in leaves:
            shared = causes[formula].inputs(formula) if formula in causes else ()
            return np.any([leaves[each] for each in (formula, *shared)], axis=0)
        if formula not in known:
            known[formula] = value(model.gates[formula])
        return known[formula]

    return value(tree.definition.top).mean()


@pytest.mark.parametrize("settings", [{}, {"n1": "down", "n5": "down"}])
def test_at_full_size_the_bounds_are_narrow_and_hold_what_a_simulation_finds(large, settings):
    risk, draws = assess(large, Scenario.parse(large.model, settings)), 100_000
    assert large.conditioned
    assert risk.live.lower < risk.probability <= 1.01 * risk.live.lower
    error = 4 * (risk.probability / draws) ** 0.5
    assert risk.live.lower - error < simulate(large, risk.state.row, draws) < risk.probability + error
    assert "bounded" in risk.notes[0]


def test_studies_work_at_full_size_or_say_why_not(large):
    found = Study(cut_sets=5, by_component=True).of(large)
    assert len(found["cut_sets"]["top"]) == 5
    assert (found["cut_sets"]["count"], found["cut_sets"]["complete"]) == (None, False)
    with pytest.raises(InputError, match="needs all the cut sets"):
        Study(approximation=Approximation.MCUB).of(large)


def test_a_small_topology_and_one_with_not_keep_their_exact_diagram():
    written = cluster(10, 6, 1, 3)
    assert compile_model(loads(json.dumps(written))).trees["s0"].exact
    written |= {"gates": {"odd": {"and": ["s0", {"not": "n0"}]}}, "trees": {"odd": {"top": "odd"}}}
    assert not compile_model(loads(json.dumps(written)), budget=Budget(nodes=100)).trees["odd"].conditioned
