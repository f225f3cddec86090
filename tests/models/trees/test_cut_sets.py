import json
from collections import Counter
from itertools import combinations
from math import comb, prod

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from faultwatch_models import compile_model, load
from faultwatch_models.analyses.fault_trees.study import Study
from faultwatch_models.engine.cut_sets.approximations import Approximation
from tests.models import brute_force
from tests.models.trees.building import only_tree
from tests.programs import faultwatch

COHERENT = ("and", "or", "atleast")


def example(name, **options):
    [tree] = compile_model(load(f"example:{name}")).trees.values()
    return Study(**options).of(tree)


def minimal_sets(model, true=frozenset()):
    free, found = sorted(model["events"].keys() - true), []
    for events in (each for size in range(len(free) + 1) for each in combinations(free, size)):
        causes = brute_force.holds(model, model["trees"]["top"]["top"], true | set(events))
        if causes and not any(set(known) <= set(events) for known in found):
            found.append(events)
    return {events: prod(model["events"][event]["probability"] for event in events) for events in found}


@settings(max_examples=100)
@given(model=brute_force.random_models() | brute_force.random_models(COHERENT), data=st.data())
def test_cut_sets_and_their_limits_agree_with_the_truth_table(both_kernels, model, data):
    true = data.draw(st.sets(st.sampled_from(sorted(model["events"])), max_size=2))
    sets, family = minimal_sets(model, true), only_tree(model).cut_sets(true)
    assert family.count == len(sets)
    assert dict(family.likeliest(1000)) == approx(sets, rel=1e-12, abs=0)
    order, least = data.draw(st.none() | st.integers(1, 3)), data.draw(st.sampled_from([0, 3e-7, 0.0321]))
    within = {events: p for events, p in sets.items() if len(events) <= (order or 99) and p >= least}
    assert family.by_order(order, least) == Counter(map(len, within))
    listed = [each.probability for each in family.likeliest(3, order, least)]
    assert listed == approx(sorted(within.values(), reverse=True)[:3], rel=1e-8, abs=0)


@settings(max_examples=40)
@given(model=brute_force.random_models(COHERENT), method=st.sampled_from(Approximation))
def test_approximations_and_their_importances_follow_their_definitions(model, method):
    def figure(forced):
        p = {name: event["probability"] for name, event in model["events"].items()} | forced
        terms = [prod(p[event] for event in events) for events in minimal_sets(model)]
        return sum(terms) if method == "rare-event" else 1 - prod(1 - term for term in terms)

    result = Study(approximation=method).of(only_tree(model))
    assert result["probability"] == approx(figure({}), rel=1e-6, abs=1e-15)
    assert (result["exact"], result["approximation"], result["lower_bound"]) == (False, method, None)
    for event, row in result["importance"].items():
        assert row["birnbaum"] == approx(figure({event: 1}) - figure({event: 0}), rel=1e-6, abs=1e-9)


def test_the_papers_rare_event_figures():
    mail = example("mail", approximation=Approximation.RARE_EVENT, by_component=True)
    assert mail["probability"] == approx(9.332609e-4, rel=1e-7)
    printed = {"e5": (1072.10, 1.69), "e8": (1072.40, 1.12), "e16": (23.51, 1.02), "e19": (23.08, 1.82)}
    for event, figures in (printed | {"e7": (1072.50, 1.01)}).items():
        assert (mail["importance"][event]["raw"], mail["importance"][event]["rrw"]) == approx(
            figures, abs=0.006
        )
    router, mta = (mail["component_importance"][name] for name in ("router", "mta1"))
    assert (router["fussell_vesely"], mta["fussell_vesely"]) == approx((0.515, 0.474), abs=5e-4)
    assert (router["raw"], router["rrw"]) == approx((1072.40, 1.69), abs=0.006)


def test_a_components_share_forces_all_its_events_false():
    rest = 1 - (1 - 3.81e-4) * (1 - 1e-4) * (1 - 1e-5)
    share = example("mail", by_component=True)["component_importance"]["mta1"]["fussell_vesely"]
    assert share == approx(1 - rest / 9.321353e-4, rel=1e-6)


def test_the_worked_examples():
    full = example("mail-full", cut_sets=0)["cut_sets"]
    assert (full["count"], full["by_order"]) == (32, [7, 25])
    assert example("train", cut_sets=1)["cut_sets"]["top"] == [
        {"events": ["direct", "late"], "probability": 0.03}
    ]
    assert [each["events"] for each in example("generator", cut_sets=9)["cut_sets"]["top"]] == [
        ["B", "G"],
        ["G", "S"],
    ]


def test_a_house_event_leaves_the_cut_sets_and_an_impossible_event_stays():
    tree = only_tree("""
        events: {on: {house: true}, off: {house: false}, never: {probability: 0}, a: , b: }
        gates: {top: {or: [{and: [on, a]}, {and: [off, b]}, never]}}""")
    assert [each.events for each in tree.cut_sets().likeliest(9)] == [("a",), ("never",)]
    assert tree.margin().single_points_of_failure == ("a", "never")
    assert tree.cut_sets(["off"]).count == 3


def test_counts_beyond_64_bits_are_exact():
    names = [f"e{index}" for index in range(90)]
    family = only_tree(
        {"events": dict.fromkeys(names), "gates": {"top": {"atleast": 45, "of": names}}}
    ).cut_sets()
    assert family.by_order() == {45: comb(90, 45)} and len(family.likeliest(5)) == 5


def test_screening_lists_the_sets_that_share_a_tag():
    [finding] = example("mail-full", screen=True)["screening"]
    assert (finding["tag"], finding["value"], finding["count"]) == ("vendor", "acme", 25)
    assert finding["top"][0]["events"] == ["e19", "e24"]
    tree = only_tree("""
        events: {a: , b: , c: , d: }
        gates: {top: {or: [d, {atleast: 2, of: [a, b, c]}]}}
        components: {a: &r1 {tags: {rack: r1}}, b: *r1, c: {tags: {rack: r2}}, d: *r1}""")
    [finding] = Study(screen=True).of(tree)["screening"]
    assert (finding["count"], [each["events"] for each in finding["top"]]) == (1, [["a", "b"]])


def test_analyze_gives_the_live_cut_sets_as_json():
    printed = faultwatch("analyze", "example:mail", "--set", "mta1=down", "--cut-sets", "1", "--json").stdout
    sets = json.loads(printed)["trees"]["mx1"]["cut_sets"]
    assert (sets["count"], sets["top"]) == (5, [{"events": ["e24"], "probability": 0.02}])


@pytest.mark.parametrize(
    ("flags", "code", "texts"),
    [
        (
            "--approximation mcub --max-order 1 --by-component --screen --samples 50",
            0,
            ["mcub approximation", "7 within the limits", "router", "vendor=acme", "95% quantile"],
        ),
        ("--min-probability 5", 2, ["between 0 and 1"]),
    ],
)
def test_analyze_prints_what_is_asked_for(flags, code, texts):
    result = faultwatch("analyze", "example:mail-full", *flags.split())
    assert result.returncode == code and all(text in result.stdout + result.stderr for text in texts)


@pytest.mark.parametrize("chances", [(0.999, 0.998, 0.5), (1 - 1e-9, 0.999, 0.9), (1.0, 0.999, 0.1)])
def test_the_upper_bound_keeps_its_digits_with_sets_that_are_nearly_certain(chances):
    events = {name: {"probability": p} for name, p in zip("abc", chances, strict=True)}
    tree = only_tree({"events": events, "gates": {"top": {"or": list(events)}}})
    birnbaum = Study(approximation=Approximation.MCUB).of(tree)["importance"]["c"]["birnbaum"]
    assert birnbaum == approx((1 - chances[0]) * (1 - chances[1]), rel=1e-8, abs=1e-19)
