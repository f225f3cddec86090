"""Improvements of a tree that shares components with a model to which it transfers."""

from math import inf

import pytest

from faultwatch_models import assess, compile_model, loads
from faultwatch_models.improvements import apply_edit, improve

STORE = """
name: store
events: {db: {mtbf: 10d, mttr: 5h}, disk: {mtbf: 10d, mttr: 5h}, spare: {mtbf: 10d, mttr: 5h}}
gates: {lost: {and: [db, disk, spare]}}
"""
GROUPED = STORE + "common_cause: {rack: {members: [db, disk], beta: 0.5}}"
TOP = "gates: {top: {or: [db, own, {transfer: store/lost}]}}\n"


def advise(text, other):
    """Each edit, applied, must give the figure that it promises."""
    others = {"store": loads(other)}
    result = improve(loads(text), "top", sources=[text], others=others, limit=20, seconds=inf)
    for each in result["improvements"]:
        tree = compile_model(loads(apply_edit(text, each["edit"])), others).trees["top"]
        assert assess(tree).baseline == pytest.approx(1 - each["availability_after"], rel=1e-7)
    return result


@pytest.mark.parametrize(
    ("db", "other"),
    [
        ("events: {db: {}, own: {mtbf: 20d, mttr: 2h}}", STORE),
        ("events: {db: {mtbf: 900d, mttr: 2h, guess: true}, own: {mtbf: 20d, mttr: 2h}}", STORE),
        ("services: {db: {}}\nevents: {own: {mtbf: 20d, mttr: 2h}}", STORE),
        ("events: {db: {mtbf: 10d, mttr: 5h}, own: {mtbf: 20d, mttr: 2h}}", GROUPED),
    ],
)
def test_nothing_is_copied_or_halved_whose_numbers_or_shared_cause_come_by_transfer(db, other):
    result = advise(TOP + db, other)
    assert {each["target"] for each in result["improvements"]} == {"own"}
    assert any("of db come by transfer" in note for note in result["notes"])


def test_a_service_that_grows_stays_the_component_that_the_other_model_reads():
    text = TOP + "services: {db: {mtbf: 10d, mttr: 5h}}\nevents: {own: {mtbf: 20d, mttr: 2h}}"
    [added] = [each for each in advise(text, STORE)["improvements"] if each["id"] == "add_instance:db"]
    grown = loads(apply_edit(text, added["edit"]))
    assert "db" in map(grown.component_of, grown.events)


def test_a_place_is_said_to_be_chosen_for_this_tree_alone():
    text = """
hosts: {h1: {mtbf: 5d, mttr: 2h}, h2: {mtbf: 500d, mttr: 2h}}
services: {app: {runs_on: h1}, backup: {runs_on: h2}, either: {any_of: [app, backup]}}
trees: {top: {top: app}, data: {top: either}, copy: {top: backup}}
"""
    result = advise(text, STORE)
    [move] = [each for each in result["improvements"] if each["kind"] == "move_instance"]
    assert "It makes data worse." in move["caveats"]
    assert sum("worse" in caveat for each in result["improvements"] for caveat in each["caveats"]) == 1
    assert any("has room" in note for note in result["notes"])
