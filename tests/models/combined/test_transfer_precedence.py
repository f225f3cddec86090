"""Across transfers, written numbers beat a guess, and a guess beats the default."""

from itertools import permutations

import pytest
from pytest import approx

from faultwatch_models import Model, compile_model, loads

DEFAULT, GUESS, WRITTEN = "{}", "{probability: 0.3, guess: true, error_factor: 10}", "{availability: 95%}"


def _chain(*definitions, extras=()):
    """Models that each define r and transfer to the next. Only the last has r in its own gate."""
    models = []
    for index, definition in enumerate(definitions):
        below = "r" if index == len(definitions) - 1 else f"{{transfer: m{index + 1}/t}}"
        extra = extras[index] if extras else ""
        text = f"name: m{index}\nevents: {{r: {definition}}}\ngates: {{t: {{or: [{below}]}}}}\n{extra}"
        models.append(Model.model_validate(loads(text).to_json()))
    return compile_model(models[0], {model.name: model for model in models}).trees["t"]


def test_naming_an_event_does_not_erase_its_numbers():
    net = loads("""
        name: net
        events: {r1: {availability: 95%}, r2: {availability: 95%}}
        gates: {net: {and: [r1, r2]}}""")
    app = loads("""
        events: {r1: {}, main: {probability: 0.001}}
        gates: {out: {or: [{transfer: net/net}, {and: [main, r1]}]}}""")
    assert compile_model(app, {"net": net}).trees["out"].probability() == approx(0.05 * (1 - 0.95 * 0.999))


@pytest.mark.parametrize("definitions", list(permutations([DEFAULT, GUESS, WRITTEN])))
def test_written_numbers_win_at_any_depth(definitions):
    tree = _chain(*definitions)
    event = tree.model.events["r"]
    assert (tree.probability(), event.guessed, event.error_factor) == (approx(0.05), False, None)


def test_a_guess_beats_the_default_and_the_nearest_wins_among_equals():
    guessed = _chain(DEFAULT, DEFAULT, GUESS)
    assert (guessed.probability(), guessed.model.events["r"].guessed) == (0.3, True)
    assert _chain(DEFAULT, "{probability: 0.2}", WRITTEN).probability() == 0.2


def test_numbers_keep_their_own_parameters():
    extras = ["parameters: {p: 0.9}", "parameters: {p: 0.25}"]
    assert _chain(DEFAULT, "{expression: p}", extras=extras).probability() == 0.25


@pytest.mark.parametrize("order", [list, reversed])
def test_every_other_key_that_is_written_is_kept(order):
    settings = "{learn: false, prior_weight: 7, error_factor: 3, kind: undeveloped, description: Router}"
    extras = [
        "components: {r: {group: g, tags: {rack: r1}}}",
        "components: {r: {quorum: 2, tags: {site: s}}}",
    ]
    model = _chain(*order([settings, "{mtbf: 10d, mttr: 5h}"]), extras=list(order(extras))).model
    event, component = model.events["r"], model.components["r"]
    assert (event.mtbf, event.mttr, event.learn, event.prior_weight) == (864000, 18000, False, 7)
    assert (event.error_factor, event.kind, event.description) == (3, "undeveloped", "Router")
    assert (component.group, component.quorum, component.tags) == ("g", 2, {"rack": "r1", "site": "s"})


def test_a_member_of_a_block_keeps_rates_when_it_is_given_a_probability():
    net = loads("name: net\nevents: {r: {availability: 95%}, x: {}}\ngates: {t: {or: [x]}}")
    app = loads("""
        events: {r: {}, block: {markov: b}}
        gates: {t: {or: [block]}, u: {transfer: net/t}}
        markov_blocks:
          b:
            states: {ok: {down: []}, dead: {down: [r], failed: true}}
            transitions: [{from: ok, to: dead, fails: r}, {from: dead, to: ok, repairs: r}]""")
    assert compile_model(app, {"net": net}).trees["t"].probability() == approx(0.05)
