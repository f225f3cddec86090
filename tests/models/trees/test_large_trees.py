import random

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom

from faultwatch_models import Budget, Model, Scenario, assess, compile_model, load
from faultwatch_models.engine.building.exact import Builder
from faultwatch_models.engine.building.ordering import orders
from faultwatch_models.engine.building.program import program_of
from faultwatch_models.engine.building.simplify import simplify
from faultwatch_models.engine.building.translate import translate
from faultwatch_models.engine.forest import Forest
from faultwatch_models.engine.leaves.expansion import expand
from faultwatch_models.schema.gates import rewrite
from tests.models.trees.building import only_tree, tangle, truth_table
from tests.models.trees.outside import DATA, expected

MIXED = ("and", "or", "atleast", "not", "xor")
SIZE = 10_000


def shuffled(model, seed):
    rng = random.Random(seed)

    def shuffle(each):
        return (
            each if isinstance(each, str) else each.over(tuple(rng.sample(each.operands, len(each.operands))))
        )

    return model.model_copy(update={"gates": {name: rewrite(g, shuffle) for name, g in model.gates.items()}})


@pytest.mark.long
@pytest.mark.parametrize(("name", "entry"), expected("aralia", lambda _, entry: entry.get("probability")))
def test_aralia_in_any_argument_order(name, entry):
    tree = compile_model(shuffled(load(DATA / f"aralia/{name}.xml"), name)).trees[entry["top"]]
    assert tree.exact and f"{tree.probability():.5e}" == f"{entry['probability']:.5e}"
    if "cut_sets" in entry:
        sets = tree.cut_sets().to_json(1)
        assert (sets["count"], sets["by_order"]) == (entry["cut_sets"], entry["cut_sets_by_order"])


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "entry"), expected("aralia", lambda name, _: name in ("das9601", "edfpa14q"))
)
def test_aralia_bounds_hold_the_exact_figure(name, entry):
    tree = compile_model(load(DATA / f"aralia/{name}.xml"), budget=Budget(nodes=20_000)).trees[entry["top"]]
    lower, upper = tree.bounds()
    assert not tree.exact and 0.25 * upper < lower < entry["probability"] * 1.00001 < upper * 1.00002


@pytest.mark.parametrize(("name", "entry"), expected("aralia", lambda name, _: name == "das9601"))
def test_importance_under_not_is_what_forcing_the_event_gives(name, entry):
    tree = compile_model(load(DATA / f"aralia/{name}.xml")).trees[entry["top"]]
    result = tree.quantify()
    forced = [tree.probability({event: 1.0}) / result.probability for event in tree.events]
    assert result.raw.tolist() == approx(forced, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(12))
def test_every_order_gives_the_truth_table(seed):
    document = tangle(seed, events=10, connectives=MIXED[: 3 + seed % 3])
    expansion = expand(Model.model_validate(document))
    translation = translate(expansion, ["top"])
    (graph, modules), (states, table) = simplify(translation.graph), truth_table(document, translation.events)
    for order in orders(graph, modules):
        builder = Builder(program_of(graph, order))
        while not builder.done:
            builder.advance(50)
        assert (Forest(expansion, translation, builder.diagram(graph)).sweep(states)[:, 0] == table).all()


def bounded_tangles(connectives):
    documents = (tangle(seed, events=12, gates=40, connectives=connectives) for seed in range(12))
    trees = [(each, only_tree(each, budget=Budget(nodes=120))) for each in documents]
    bounded = [(document, tree) for document, tree in trees if not tree.exact]
    assert len(bounded) >= 5
    return bounded


@pytest.mark.parametrize("connectives", [MIXED[:3], MIXED], ids=["coherent", "with not"])
def test_bounds_hold_in_every_state(connectives):
    for document, tree in bounded_tangles(connectives):
        states, table = truth_table(document, tree.events)
        assert (tree.sweep(states) >= table).all()
        for seed in range(20):
            p = np.random.default_rng(seed).choice([0, 0.01, 0.5, 1], len(tree.events))
            lower, upper = tree.bounds(dict(zip(tree.events, p, strict=True)))
            assert lower - 1e-12 <= np.where(states, p, 1 - p).prod(axis=1) @ table <= upper + 1e-12


def test_a_bounded_tree_says_so_and_is_never_wrong_about_now():
    for document, tree in bounded_tangles(MIXED[:3]):
        exact = only_tree(document)
        for seed in range(8):
            true = random.Random(seed).sample(tree.events, seed)
            ours, right = (
                assess(each, Scenario(probabilities=dict.fromkeys(true, 1.0))) for each in (tree, exact)
            )
            assert (ours.occurred, ours.margin.single_points_of_failure) == (
                right.occurred,
                right.margin.single_points_of_failure,
            )
            assert ours.margin.failures_to_outage <= right.margin.failures_to_outage
            assert exact.margin(set(true) - set(tree.repairs(true))).failures_to_outage > 0
        figures, sets = assess(tree).to_json(), tree.cut_sets()
        assert not figures["exact"] and "outgrew its budget" in figures["notes"][0]
        assert (figures["lower_bound"], figures["probability"]) == tree.bounds()
        assert sets.count is None and set(sets.likeliest(5)) <= set(exact.cut_sets().likeliest(10_000))


def test_with_no_time_at_all_the_bounds_are_zero_and_one():
    tree = only_tree(tangle(1, events=200, gates=400), budget=Budget(nodes=1000, seconds=1e-9))
    assert tree.bounds() == (0, 1) and assess(tree).to_json()["exact"] is False


def large(gates, p=1e-5):
    events = {f"e{index}": {"probability": p} for index in range(SIZE)}
    [tree] = compile_model(Model.model_validate({"events": events, "gates": gates})).trees.values()
    return tree


@pytest.mark.long
def test_ten_thousand_deep():
    gates = {f"g{i}": {"and" if i % 2 else "or": [f"e{i}", f"g{i - 1}"]} for i in range(1, SIZE)}
    tree, p = large(gates | {"g0": "e0"}, 0.3), 0.3
    for index in range(1, SIZE):
        p = 0.3 * p if index % 2 else 0.3 + 0.7 * p
    assert assess(tree).probability == approx(p) and tree.cut_sets().to_json(3)["count"] == SIZE // 2


@pytest.mark.parametrize("need", [1, 3])
def test_ten_thousand_wide(need):
    tree = large({"top": {"atleast": need, "of": [f"e{index}" for index in range(SIZE)]}})
    assert assess(tree).probability == approx(binom.sf(need - 1, SIZE, 1e-5), rel=1e-9)
    assert tree.margin().failures_to_outage == need


def test_a_vote_too_large_to_write_out_gets_bounds():
    names = [f"e{index}" for index in range(200)]
    document = {
        "events": {n: {"probability": 0.02} for n in names},
        "gates": {"top": {"atleast": 100, "of": names}},
    }
    lower, upper = only_tree(document, budget=Budget(nodes=5000, seconds=1)).bounds()
    assert lower <= binom.sf(99, 200, 0.02) <= upper < 0.01


def test_many_services_on_shared_hosts_have_a_tight_upper_bound_live_too():
    rng, hosts = random.Random(0), [f"h{index}" for index in range(40)]
    document = {
        "events": {host: {"probability": 1e-3} for host in hosts},
        "gates": {"top": {"or": [{"and": rng.sample(hosts, 3)} for _ in range(60)]}},
    }
    exact, tree = only_tree(document), only_tree(document, budget=Budget(nodes=12_000))
    assert exact.exact and not tree.exact
    for down in ({}, {"h0": 1.0}, {"h1": 1.0, "h2": 1.0}):
        lower, upper = tree.bounds(down)
        assert lower <= exact.probability(down) * (1 + 1e-12) and 1 <= upper / exact.probability(down) < 1.01
        assert tree.margin(down) == exact.margin(down)
