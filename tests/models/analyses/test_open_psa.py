import random
from math import exp

import pytest
from pytest import approx

from faultwatch_models import compile_model, load, loads
from faultwatch_models.analyses import analyses
from faultwatch_models.formats.writing import Format, dumps
from faultwatch_models.risk import Scenario
from tests.models.analyses.findings import figures, refusal
from tests.models.trees.outside import DATA, expected, scram

PLANT = """
<define-fault-tree name="plant">
  <define-gate name="F"><or><basic-event name="a"/><basic-event name="c"/></or></define-gate>
  <define-gate name="G"><or><basic-event name="b"/><gate name="cut"/></or></define-gate>
  <define-gate name="cut"><and><house-event name="h"/><basic-event name="c"/></and></define-gate>
</define-fault-tree>
<model-data>
  <define-basic-event name="a"><parameter name="q"/></define-basic-event>
  <define-basic-event name="b"><float value="0.2"/></define-basic-event>
  <define-basic-event name="c"><float value="0.3"/></define-basic-event>
  <define-house-event name="h"><constant value="false"/></define-house-event>
  <define-parameter name="q"><float value="0.1"/></define-parameter>
  <define-parameter name="p"><float value="0.25"/></define-parameter>
</model-data>"""
X, Y = '<sequence name="x"/>', '<sequence name="y"/>'
SET_H = '<set-house-event name="h"><constant value="true"/></set-house-event>'


def collect(gate, true=True):
    formula = f'<gate name="{gate}"/>'
    return f"<collect-formula>{formula if true else f'<not>{formula}</not>'}</collect-formula>"


def number(value):
    term = value if isinstance(value, str) else f'<float value="{value}"/>'
    return f"<collect-expression>{term}</collect-expression>"


def fork(event, **paths):
    inner = "".join(f'<path state="{state}">{body}</path>' for state, body in paths.items())
    return f'<fork functional-event="{event}">{inner}</fork>'


def linked(event, gate, works=X, fails=Y):
    return fork(event, works=collect(gate, False) + works, fails=collect(gate) + fails)


def tree(start, name="T", parts='<define-sequence name="x"/><define-sequence name="y"/>'):
    events = "".join(f'<define-functional-event name="{each}"/>' for each in "ABC")
    return (
        f'<define-event-tree name="{name}">{events}{parts}\n'
        f"<initial-state>{start}</initial-state></define-event-tree>"
    )


def model(*parts):
    return f'<opsa-mef><define-initiating-event name="I" event-tree="T"/>\n{"".join(parts)}{PLANT}</opsa-mef>'


def results(source):
    found = {}
    for each in analyses(compile_model(source)):
        found.setdefault(each.kind.section, {})[each.name] = each.assess(Scenario()).summary()
    return found


def sequences(source):
    return {
        name: {end: state["probability"] for end, state in each["end_states"].items()}
        for name, each in results(source)["event_trees"].items()
    }


def ends(*parts):
    return sequences(loads(model(*parts)))["I"]


@pytest.mark.parametrize(("name", "entry"), expected("mef", lambda _, entry: "sequences" in entry))
def test_the_published_event_trees(name, entry):
    source = load(DATA / "mef" / name)
    found = sequences(source)
    assert found == {event: approx(figures, rel=1e-5) for event, figures in entry["sequences"].items()}
    trees = {name: each["probability"] for name, each in results(source).get("trees", {}).items()}
    assert trees == approx(entry.get("trees", {}), rel=1e-5)
    assert not any(each.as_written for each in source.event_trees.values())
    assert sequences(loads(dumps(source, Format.YAML))) == found


def random_model(rng, with_numbers):
    """Two linked trees, with a named branch, a rule, tests and house events."""

    def instructions():
        test = f'<test-functional-event name="{rng.choice("AB")}" state="fails"/>'
        unset = SET_H.replace("true", "false")
        return rng.choice(["", "", SET_H, '<rule name="r"/>', f"<if>{test}{SET_H}{unset}</if>"])

    def branch(events, last):
        if not events or rng.random() < 0.15:
            return rng.choice(last)
        p, gate = rng.choice([0.1, 0.25, 0.6]), rng.choice("FG")
        collected = [number(1 - p), number(p)] if with_numbers else [collect(gate, False), collect(gate)]
        works, fails = (instructions() + each + branch(events[1:], last) for each in collected)
        return fork(events[0], works=works, fails=fails)

    parts = (
        '<define-sequence name="z"/><define-sequence name="on"><event-tree name="U"/></define-sequence>'
        f'<define-branch name="shared">{branch("C", [X, Y])}</define-branch>'
    )
    last = ['<sequence name="z"/>', '<sequence name="on"/>', '<branch name="shared"/>']
    test = '<test-initiating-event name="J"/>'
    first = number(0.5) if with_numbers else collect("F")
    return model(
        '<define-initiating-event name="J" event-tree="T"/>',
        f'<define-rule name="r"><if>{test}<block>{SET_H}</block></if></define-rule>',
        tree(first + branch("AB", last), parts=parts),
        tree(branch("AB", [X, Y]), "U"),
    )


@pytest.mark.long
@pytest.mark.parametrize("seed", range(16))
def test_instructions_rules_and_links_agree_with_scram(seed, tmp_path):
    (file := tmp_path / "model.xml").write_text(random_model(random.Random(seed), seed % 4 == 0))
    reported = {
        event.get("name"): approx({each.get("name"): float(each.get("value")) for each in event}, rel=1e-5)
        for event in scram(file).iter("initiating-event")
    }
    assert len(reported) == 2
    assert sequences(load(file)) == reported


def test_a_house_event_that_is_set_changes_only_later_formulas():
    text = model(tree(linked("A", "F", fails=SET_H + linked("B", "G"))))
    assert figures("event_trees", text)["end_states"]["y"]["probability"] == approx(0.3 + 0.7 * 0.1 * 0.2)
    assert figures("event_trees", text, c="down")["end_states"]["y"]["probability"] == 1
    assert {name: each["probability"] for name, each in results(loads(text))["trees"].items()} == approx(
        {"F": 0.37, "G": 0.2}
    )


def test_gates_and_parameters_can_be_set():
    negated = '<set-gate name="cut"><not><gate name="F"/></not></set-gate>'
    assert ends(tree(negated + linked("A", "G")))["y"] == approx(1 - 0.8 * 0.37)
    p = '<parameter name="p"/>'
    chance = fork("A", works=number(f'<sub><int value="1"/>{p}</sub>') + X, fails=number(p) + Y)
    assert ends(tree(chance))["y"] == 0.25
    assert ends(tree(f'<set-parameter name="p"><float value="0.4"/></set-parameter>{chance}'))["y"] == 0.4


def test_a_bypass_is_taken_as_written_and_says_so():
    found = figures("event_trees", model(tree(fork("A", bypass=X, fails=collect("F") + Y))))
    assert [end["probability"] for end in found["end_states"].values()] == approx([1, 0.37])
    assert "sum to 1.37" in found["notes"][0]


def test_a_number_before_the_first_fork_is_the_initiator():
    assert ends(tree(number(0.5) + linked("A", "F")))["y"] == approx(0.185)
    assert ends(tree(collect("F") + Y)) == approx({"y": 0.37})
    often = figures("event_trees", model(tree(number(4) + linked("A", "F"))))
    assert often["end_states"]["y"]["frequency"] == approx(4 * 0.37)


def test_a_number_that_uses_the_mission_time_follows_it():
    q = '<exponential><float value="1e-5"/><system-mission-time/></exponential>'
    source = loads(
        model(tree(fork("A", works=number(f'<sub><int value="1"/>{q}</sub>') + X, fails=number(q) + Y)))
    )
    assert sequences(source)["I"]["y"] == approx(1 - exp(-0.0876))
    assert sequences(source.model_copy(update={"mission_time": 3600.0}))["I"]["y"] == approx(1 - exp(-1e-5))


def test_a_tree_with_no_initiating_event_keeps_its_own_name():
    text = model(tree(linked("A", "F")), tree(linked("A", "G"), "spare"))
    assert sequences(loads(text))["spare"] == approx({"x": 0.8, "y": 0.2})


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (fork("A", works=number(0.5) + X, fails=number(0.4) + Y), "sum to 0.9, and must sum to 1"),
        (fork("A", works=number(1.5) + X), "no probability"),
        (fork("A"), "one or more <path>"),
        (fork("D", works=X), "unknown functional event 'D'"),
        (fork("A", works=collect("F")), "ends with a <fork>"),
        ('<sequence name="xx"/>', "did you mean 'x'"),
        ('<rule name="loop"/>' + X, "in a cycle"),
        ('<branch name="b"/>', "form a cycle"),
        ('<event-tree name="T"/>' + X, "belongs in the definition of a sequence"),
        (SET_H.replace('"h"', '"h" direction="both"') + X, "direction 'both'"),
        (SET_H.replace('"h"', '"a"') + X, "is a basic-event"),
        ('<set-parameter name="q"><float value="1"/></set-parameter>' + X, "a basic event uses"),
        ('<set-basic-event name="a"><float value="1"/></set-basic-event>' + X, "one probability"),
        ("<colect-formula/>" + X, "did you mean 'collect-formula'"),
        ('<if><test-initiating-event name="II"/><block/></if>' + X, "did you mean 'I'"),
    ],
)
def test_refusals(start, message):
    parts = '<define-sequence name="x"/><define-sequence name="y"/>'
    parts += '<define-branch name="b"><branch name="b"/></define-branch>'
    rule = '<define-rule name="loop"><rule name="loop"/></define-rule>'
    problem = refusal(model(rule, tree(start, parts=parts)))
    assert message in problem.message
    assert problem.line == (2 if "cycle" in message else 3)
