"""Cut sets in states that settle a whole module."""

import pytest

from faultwatch_models import Scenario, assess, compile_model, load, loads
from faultwatch_models.analyses.event_trees.analysis import EventTreeAnalysis
from faultwatch_models.engine.cut_sets.screening import screen

TEXT = """
events: {a: , b: , c: , d: , e: , f: }
gates:
  top: {and: [{or: [b, f, c]}, {or: [d, {and: [b, f]}, {and: [a, e]}]}]}
components: {b: {tags: {rack: r1}}, f: {tags: {rack: r1}}}
"""
BOTH_DOWN = {"a": "down", "e": "down"}


def _cut_sets(tree, settings):
    return tree.cut_sets(assess(tree, Scenario.parse(tree.model, settings)).state)


def test_a_module_that_is_true_leaves_only_minimal_sets():
    tree = compile_model(loads(TEXT)).trees["top"]
    found = _cut_sets(tree, BOTH_DOWN)
    assert [each.events for each in found.likeliest(9)] == [("b",), ("c",), ("f",)]
    assert (found.count, found.by_order(), found.by_order(min_probability=1e-12)) == (3, {1: 3}, {1: 3})
    assert screen(found) == []
    assert screen(tree.cut_sets())[0]["count"] == 1


@pytest.mark.parametrize(("switch", "expected"), [("true", 3), ("false", 4)])
def test_a_module_of_house_events_is_settled_either_way(switch, expected):
    text = TEXT.replace("a: ,", f"a: {{house: {switch}}},").replace("e: ,", "e: {house: true},")
    assert compile_model(loads(text)).trees["top"].cut_sets().count == expected


def test_a_top_that_is_true_has_only_the_empty_set():
    trees = compile_model(load("example:mail-full")).trees.values()
    found = [_cut_sets(tree, {"mta1": "down", "mta2": "down"}) for tree in trees]
    true = [each for each in found if each.by_order().get(0)]
    assert true
    assert [each.count for each in true] == [1] * len(true)


def test_an_end_state_has_only_minimal_sets():
    model = loads(
        TEXT
        + """event_trees:
  surge:
    initiator: {frequency: 1}
    branches: {guard: {fails: {when: top, then: lost}, holds: fine}}
    end_states: {lost: {}, fine: {}}
"""
    )
    result = EventTreeAnalysis(model, "surge").assess(Scenario.parse(model, BOTH_DOWN)).to_json()
    assert result["end_states"]["lost"]["cut_sets"]["count"] == 3
