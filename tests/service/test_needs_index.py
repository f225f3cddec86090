"""The graph of the stored models' needs, whatever was asked of the index before."""

from random import Random

import pytest

from faultwatch.live.models.compiler import stored_form
from faultwatch.live.models.needs import NeedsIndex
from faultwatch_models import Model
from faultwatch_models.schema.gates import formulas, formulas_in
from faultwatch_models.schema.needs import Prior, Ref, graph_of
from tests.models.combined.mixed_models import random_model

NAMES = list("abcde")


def _model(name, events, **sections):
    return Model.model_validate(
        {"name": name, "events": events, "gates": {"top": {"or": list(events)}}} | sections
    )


def test_the_graph_is_that_of_the_models_as_they_are_after_any_changes():
    rng, index, models = Random(0), NeedsIndex(), {}
    for _ in range(150):
        name = rng.choice("xyz")
        events = {
            each: {"probability": rng.choice([0.1, 0.2]), "guess": rng.random() < 0.5} for each in NAMES
        }
        components = {each: {"needs": rng.choices(NAMES, k=2)} for each in rng.sample(NAMES, 2)}
        if rng.random() < 0.2:
            models.pop(name, None)
        elif rng.random() < 0.7:
            models[name] = _model(name, events, components=components)
        ordered = [models[each] for each in sorted(models)]
        expected = graph_of(ordered[0], ordered[1:]) if ordered else {}
        assert index.graph({each.name: stored_form(each) for each in ordered}) == expected


def test_a_prior_is_the_first_that_is_no_guess_less_what_its_group_shares():
    guessed = _model(
        "m1",
        {name: {"probability": 0.5, "guess": True} for name in "abc"},
        components={"a": {"needs": ["b", "c"]}},
    )
    grouped = _model(
        "m2",
        {"a": {"probability": 0.1}, "b": {"probability": 0.2}, "c": {"probability": 0.3, "guess": True}},
        common_cause={"g": {"members": ["a", "b"], "beta": 0.25}},
    )
    graph = graph_of(guessed, [grouped, _model("m3", {"a": {"probability": 0.4}})])
    assert graph[Ref("a")].prior == (pytest.approx(0.075), "m2/g", 0.025)
    assert graph[Ref("b")].prior == (pytest.approx(0.175), "m2/g", 0.025)
    assert graph[Ref("c")].prior == Prior(0.5)


def test_both_walks_find_the_same_formulas_in_the_same_order():
    for seed in range(50):
        gates = Model.model_validate(random_model(Random(seed), coherent=False).near).gates.values()
        assert formulas_in(gates) == [each for gate in gates for each, _ in formulas(gate)]
