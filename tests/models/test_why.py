"""`why`, against truth tables."""

from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultwatch_models import Model, Scenario, assess, compile_model, load
from faultwatch_models.analyses.fault_trees.why import explain
from tests.models.brute_force import holds, probability, random_models


def why(model, down):
    [tree] = compile_model(model).trees.values()
    scenario = Scenario.parse(model, dict.fromkeys(down, "down"))
    return explain(assess(tree, scenario), scenario)


@pytest.mark.long
@given(random_models(), st.data())
def test_repairs_and_warnings_agree_with_enumeration(document, data):
    down = data.draw(st.sets(st.sampled_from(sorted(document["events"]))))
    top, answer = document["trees"]["top"]["top"], why(Model.model_validate(document), down)

    def chance(true):
        return probability(document, top, dict.fromkeys(true, 1.0))

    for row in answer["restore"]:
        assert row["risk_removed"] == pytest.approx(
            chance(down) - chance(down - {row["component"]}), abs=1e-11
        )
    removed = [row["risk_removed"] for row in answer["restore"]]
    assert removed == pytest.approx(sorted(removed, reverse=True))

    sets = (set(chosen) for size in range(len(down) + 1) for chosen in combinations(down, size))
    fewest = next((len(chosen) for chosen in sets if not holds(document, top, down - chosen)), None)
    repair = answer["smallest_repair"]
    assert (repair and len(repair)) == (fewest or None)

    after = down - set(repair or ())
    assert not (repair and holds(document, top, after))
    for row in answer["leave_alone"]:
        assert row["probability_if_out"] == pytest.approx(chance(after | {row["component"]}))
    if not holds(document, top, after):
        fatal = {name for name in document["events"].keys() - down if holds(document, top, after | {name})}
        assert {row["component"] for row in answer["leave_alone"] if row["causes_outage"]} == fatal


def test_it_names_components_and_not_the_markov_block_or_network_between():
    standby = load("example:standby")
    assert why(standby, ["primary", "standby"])["smallest_repair"] == ["primary"]
    assert why(standby, ["primary"])["leave_alone"][0]["component"] == "standby"
    assert why(load("example:overload"), ["power", "cache"])["smallest_repair"] == ["power"]
