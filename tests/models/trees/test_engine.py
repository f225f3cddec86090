import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from faultwatch_models import InputError, compile_model, load
from faultwatch_models.engine.jit import Kernel, loading_kernels
from tests.models import brute_force
from tests.models.trees.building import only_tree

SIZED = Kernel.for_steps


@pytest.mark.parametrize(
    ("event", "birnbaum", "raw"),
    [
        ("e5", 0.999449, 1072.806),
        ("e7", 0.999078, 1072.806),
        ("e8", 0.999168, 1072.806),
        ("e16", 0.0205791, 23.0546),
        ("e18", 0.0205791, 23.0546),
        ("e19", 0.0209775, 23.0546),
        ("e24", 0.0209775, 23.0546),
    ],
)
def test_mail_importances(event, birnbaum, raw):
    tree = compile_model(load("example:mail")).trees["mx1"]
    result, index = tree.quantify(), tree.events.index(event)
    assert result.birnbaum[index] == approx(birnbaum, rel=3e-6)
    assert result.raw[index] == approx(raw, rel=3e-6)


@pytest.mark.parametrize(
    ("example", "forced", "expected"),
    [
        ("mail", {}, 9.321353e-4),
        ("mail", {"e19": 1.0}, 2.149004e-2),
        ("train", {}, 0.047),
        ("generator", {}, 6.9e-4),
    ],
)
def test_example_probabilities(example, forced, expected):
    [tree] = compile_model(load(f"example:{example}")).trees.values()
    assert tree.quantify(forced).probability == approx(expected, rel=2e-7)


@settings(max_examples=80)
@given(model=brute_force.random_models())
def test_probability_and_importances_agree_with_the_truth_table(both_kernels, model):
    top, result = model["trees"]["top"]["top"], only_tree(model).quantify()
    p = brute_force.probability(model, top)
    assert result.probability == approx(p, rel=1e-11, abs=0)
    for index, event in enumerate(result.events):
        p1, p0 = (brute_force.probability(model, top, {event: value}) for value in (1.0, 0.0))
        assert result.birnbaum[index] == approx(p1 - p0, abs=1e-12 * max(p1, p0))
        if p:
            assert result.raw[index] == approx(p1 / p, rel=1e-10, abs=0)
            assert result.rrw[index] == approx(p / p0 if p0 else math.inf, rel=1e-10, abs=0)
            assert result.fussell_vesely[index] == approx(1 - p0 / p, rel=1e-9, abs=1e-11)


@pytest.mark.long
@settings(max_examples=80)
@given(model=brute_force.random_models(), data=st.data())
def test_margin_agrees_with_the_truth_table(both_kernels, model, data):
    top = model["trees"]["top"]["top"]
    true = data.draw(st.sets(st.sampled_from(sorted(model["events"]))))
    margin = only_tree(model).margin(true)
    assert margin.failures_to_outage == brute_force.failures_to_outage(model, top, true)
    alone = [event for event in sorted(model["events"]) if brute_force.holds(model, top, true | {event})]
    assert list(margin.single_points_of_failure) == ([] if brute_force.holds(model, top, true) else alone)


def test_a_tiny_probability_under_not_keeps_its_digits():
    events = {name: {"probability": 1e-7} for name in "ab"}
    tree = only_tree({"events": events, "gates": {"top": {"not": {"or": [{"not": "a"}, {"not": "b"}]}}}})
    assert tree.quantify().probability == approx(1e-14, rel=1e-12, abs=0)


def test_rrw_of_an_event_in_nearly_every_cut_set_does_not_cancel():
    events = {"a": {"probability": 0.1}, "b": {"probability": 0.1}, "rare": {"probability": 1e-20}}
    result = only_tree({"events": events, "gates": {"top": {"or": ["rare", {"and": ["a", "b"]}]}}}).quantify()
    assert result.rrw[result.events.index("a")] == approx(1e18, rel=1e-9)


def test_rrw_of_an_event_in_every_cut_set_is_unbounded():
    result = compile_model(load("example:generator")).trees["no_power"].quantify()
    assert result.rrw[result.events.index("G")] == math.inf


@pytest.mark.parametrize(
    ("probabilities", "message"),
    [
        ({"e91": 1.0}, "unknown event 'e91'"),
        ({"e19": 1.5}, "between 0 and 1"),
        ({"e19": math.nan}, "not a probability"),
    ],
)
def test_bad_probabilities_are_refused(probabilities, message):
    with pytest.raises(InputError, match=message):
        compile_model(load("example:mail")).trees["mx1"].quantify(probabilities)


@pytest.mark.long
@settings(max_examples=80)
@given(model=brute_force.random_models(), data=st.data())
def test_repairs_are_the_fewest_that_end_the_outage(both_kernels, model, data):
    top, tree = model["trees"]["top"]["top"], only_tree(model)
    true = data.draw(st.sets(st.sampled_from(sorted(model["events"]))))
    subsets = (set(each) for size in range(len(true) + 1) for each in combinations(true, size))
    enough = [each for each in subsets if not brute_force.holds(model, top, true - each)]
    repairs = tree.repairs(true)
    assert (set(repairs) in enough and len(repairs) == len(enough[0])) if enough else repairs is None


@settings(max_examples=30)
@given(model=brute_force.random_models(), count=st.sampled_from([0, 3, 37]))
def test_a_batch_gives_what_its_rows_give_one_by_one(both_kernels, model, count):
    tree = only_tree(model)
    rows = np.random.default_rng(count).choice([0, 1e-12, 0.01, 0.5, 1], (count, len(tree.events)))
    singly = [tree.quantify(dict(zip(tree.events, row, strict=True))) for row in rows]
    probabilities, birnbaum = tree.sweep_birnbaum(rows)
    for found in (tree.sweep(rows), probabilities):
        assert found.tolist() == approx([each.probability for each in singly], rel=1e-12, abs=0)
    assert birnbaum.tolist() == [each.birnbaum.tolist() for each in singly]


def test_a_batch_of_bad_numbers_is_refused():
    tree = compile_model(load("example:train")).trees["stranded"]
    for rows in (np.zeros((2, 2)), np.full((2, 3), np.nan), np.full((2, 3), 1.5)):
        with pytest.raises(ValueError, match=r"rows of 3|between 0 and 1"):
            tree.sweep(rows)


def test_a_compiled_model_survives_pickling():
    compiled = compile_model(load("example:mail-full"))
    compiled.trees["mx1"].cut_sets()
    tree = pickle.loads(pickle.dumps(compiled)).trees["mx1"]
    assert (tree.probability(), tree.cut_sets().count) == (compiled.trees["mx1"].probability(), 32)


def test_other_threads_do_not_wait_while_kernels_load(monkeypatch):
    monkeypatch.setattr(Kernel, "for_steps", SIZED)
    monkeypatch.setattr(Kernel, "_interpreted_steps", 10**9)
    kernel = Kernel(abs)
    with loading_kernels(), ThreadPoolExecutor(1) as other:
        assert kernel.for_steps(10) == kernel._load
        assert all(other.submit(kernel.for_steps, 1000).result() == kernel._interpret for _ in range(50))
    assert kernel.for_steps(10) == kernel._load
