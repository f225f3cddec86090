"""The quick ways from a stored document to a compiled model give what the plain way gives."""

import json
import pickle
from pathlib import Path
from random import Random

import numpy as np
import pytest

from faultwatch.live.models import diagrams
from faultwatch.live.models.compiler import stored_form
from faultwatch.live.models.diagrams import from_entry, is_entry_of, to_entry
from faultwatch.live.models.documents import model_of
from faultwatch_models import Model, Scenario, assess, compile_model, load, loads
from faultwatch_models.engine.building.race import Budget
from tests.models.combined.mixed_models import random_condition, random_model

EXAMPLES = sorted(Path("models/faultwatch_models").rglob("examples/*.yaml"))
PAIR = "events: {a: {}, b: {}}\ngates: {top: {and: [a, b]}}\n"
AWKWARD = """
events:
  a: {mtbf: 3d, mttr: 1h, when: degraded, component: é, prior_weight: 2, guess: true, description: "ü\\n"}
  b: {availability: 99.9%, kind: undeveloped, learn: false}
  c: {house: false}
  d: {probability: 0, error_factor: 3}
  e: {}
  f: {exponential: {mttf: 1000h}}
gates:
  alias: a
  one: {or: [a, {and: [b, {not: c}]}, {atleast: 2, of: [d, e, f]}], description: text}
  same: {or: [a, {and: [b, {not: c}]}, {atleast: 2, of: [d, e, f]}], description: text}
  two: {xor: [{inhibit: a, condition: b}, {priority_and: [d, e]}, {constant: true}]}
components:
  e: {needs: {min_up: majority, of: [b, d, f]}, tags: {zone: z}, quorum: 2, group: g}
"""


def _nested(depth):
    gate = "a"
    for _ in range(depth):
        gate = {"or": ["b", gate]}
    return Model.model_validate({"events": {"a": {}, "b": {}}, "gates": {"top": gate}})


def _assert_read_alike(model):
    document = stored_form(model).document
    quick, plain = model_of(document), Model.model_validate(json.loads(document))
    assert quick == plain
    assert repr(quick) == repr(plain)
    assert stored_form(quick).document == document
    for section in ("events", "gates", "components"):
        for ours, theirs in zip(*(getattr(each, section).values() for each in (quick, plain)), strict=True):
            assert isinstance(ours, str) or ours.model_fields_set == theirs.model_fields_set
    return quick


def test_a_document_is_read_as_pydantic_reads_it():
    assert len(EXAMPLES) > 3
    for model in (loads(AWKWARD), Model(), *map(load, EXAMPLES)):
        assert pickle.loads(pickle.dumps(_assert_read_alike(model))) == model
    _assert_read_alike(_nested(105))


def test_a_document_that_is_not_in_stored_form_is_validated():
    assert model_of('{"events": {"a": {"mtbf": "1d", "mttr": 60}}}').events["a"].rates == (1 / 86400, 1 / 60)
    with pytest.raises(ValueError, match="colour"):
        model_of('{"events": {"a": {"colour": "red"}}}')


def test_models_share_what_they_have_in_common_and_a_copy_changes_no_other():
    first, second = (model_of(stored_form(loads(AWKWARD, name=name)).document) for name in "xy")
    assert first is model_of(stored_form(first).document)
    assert first.gates["one"] is second.gates["one"] is not first.gates["same"]
    assert first.components["e"] is second.components["e"]
    first.events["e"].model_copy(update={"probability": 0.5})
    assert (second.events["e"].probability, second.events["e"].model_fields_set) == (None, set())


def _assert_restored_alike(models, scenarios):
    documents = [stored_form(model).document for model in models]
    plain = compile_model(models[0], {each.name: each for each in models[1:]})
    entry = to_entry(plain, documents, models[0])
    assert is_entry_of(entry, documents)
    own, *others = map(model_of, documents)
    restored = from_entry(entry, own, {each.name: each for each in others})
    assert (restored.model, restored.origins, restored.imported) == (
        plain.model,
        plain.origins,
        plain.imported,
    )
    assert list(restored.trees) == list(plain.trees)
    for ours, theirs in zip(restored.trees.values(), plain.trees.values(), strict=True):
        assert (ours.events, ours.forest.coherent) == (theirs.events, theirs.forest.coherent)
        for first, second in zip(ours.forest.diagram.arrays, theirs.forest.diagram.arrays, strict=True):
            np.testing.assert_array_equal(first, second, strict=True)
        for scenario in scenarios:
            assert assess(ours, scenario).to_json() == assess(theirs, scenario).to_json()


def test_a_model_from_its_entry_gives_the_very_figures_of_one_that_is_compiled():
    _assert_restored_alike([loads(AWKWARD)], [Scenario()])
    checked = 0
    for seed in range(150):
        rng = Random(seed)
        mixed = random_model(rng, coherent=seed % 2 == 0)
        models = [_assert_read_alike(Model.model_validate(each)) for each in (mixed.near, mixed.far)]
        scenarios = [Scenario({name: random_condition(rng) for name in mixed.components}) for _ in range(2)]
        if not any(each.networks or each.markov_blocks for each in models):
            _assert_restored_alike(models, [Scenario(), *scenarios])
            checked += 1
    assert checked > 30


def test_a_member_of_a_group_that_no_gate_names_stays_unnamed():
    model = loads(
        "events: {down: {component: a, probability: 0.1}, b: {probability: 0.1},\n"
        "  slow: {component: a, when: degraded, probability: 0.3}}\n"
        "common_cause: {g: {members: [slow, b], beta: 0.2}}\ngates: {top: {and: [down, b]}}"
    )
    _assert_restored_alike([model], [Scenario()])


def test_an_entry_is_trusted_only_whole_and_for_its_own_documents_and_code(monkeypatch):
    documents = [stored_form(loads(PAIR)).document, "{}"]
    entry = to_entry(compile_model(loads(PAIR)), documents)
    assert is_entry_of(entry, documents)
    for index in range(len(entry)):
        assert not is_entry_of(entry[:index], documents)
        assert not is_entry_of(f"{entry[:index]}é{entry[index + 1 :]}", documents)
    for other in (documents[:1], [documents[0], "{ }"], documents[::-1], ["".join(documents)]):
        assert not is_entry_of(entry, other)
    monkeypatch.setattr(diagrams, "_CODE", b"another version")
    assert not is_entry_of(entry, documents)


def test_a_change_to_any_file_of_the_library_is_another_version(monkeypatch, tmp_path):
    monkeypatch.setattr(diagrams.faultwatch_models, "__file__", str(tmp_path / "__init__.py"))
    assert diagrams._code_digest() != diagrams._code_digest()
    (tmp_path / "engine").mkdir()
    (tmp_path / "engine/exact.py").write_text("one")
    before = diagrams._code_digest()
    assert diagrams._code_digest() == before
    (tmp_path / "engine/exact.py").write_text("two")
    assert diagrams._code_digest() != before


def test_bounds_huge_diagrams_and_other_kinds_of_analysis_have_no_entry(monkeypatch):
    events = {f"e{number}": {} for number in range(30)}
    vote = Model.model_validate({"events": events, "gates": {"top": {"atleast": 15, "of": list(events)}}})
    bounded = compile_model(vote, budget=Budget(nodes=20))
    assert not bounded.trees["top"].exact
    assert to_entry(bounded, []) is None
    attacked = loads("events: {a: {cost: 1}}\ngates: {top: {or: [a]}}\nattack_trees: {theft: {top: top}}")
    assert to_entry(compile_model(attacked), []) is None
    assert to_entry(compile_model(vote), [])
    monkeypatch.setattr(diagrams, "_MAX_NODES", 100)
    assert to_entry(compile_model(vote), []) is None


@pytest.mark.parametrize(
    ("text", "is_as_written"),
    [
        (PAIR, True),
        (PAIR + "common_cause: {both: {members: [a, b], beta: 0.1}}", False),
        ("events: {a: {}, b: {}}\ngates: {top: {priority_and: [a, b]}}", False),
        ("events: {a: {}, b: {exponential: {mttf: 1000h}}}\ngates: {top: {and: [a, b]}}", False),
        ("events: {a: {}, b: {component: a, when: degraded}}\ngates: {top: {or: [a, b]}}", False),
    ],
)
def test_a_model_is_expanded_again_only_if_that_changes_it(text, is_as_written):
    model = loads(text)
    _assert_restored_alike([model], [Scenario()])
    restored = from_entry(to_entry(compile_model(model), [], model), model, {})
    assert (restored.model is model) == is_as_written
