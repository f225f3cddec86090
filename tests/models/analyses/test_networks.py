import warnings
from functools import partial
from itertools import pairwise, product
from math import prod

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from faultwatch_models import Condition, Scenario, Status, load, loads
from tests.models.analyses import findings
from tests.models.analyses.findings import refusal
from tests.models.brute_force import holds

figures = partial(findings.figures, "networks")
tree_figures = partial(findings.figures, "trees")

PAIR = """
events: {a: {node: n/a}, b: {node: n/b}}
gates: {top: {and: [a, b]}}
networks:
  n:
    nodes:
      a: {table: [0.99, 0.01]}
      b:
        parents: [a]
        table:
          up: [0.98, 0.02]
          down: [0.7, 0.3]
"""


def beliefs(network, view):
    return {
        name: [state[view] for state in node["states"].values()] for name, node in network["nodes"].items()
    }


def test_two_stage_network():
    network = figures("example:two-stage-network")
    assert beliefs(network, "baseline")["Z"] == approx([0.18, 0.10, 0.36, 0.21, 0.15])
    assert beliefs(network, "diagnosis")["X"][1] == approx(2 / 3)
    assert network["diagnosis"]["assumed"]
    assert beliefs(figures("example:two-stage-network", total_13="down"), "probability")["X"][1] == approx(
        2 / 3
    )


def test_dependent_nodes_keep_their_joint_distribution_in_a_tree():
    assert tree_figures(PAIR)["probability"] == approx(0.01 * 0.3)
    assert tree_figures(PAIR, a="down")["probability"] == approx(0.3)
    assert tree_figures(PAIR, b="down")["probability"] == approx(0.003 / 0.0228)
    assert tree_figures(PAIR, a="down")["single_points_of_failure"] == ["b"]


def test_neither_maintenance_nor_up_is_evidence_in_the_live_view():
    assert tree_figures(PAIR, b="maintenance")["probability"] == approx(0.01)
    assert tree_figures(PAIR, a="up")["ratio"] == 1
    events = figures(PAIR, b="maintenance", a="up")["events"]
    assert (events["a"]["probability"], events["b"]["probability"]) == approx((0.01, 1))
    planned = Scenario({"b": Condition(Status.DOWN, maintenance=True, planned=True)})
    assert figures(PAIR, planned)["events"]["a"]["probability"] == approx(0.01)


def test_a_failure_outside_the_tree_is_evidence_for_it():
    assert "checkout" in findings.analysis("trees", "example:overload").components
    assert tree_figures("example:overload", checkout="down")["ratio"] > 50


def test_diagnosis_uses_what_is_up_as_well():
    def ranked(**seen):
        return [cause["node"] for cause in figures("example:overload", **seen)["diagnosis"]["causes"]]

    assert ranked() == []
    assert ranked(checkout="down")[0] == "traffic"
    assert ranked(checkout="down", web1="up", web2="up") == ["traffic", "cache"]
    assert figures("example:overload", checkout="down", cache="down")["likeliest_cause"]["node"] == "cache"


def test_learned_baselines_feed_the_network_and_its_trees():
    learned = Scenario(baselines={"power": 0.25})
    assert figures("example:overload", learned)["events"]["web1"]["baseline"] == approx(
        1 - 0.75 * 0.998 * (1 - 0.03 * 0.02)
    )
    assert tree_figures("example:overload", learned)["baseline"] == approx(0.25, abs=1e-3)


def test_evidence_that_the_network_rules_out_is_flagged_and_lowers_no_risk():
    model = PAIR.replace("[0.99, 0.01]", "up")
    network = figures(model, a="down")
    assert not network["consistent"] and not network["diagnosis"]["consistent"]
    assert network["events"]["a"]["probability"] == 1
    assert tree_figures(model, a="down")["probability"] >= 0.02


def test_a_transfer_brings_the_network_along():
    outer = loads("gates: {all: {transfer: overload/site}}")
    tree = findings.analysis("trees", outer, {"overload": load("example:overload")})
    for seen in ({}, {"checkout": "down"}):
        scenario = Scenario({name: Condition(Status.DOWN) for name in seen})
        expected = tree_figures("example:overload", **seen)["probability"]
        assert tree.assess(scenario).summary()["probability"] == approx(expected)


@st.composite
def random_networks(draw, most=7):
    """A model with an event for each node's last state, the tables as arrays, and what is seen."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    nodes, tables, events = {}, {}, {}
    for name in (f"n{index}" for index in range(draw(st.integers(2, most)))):
        parents = draw(st.lists(st.sampled_from(list(nodes)), max_size=3, unique=True)) if nodes else []
        size = draw(st.integers(2, 3))
        tables[name] = rng.dirichlet(np.ones(size), [len(nodes[parent]["states"]) for parent in parents])
        events[name] = {"node": f"n/{name}", "state": f"s{size - 1}"}
        nodes[name] = {
            "states": [f"s{i}" for i in range(size)],
            "parents": parents,
            "table": nested(tables[name]),
        }
    seen = draw(st.dictionaries(st.sampled_from(list(nodes)), st.sampled_from(["up", "down"]), max_size=4))
    return {"events": events, "networks": {"n": {"nodes": dict(reversed(nodes.items()))}}}, tables, seen


def nested(table):
    return table.tolist() if table.ndim == 1 else {f"s{i}": nested(row) for i, row in enumerate(table)}


@pytest.mark.long
@settings(max_examples=60)
@given(random_networks(most=14))
def test_inference_agrees_with_pyagrum(case):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        import pyagrum
    model, tables, seen = case
    nodes, peer = model["networks"]["n"]["nodes"], pyagrum.BayesNet()
    for name, table in tables.items():
        peer.add(pyagrum.LabelizedVariable(name, "", table.shape[-1]))
        for parent in reversed(nodes[name]["parents"]):
            peer.addArc(parent, name)
        peer.cpt(name).fillWith(table.ravel().tolist())
    network = figures(model, **seen)
    for view, counted in (("baseline", []), ("probability", ["down"]), ("diagnosis", ["down", "up"])):
        engine = pyagrum.LazyPropagation(peer)
        for name, status in seen.items():
            if status in counted:
                others = [float(status == "up")] * (tables[name].shape[-1] - 1)
                engine.addEvidence(name, [*others, float(status == "down")])
        for name, found in beliefs(network, view).items():
            assert found == approx(engine.posterior(name).tolist(), abs=1e-9)
    assert network["diagnosis"]["evidence_probability"] == approx(engine.evidenceProbability())


@settings(max_examples=60)
@given(random_networks(most=5), st.data())
def test_a_tree_over_a_network_agrees_with_the_joint_table(case, data):
    model, tables, seen = case
    nodes = model["networks"]["n"]["nodes"]
    inputs = data.draw(st.lists(st.sampled_from(list(nodes)), min_size=2, unique=True))
    shapes = [{"and": inputs}, {"xor": inputs}, {"atleast": 2, "of": inputs}]
    model["gates"] = {"top": data.draw(st.sampled_from(shapes))}
    down, given_down = {name for name in seen if seen[name] == "down"}, [0, 0]
    for picks in product(*(range(table.shape[-1]) for table in tables.values())):
        state = dict(zip(tables, picks, strict=True))
        true = {name for name in state if state[name] == tables[name].shape[-1] - 1}
        if down <= true:
            weight = prod(tables[n][tuple(state[each] for each in (*nodes[n]["parents"], n))] for n in nodes)
            given_down[holds(model, "top", true)] += weight
    assert tree_figures(model, **seen)["probability"] == approx(given_down[1] / sum(given_down))


def test_much_unlikely_evidence_does_not_underflow():
    signs = [f"s{index}" for index in range(200)]
    nodes = {"cause": {"table": [0.5, 0.5]}} | {
        name: {"causes": {"cause": 1e-4}, "leak": 1e-2} for name in signs
    }
    model = {"events": {name: {"node": f"n/{name}"} for name in signs}, "networks": {"n": {"nodes": nodes}}}
    odds = ((1 - 0.99 * 0.9999) / 0.01) ** 200
    cause = figures(model, **dict.fromkeys(signs, "down"))["likeliest_cause"]
    assert (cause["node"], cause["probability"]) == ("cause", approx(odds / (1 + odds)))


def test_a_network_too_large_for_exact_inference_is_refused():
    nodes = {
        f"{x},{y}": {"causes": {f"{x - 1},{y}": 0.5, f"{x},{y - 1}": 0.5}}
        if x and y
        else {"table": [0.5, 0.5]}
        for x, y in product(range(30), repeat=2)
    }
    problem = refusal({"networks": {"grid": {"nodes": nodes}}})
    assert problem.key == "networks.grid"
    assert "too large for exact inference" in problem.message


def test_a_missing_row_is_refused_with_its_place():
    problem = refusal(PAIR.replace("          down: [0.7, 0.3]\n", ""))
    assert (problem.key, problem.line) == ("networks.n.nodes.b.table", 10)
    assert problem.message == "the row for a = down is missing"


@pytest.mark.parametrize(
    ("old", "new", "key", "message"),
    [
        ("[0.7, 0.3]", "[0.7, 0.2]", "networks.n.nodes.b.table.down", "sum to 0.9"),
        ("[0.7, 0.3]", "[0.7, 0.2, 0.1]", "networks.n.nodes.b.table.down", "has 3 probabilities"),
        ("[0.7, 0.3]", "0.3", "networks.n.nodes.b.table.down", "a probability for each state"),
        ("parents: [a]", "parents: [aa]", "networks.n.nodes.b.parents[0]", "did you mean 'a'"),
        ("{table: [0.99, 0.01]}", "{causes: {b: 1}}", "networks.n.nodes.a", "form a cycle"),
        ("{table: [0.99, 0.01]}", "{event: b}", "networks.n.nodes.a.event", "Markov"),
        ("{node: n/a}", "{node: a}", "events.a.node", "NETWORK/NODE"),
        ("{node: n/a}", "{node: n/a, state: dawn}", "events.a.state", "did you mean 'down'"),
        ("{node: n/a}", "{node: n/a, probability: 0.1}", "events.a", "only one of"),
    ],
)
def test_refusals(old, new, key, message):
    problem = refusal(PAIR.replace(old, new))
    assert problem.key == key
    assert message in problem.message


def test_what_follows_for_certain_is_true():
    failed, planned = (tree_figures("example:overload", power=status) for status in ("down", "maintenance"))
    assert (failed["probability"], failed["failures_to_outage"], failed["occurred"]) == (approx(1), 0, True)
    assert (planned["failures_to_outage"], planned["occurred"], planned["planned"]) == (0, False, True)
    assert tree_figures("example:overload", cache="down")["single_points_of_failure"] == ["power"]


def test_a_network_replaces_the_plain_numbers_of_the_model_that_transfers_to_it():
    outer = loads(
        "events: {web1: {probability: 0.5}}\ngates: {all: {and: [web1, {transfer: overload/site}]}}"
    )
    tree = findings.analysis("trees", outer, {"overload": load("example:overload")})
    expected = tree_figures("example:overload")["probability"]
    assert tree.assess(Scenario()).summary()["probability"] == approx(expected)


def test_too_many_dependent_leaves_in_one_tree_are_refused():
    names = [f"n{index}" for index in range(40)]
    nodes = {name: {"causes": {before: 0.5}, "leak": 0.1} for before, name in pairwise(names)}
    model = {
        "events": {name: {"node": f"n/{name}"} for name in names},
        "gates": {"top": {"and": names}},
        "networks": {"n": {"nodes": {"n0": {"table": [0.5, 0.5]}} | nodes}},
    }
    assert "too many ways for exact inference" in refusal(model).message


def test_maintenance_spreads_from_a_node_of_its_own():
    model = """
        events: {work: {probability: 0.01, component: a, when: maintenance}, b: {node: n/b}}
        trees: {t: {top: b}}
        networks: {n: {nodes: {work: {event: work}, b: {causes: {work: 0.3}}}}}"""
    tree = tree_figures(model, a="maintenance")
    assert (tree["baseline"], tree["probability"], tree["planned"]) == (approx(0.003), approx(0.3), True)
