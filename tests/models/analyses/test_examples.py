"""What holds for every kind."""

import json
import pickle

import pytest

from faultwatch_models import Condition, Scenario, Status, compile_model, load, loads
from faultwatch_models.analyses import other_analyses
from faultwatch_models.formats.writing import Format, dumps
from tests.models.analyses.findings import analysis, refusal
from tests.programs import faultwatch

EXAMPLES = [
    *("mail-delivery", "fire", "two-stage", "cyber", "replace-machine", "fail-over", "two-stage-network"),
    *("overload", "attack-blind", "attack-informed", "payments-attack", "standby"),
]


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_survives_being_stored_and_sent_to_another_process(name):
    model = load(f"example:{name}")
    stored = loads(dumps(model, Format.YAML))
    assert stored == model == loads(json.dumps(model.to_json()))
    [original], [copy] = (other_analyses(compile_model(each)) for each in (model, stored))
    copy = pickle.loads(pickle.dumps(copy))
    for status in (Status.UP, Status.DOWN, Status.MAINTENANCE):
        scenario = Scenario(dict.fromkeys(original.components, Condition.of(status)))
        finding = copy.assess(scenario)
        detail = json.loads(json.dumps(finding.to_json(), allow_nan=False))
        assert detail == original.assess(scenario).to_json()
        assert detail["headline"] == json.loads(json.dumps(finding.summary(), allow_nan=False))["headline"]
        series = [(sample.gauge.name, sample.labels) for sample in finding.samples()]
        assert len(series) == len(set(series)) > 4


@pytest.mark.parametrize(
    ("section", "name", "component"),
    [
        ("event_trees", "fire", "pump"),
        ("decision_trees", "fail-over", "link"),
        ("networks", "overload", "cache"),
        ("attack_trees", "payments-attack", "waf"),
        ("markov_blocks", "standby", "primary"),
    ],
)
def test_missing_data_is_reported(section, name, component):
    subject = analysis(section, f"example:{name}")
    assert component in subject.assess(Scenario()).summary()["unobserved_inputs"]
    conditions = dict.fromkeys(subject.components, Condition(Status.UP)) | {component: Condition(stale=True)}
    summary = subject.assess(Scenario(conditions)).summary()
    assert (summary["stale_inputs"], summary["unobserved_inputs"]) == ([component], [])


def test_a_label_cannot_hide_the_name_of_an_analysis():
    assert "choose another name" in refusal("labels: {event_tree: x}").message


def test_analyze_prints_every_kind():
    names = ("cyber", "fail-over", "overload", "attack-informed", "standby")
    arguments = ["analyze", *(f"example:{name}" for name in names), "--set", "db1=down", "--set", "web1=down"]
    text = faultwatch(*arguments).stdout
    for expected in ("5,549.838", "choose fail over now", "traffic = surge", "if f2: a2", "on standby"):
        assert expected in text
    found = json.loads(faultwatch(*arguments, "--json", "--method", "simulation", "--samples", "500").stdout)
    assert list(found) == [
        "trees",
        "event_trees",
        "decision_trees",
        "networks",
        "attack_trees",
        "markov_blocks",
    ]
    risk = found["event_trees"]["attack"]["risk"]
    assert (risk["method"], risk["samples"]) == ("simulation", 500)
