import json
from datetime import datetime
from itertools import combinations, pairwise
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from faultwatch.presentation.drawing import scales
from faultwatch.presentation.drawing.fault_tree import svg
from faultwatch.presentation.drawing.fault_tree.layout import layout
from faultwatch.presentation.drawing.fault_tree.outline import SCREEN, UNLIMITED, Limits, outline
from faultwatch.presentation.drawing.fault_tree.states import States
from faultwatch.presentation.drawing.layers import layers
from faultwatch.presentation.drawing.text_fitting import text_width, wrap
from faultwatch.presentation.report.sheets import sheets
from faultwatch_models import Condition, Model, Scenario, Status, assess, compile_model, load, loads
from faultwatch_models.formatting import format_percent, format_rough_duration
from tests.models.brute_force import holds, random_models
from tests.service.page.trees import EVERY_SYMBOL


def states_of(model, conditions=None):
    """`conditions` is a mapping, or the names of what is down."""
    model = (
        Model.model_validate(model) if isinstance(model, dict) else loads(model.encode(), name="m", file="m")
    )
    if not isinstance(conditions, dict):
        conditions = dict.fromkeys(conditions or (), Condition(Status.DOWN))
    [tree] = compile_model(model).trees.values()
    return States(assess(tree, Scenario(conditions)), conditions, watched=True)


@settings(max_examples=60, deadline=None)
@given(random_models(), st.data())
def test_gates_are_coloured_as_a_truth_table_says_and_no_nodes_overlap(model, data):
    down = data.draw(st.sets(st.sampled_from(sorted(model["events"]))))
    states = states_of(model, down)
    for name in model["gates"].keys() & states.structure.vertices.keys():
        assert (states.state(name) != "idle") == holds(model, name, down)
    for room in (SCREEN, UNLIMITED):
        cells = layout(outline(states, room)).values()
        for one, other in combinations(cells, 2):
            if one.level + (one.row or 0) == other.level + (other.row or 0):
                assert abs(one.column - other.column) >= 1 - 1e-9
        assert min(cell.column for cell in cells) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("a_since", "state"), [(1.0, "down"), (3.0, "idle")])
def test_a_priority_and_is_true_only_in_its_order(a_since, state):
    conditions = {"a": Condition(Status.DOWN, since=a_since), "b": Condition(Status.DOWN, since=2.0)}
    assert states_of(EVERY_SYMBOL, conditions).state("ordered") == state


def test_every_state_has_a_mark_and_a_word_of_its_own():
    conditions = {str(status): Condition.of(status) for status in Status} | {"stale": Condition(stale=True)}
    events = {name: {"when": "degraded"} if name == "degraded" else {} for name in conditions}
    states = states_of({"events": events, "gates": {"top": {"and": list(events)}}}, conditions)
    assert [states.state(name) for name in events] == list(events)
    drawn = ElementTree.fromstring(svg.draw(outline(states), states).inline())
    assert len({mark.get("d") for mark in drawn.iterfind(".//*[@class='mark']")}) == len(events)
    assert len({word.text for word in drawn.iterfind(".//*[@class='state end']")}) == len(events)


def test_the_sheets_of_a_report_hold_every_event_of_a_wide_tree():
    events = {f"e{n}": {"probability": 1e-4} for n in range(300)}
    names = list(events)
    gates = {f"g{n}": {"or": names[60 + 30 * n : 90 + 30 * n]} for n in range(8)}
    states = states_of({"events": events, "gates": gates | {"top": {"or": [*names[:60], *gates]}}}, ["e299"])
    drawn, is_whole = sheets(states, "sheet")
    texts = [
        {each.text for each in ElementTree.fromstring(sheet.drawing.inline()).iter("text")} for sheet in drawn
    ]
    assert is_whole
    assert "e299" in texts[0]
    assert set().union(*texts) >= events.keys()
    assert max(sheet.drawing.width for sheet in drawn) < 1230


def test_a_folded_tree_still_names_the_event_that_matters():
    states = states_of(load("example:shop").to_json())
    folded = outline(states)
    assert not folded.is_whole
    assert "tools is 87% of the risk" in svg.draw(folded, states).inline()


@settings(max_examples=40, deadline=None)
@given(st.sets(st.sampled_from([name for name in load("example:shop").events if name.endswith("_down")])))
def test_what_has_failed_has_a_box_of_its_own_however_much_is_folded(failed):
    states = states_of(load("example:shop").to_json(), [name.removesuffix("_down") for name in failed])
    for room in (SCREEN, Limits(columns=2, depth=1, inputs=2)):
        cells = layout(outline(states, room))
        assert {node.vertex.key for node in cells if node.role == "event"} >= failed
        for one, other in combinations(cells.values(), 2):
            if one.level + (one.row or 0) == other.level + (other.row or 0):
                assert abs(one.column - other.column) >= 1 - 1e-9


@pytest.mark.parametrize(("host", "word"), [(Condition(Status.DOWN), "cause"), (Condition(), "suspected")])
def test_a_symptom_is_drawn_apart_from_its_cause(host, word):
    conditions = {"tools": host, "egress": Condition(Status.DOWN, caused_by=("tools",))}
    states = states_of(load("example:shop").to_json(), conditions)
    drawn = ElementTree.fromstring(svg.draw(outline(states), states).inline())
    texts = {node[2].text: [each.text for each in node.iter("text")] for node in drawn if len(node) > 2}
    assert word in texts["tools"]
    assert "symptom of tools" in texts["egress"]


@given(st.dictionaries(st.sampled_from("abcdefg"), st.sets(st.sampled_from("abcdefg"))))
def test_any_graph_is_layered_with_each_edge_from_one_layer_to_the_next(edges):
    graph = {name: sorted(edges.get(name, ())) for name in "abcdefg"}
    slots, routes = layers(graph)
    depth = {slot: at for at, layer in enumerate(slots) for slot in layer}
    assert depth.keys() >= graph.keys()
    assert routes.keys() == {(name, each) for name in graph for each in graph[name] if each != name}
    for edge, route in routes.items():
        assert {route[0], route[-1]} == set(edge)
        assert all(depth[right] == depth[left] + 1 for left, right in pairwise(route))


def test_a_tree_deeper_than_the_stack_is_drawn():
    depth = 1500
    gates = {f"g{n}": {"or": [f"e{n}", f"g{n + 1}"]} for n in range(depth)} | {f"g{depth}": f"e{depth}"}
    states = states_of(
        json.dumps({"events": {f"e{n}": {} for n in range(depth + 1)}, "gates": gates}), ["e1400"]
    )
    assert len(outline(states).nodes) < 25
    assert svg.draw(outline(states, UNLIMITED), states).file().count('class="node event') == depth + 1


@pytest.mark.parametrize(
    ("probability", "text"),
    [
        (0, "0%"),
        (1, "100%"),
        (0.02149, "2.15%"),
        (9.32e-4, "0.0932%"),
        (1.5e-13, "1.5e-13"),
        (0.9996, "99.96%"),
        (1 - 1e-9, ">99.9%"),
    ],
)
def test_a_chance_is_never_rounded_to_nothing_or_to_certainty(probability, text):
    assert format_percent(probability) == text


def test_durations_keep_their_two_largest_units():
    assert list(map(format_rough_duration, (0.25, 59.7, 3605, 90061, 1e9, None))) == [
        "0.25s",
        "1m",
        "1h",
        "1d1h",
        "31.7y",
        "∞",
    ]


@given(st.text("Wi m_-.日\n\u0301", max_size=80))
def test_wrapped_text_fits(text):
    lines = wrap(text, 120, 10, 2)
    assert len(lines) <= 2
    assert all(text_width(line, 10) <= 120 + 1e-6 for line in lines)


@given(st.lists(st.floats(1e-11, 1), max_size=5), st.lists(st.floats(-1e15, 1e15), min_size=1, max_size=5))
def test_an_axis_holds_its_values(chances, amounts):
    for scale, values in ((scales.probability(chances), chances), (scales.linear(amounts), amounts)):
        assert 2 <= len(scale.ticks) <= 7
        slack = 1e-6 * (scale.high - scale.low)
        assert all(scale.low - slack <= value <= scale.high + slack for value in values)
        assert all(0 <= scale.at(value) <= 1 for value in values)


def test_days_begin_at_local_midnight_across_summer_time():
    zone = ZoneInfo("Europe/Berlin")
    start = datetime(2030, 3, 28, 12, tzinfo=zone).timestamp()
    ticks = scales.time(start, start + 5 * 86400, zone).ticks
    assert [label for _, label in ticks] == ["29 Mar", "30 Mar", "31 Mar", "1 Apr", "2 Apr"]
    assert [(later - earlier) / 3600 for (earlier, _), (later, _) in pairwise(ticks)] == [24, 24, 23, 24]
