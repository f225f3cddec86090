"""A tree's witness: the record, what is learned from it, and explanations against enumeration."""

import json
import random
from dataclasses import replace
from itertools import product
from math import exp, prod
from typing import NamedTuple

import pytest

from faultwatch_models import Condition, InputError, Scenario, Status, assess, compile_model, loads
from faultwatch_models.engine.dependence import Shock, Shocks
from faultwatch_models.forecast import Situation, forecast
from faultwatch_models.inventory import Inventory, build_model, observations, remember
from faultwatch_models.risk.witness import UnexplainedRates, WitnessEvidence
from faultwatch_models.status.timeline import Span
from faultwatch_models.witness.explanations import explanations
from faultwatch_models.witness.learning import unexplained_rates
from faultwatch_models.witness.record import witness_record
from faultwatch_models.witness.suggestions import suggestions

DAY = 86400.0
UP, DOWN = Condition(Status.UP), Condition(Status.DOWN)


def tree_of(events, gate, witness="probe"):
    model = {"events": events, "gates": {"top": gate}, "trees": {"site": {"top": "top", "witness": witness}}}
    return compile_model(loads(json.dumps(model))).trees["site"]


class Past(NamedTuple):
    spans: list
    imported: None = None


def past(*outages):
    spans = [Span(0.0, UP)]
    for start, end in sorted(outages):
        spans += [Span(start, DOWN), Span(end, UP)]
    return Past(spans)


@pytest.mark.parametrize("witness", ["a", "top"])
def test_a_witness_is_no_part_of_its_tree(witness):
    with pytest.raises(InputError, match="end-to-end probe"):
        tree_of({"a": {}, "b": {}}, {"or": ["a", "b"]}, witness)


@pytest.mark.parametrize("seed", range(12))
def test_explanations_match_enumeration(seed):
    rng, names = random.Random(seed), list("abcdef")
    p = {name: rng.uniform(0.01, 0.3) for name in names}
    cuts = [rng.sample(names, rng.choice([2, 2, 3])) for _ in range(4)] + [["e", "f"]]
    tree = tree_of({n: {"probability": p[n]} for n in names}, {"or": [{"and": cut} for cut in cuts]})
    rates = UnexplainedRates(rng.choice([0, 1e-5]))
    conditions = {"a": UP, "b": DOWN, "c": UP._replace(stale=True), "probe": DOWN}
    scenario = Scenario(conditions, witness=WitnessEvidence(rates))
    unseen, weights = "cdef", {}
    for values in product([False, True], repeat=4):
        true = frozenset(name for name, value in zip(unseen, values, strict=True) if value)
        is_down = any({*cut} <= {"b", *true} for cut in cuts)
        chance = prod(p[name] if name in true else 1 - p[name] for name in unseen)
        weights[true] = chance * (1 if is_down else rates.probability)
    found = explanations(assess(tree, scenario), scenario)
    expected = {n: sum(w for true, w in weights.items() if n in true) / sum(weights.values()) for n in unseen}
    raised = {name: each for name, each in expected.items() if each > p[name] * (1 + 1e-9)}
    assert {each["event"]: each["posterior"] for each in found} == pytest.approx(raised)
    assert [each["posterior"] for each in found] == pytest.approx(sorted(raised.values(), reverse=True))


@pytest.mark.parametrize("hit", [1.0, 0.6])
def test_a_survivor_counts_against_a_learned_cause_as_an_explanation(hit):
    on, total, other = 0.008, 0.01, 0.005
    events = {
        name: {"mtbf": 1 / q - 1, "mttr": 1} for name, q in {"a": total, "b": total, "c": other}.items()
    }
    cause = Shock({"a": hit, "b": hit}, (1, 1 / on - 1), (1, 1))
    scenario = Scenario({"a": UP, "probe": DOWN}, witness=WitnessEvidence(UnexplainedRates(0)))
    scenario = replace(scenario, shocks=Shocks((cause,)))
    own = (total - on * hit) / (1 - on * hit)
    weights = {}
    for is_on, b, c in product([False, True], repeat=3):
        down = 1 - (1 - own) * (1 - is_on * hit)
        chance = (on if is_on else 1 - on) * (1 - down) * (down if b else 1 - down)
        weights[is_on, b, c] = chance * (other if c else 1 - other) * (b or c)
    outage = sum(weights.values())
    expected = {n: sum(w for key, w in weights.items() if key[i]) / outage for i, n in ((1, "b"), (2, "c"))}
    found = explanations(assess(tree_of(events, {"or": list(events)}), scenario), scenario)
    assert {each["event"]: each["posterior"] for each in found} == pytest.approx(expected)


def test_an_average_contradicts_the_model_only_once_it_lies_inside_the_outage():
    trees = {"t": {"top": "a", "witness": "ratio", "witness_window": "2m"}}
    tree = compile_model(loads(json.dumps({"events": {"a": {}}, "trees": trees}))).trees["t"]
    conditions = {"a": DOWN._replace(since=1000), "ratio": UP}
    risks = (assess(tree, Scenario(conditions, witness=WitnessEvidence(heard_up=at))) for at in (1100, 1130))
    assert [risk.contradicted for risk in risks] == [False, True]


def test_an_entrances_error_ratio_is_its_witness_and_outlasts_its_traffic():
    web = {"entrance": True, "instances": {"w1": {"status": "up"}, "w2": {"status": "up"}}}
    ratio = {"error_ratio": {"status": "down", "window": 120}}
    busy, quiet = (Inventory.model_validate({"services": {"web": each}}) for each in (web | ratio, web))
    model = build_model(busy, name="found")
    assert (model.trees["web"].witness, model.trees["web"].witness_window) == ("web requests", 120)
    assert {each.component: each.status for each in observations(busy)}["web requests"] is Status.DOWN
    later = remember(busy, quiet, 0.0)
    assert build_model(later, name="found").trees == model.trees
    assert "web requests" not in {each.component for each in observations(later)}


def test_the_record_allows_the_margins():
    tree = tree_of({"a": {}, "b": {}}, {"or": ["a", "b"]})
    pasts = {
        "a": past((1000, 2000), (5000, 5500), (9000, 9100)),
        "probe": past((970, 2100), (7000, 7300), (9010, 9500)),
    }
    record = witness_record(tree, pasts, 0, 10_000)
    assert record.explained.intervals == [(970, 2100), (9000, 9220)]
    assert record.missed.intervals == [(7000, 7300), (9220, 9500)]
    assert record.false.intervals == [(5000, 5500)]


def test_what_is_learned_is_what_the_model_leaves_out():
    outages = [(day * DAY, day * DAY + 864) for day in range(1, 100)]
    pasts = {"a": past(), "probe": past(*outages)}

    def baseline(unobserved, pasts):
        tree = tree_of({"a": {"probability": 0}, "b": {"probability": unobserved}}, {"or": ["a", "b"]})
        evidence = WitnessEvidence(unexplained_rates(tree, pasts, 100 * DAY))
        return assess(tree, Scenario(witness=evidence)).baseline

    assert baseline(0, pasts) == pytest.approx(0.01, rel=0.03)
    assert baseline(0.004, pasts) == pytest.approx(baseline(0, pasts))
    assert baseline(0.004, pasts | {"a": past(*outages)}) == pytest.approx(0.004)


def test_a_forecast_has_the_unexplained_event_as_a_tree_with_it_would():
    rates = {"mtbf": "2d", "mttr": "3h"}
    witnessed = tree_of({"a": rates, "b": rates}, {"and": ["a", "b"]})
    events = {"a": rates, "b": rates, "u": {"mtbf": "5d", "mttr": "10m"}}
    written = tree_of(events, {"or": [{"and": ["a", "b"]}, "u"]}, None)
    evidence = WitnessEvidence(UnexplainedRates(1 / (5 * DAY), 1 / 600))
    for seen in (UP, DOWN, Condition()):
        scenario = Scenario({"a": DOWN, "b": UP, "probe": seen, "u": seen}, witness=evidence)
        ours, theirs = (forecast(each, Situation(0.0, scenario), DAY) for each in (witnessed, written))
        assert ours.figures[:4] == pytest.approx(theirs.figures[:4], rel=1e-3)
        assert ours.probabilities == pytest.approx(theirs.probabilities)
        assert ours.figures.outage_probability > 1 - exp(-0.2)
        assert assess(witnessed, scenario).probability == pytest.approx(assess(written, scenario).probability)


def test_a_component_that_is_merely_down_often_is_not_suggested():
    tree = tree_of({"a": {}, "b": {}}, {"or": ["a", "b"]})
    outages = [(day * DAY, day * DAY + 600) for day in range(1, 7)]
    pasts = {
        "probe": past(*outages),
        "dns": past(*((start - 20, end) for start, end in outages[:5])),
        "flapping": past(*((time, time + 100) for time in range(600, int(7 * DAY), 600))),
        "broken": past((1000, 7 * DAY)),
    }
    assert [each["text"] for each in suggestions(tree, pasts, 0, 7 * DAY)] == [
        "5 of 6 unexplained outages began with dns going down: add it"
    ]
