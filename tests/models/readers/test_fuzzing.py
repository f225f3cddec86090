"""Whatever a reader is given, it answers with a model that works or with a message that has a place.

FUZZ_ROUNDS=100 makes a run a hundred times as long; the seeds are fixed.
"""

import json
import os
import random
from importlib.resources import files

import pytest

from faultwatch_models import InputError, Model, Scenario, compile_model, example_names, loads
from faultwatch_models.analyses import analyses
from faultwatch_models.formats.authoring.model_file import ModelFile
from faultwatch_models.formats.yaml import parse_yaml
from faultwatch_models.schema.laws.operators import OPERATORS
from tests.models.authoring.test_modules import RAID
from tests.models.authoring.test_topology import SITE
from tests.models.readers.mutations import damage_bytes, damage_data, damage_xml, written

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1"))
PACKAGE = files("faultwatch_models")
KEYS = sorted(
    {key for each in ModelFile.model_json_schema()["$defs"].values() for key in each.get("properties", ())}
    | {*ModelFile.model_fields, *OPERATORS}
)

LAWS = """\
mission_time: 30d
parameters: {rate: {lognormal-deviate: [1e-5, 3, 0.95]}, twice: {mul: [2, rate]}}
events:
  a: {expression: {exponential: [twice, mission_time]}}
  b: {mtbf: 90d, mttr: 1h, error_factor: 3}
  c: {probability: 0.1, kind: conditioning}
  d: {mtbf: 90d, mttr: 1h}
  e: {house: true}
  f: {probability: 0.01}
  g: {probability: 0.01}
common_cause: {pair: {members: [f, g], alpha: [0.9, 0.1]}}
gates:
  top: {or: [{inhibit: a, condition: c}, {priority_and: [b, d]}, more]}
  more: {or: [{xor: [e, {not: a}]}, {atleast: 2, of: [a, f, g]}]}
"""
LIBRARY_PARTS = """\
parts:
  z: {module: availability_zone}
  s: {module: server, zone: z, needs: p}
  p: {module: power_feed}
  n: {module: network_path, hops: [r1, r2]}
  q: {module: quorum, runs_on: [s, z], beta: 0.1}
  d: {module: primary_standby, primary_on: s, failover_needs: q}
  l: {module: load_balancer, backends: [d, n]}
"""
XML = b"""<?xml version="1.0"?>
<opsa-mef name="m">
<define-fault-tree name="t">
<define-gate name="top"><label>Top</label><or><gate name="c.g"/><house-event name="h"/>
<atleast min="2"><event name="a"/><basic-event name="p"/>
<not><event name="q"/></not></atleast></or></define-gate>
<define-component name="c" role="private"><define-gate name="g" role="public">
<cardinality min="1" max="2"><event name="a"/><event name="b"/><event name="p"/></cardinality></define-gate>
<define-basic-event name="b"><attributes><attribute name="flavor" value="undeveloped"/></attributes>
<float value="0.1"/></define-basic-event></define-component>
<define-CCF-group name="pq" model="MGL"><members><basic-event name="p"/><basic-event name="q"/></members>
<distribution><float value="0.01"/></distribution>
<factors><factor level="2"><float value="0.1"/></factor></factors>
</define-CCF-group></define-fault-tree>
<define-initiating-event name="i" event-tree="e"/><define-event-tree name="e">
<define-functional-event name="f"/><define-sequence name="s"/><define-sequence name="u"/>
<define-branch name="bad"><sequence name="u"/></define-branch><initial-state><fork functional-event="f">
<path state="works"><collect-formula><not><gate name="top"/></not></collect-formula>
<sequence name="s"/></path>
<path state="fails"><collect-formula><gate name="top"/></collect-formula><branch name="bad"/></path>
</fork></initial-state></define-event-tree>
<model-data><define-house-event name="h"><constant value="false"/></define-house-event>
<define-basic-event name="a">
<exponential><parameter name="r"/><system-mission-time/></exponential></define-basic-event>
<define-parameter name="r" unit="hours-1"><mul><int value="2"/><histogram><float value="0"/>
<bin><float value="1e-5"/><float value="1"/></bin></histogram></mul></define-parameter></model-data>
</opsa-mef>"""
XML_TAGS = [
    *(
        "and",
        "xor",
        "iff",
        "imply",
        "nand",
        "nor",
        "constant",
        "bool",
        "switch",
        "case",
        "ite",
        "pow",
        "div",
        "log",
    ),
    *(
        "GLM",
        "Weibull",
        "periodic-test",
        "lognormal-deviate",
        "beta-deviate",
        "uniform-deviate",
        "gamma-deviate",
    ),
    *(
        "define-event-tree",
        "define-initiating-event",
        "define-alignment",
        "define-substitution",
        "test-initiating-event",
    ),
]

SAMPLES = {
    "examples": [PACKAGE.joinpath(f"examples/{name}.yaml").read_text() for name in example_names()],
    "laws": [LAWS],
    "topology": [SITE],
    "modules": [
        RAID,
        LIBRARY_PARTS,
        PACKAGE.joinpath("formats/authoring/library.yaml").read_text() + LIBRARY_PARTS,
    ],
}


def is_accepted(content):
    try:
        model = loads(content, file="f")
    except InputError as error:
        assert all(problem.file == "f" and problem.message for problem in error.problems), error
        json.dumps([problem.to_json() for problem in error.problems], ensure_ascii=False).encode()
        return False
    # This is the way from a PUT to a result.
    stored = Model.model_validate(json.loads(json.dumps(model.to_json(), allow_nan=False)))
    assert stored.to_json() == model.to_json()
    try:
        compiled = compile_model(stored)
        findings = [each.assess(Scenario()) for each in analyses(compiled)]
    except InputError:
        return False
    assert all(0 <= tree.probability() <= 1 + 1e-12 for tree in compiled.trees.values())
    json.dumps([finding.summary() for finding in findings], allow_nan=False)
    return True


def fuzz(name, count, damaged):
    accepted = 0
    for seed in range(count * ROUNDS):
        content = damaged(random.Random(f"{name}{seed}"))
        try:
            accepted += is_accepted(content)
        except Exception as error:
            error.add_note(f"seed {seed}: {content[:4000]!r}")
            raise
    # Damage that is always refused, or never, would test only one side.
    assert 0 < accepted < count * ROUNDS


@pytest.mark.long
@pytest.mark.parametrize("kind", SAMPLES)
def test_damaged_structure(kind):
    assert all(map(is_accepted, SAMPLES[kind]))
    samples = [parse_yaml(text, kind).data for text in SAMPLES[kind]]
    fuzz(kind, 300, lambda rng: written(damage_data(rng.choice(samples), rng, KEYS), rng))


@pytest.mark.parametrize("form", ["yaml", "json", "utf-16", "xml"])
def test_damaged_bytes(form):
    texts = [text for each in SAMPLES.values() for text in each]
    if form == "json":
        texts = [json.dumps(parse_yaml(text, form).data, indent="\t") for text in texts]
    samples = (
        [XML] if form == "xml" else [text.encode("utf-16" if form == "utf-16" else "utf-8") for text in texts]
    )
    fuzz(form, 300, lambda rng: damage_bytes(rng.choice(samples), rng))


def test_damaged_open_psa():
    assert is_accepted(XML)
    fuzz("open-psa", 600, lambda rng: damage_xml(XML, rng, XML_TAGS))


def nested(start, middle, end, depth):
    return start * depth + middle + end * depth


def in_xml(formula="<event name='a'/>", number="<float value='0.1'/>", doctype=""):
    return (
        f"{doctype}<opsa-mef><define-fault-tree name='t'><define-gate name='g'>{formula}</define-gate>"
        f"<define-basic-event name='a'>{number}</define-basic-event></define-fault-tree></opsa-mef>"
    )


DEEP = {
    "not": lambda depth: f"events: {{a: }}\ngates: {{t: {nested('{not: ', 'a', '}', depth)}}}",
    "needs": lambda depth: f"hosts: [a]\nservices: {{t: {nested('{any_of: [a, ', 'a', ']}', depth)}}}",
    "expression": lambda depth: (
        f"events: {{a: {{expression: {nested('{abs: ', '1', '}', depth)}}}}}\ngates: {{t: a}}"
    ),
    "xml formula": lambda depth: in_xml(formula=nested("<not>", "<event name='a'/>", "</not>", depth)),
    "xml expression": lambda depth: in_xml(number=nested("<abs>", "<float value='0.1'/>", "</abs>", depth)),
}


@pytest.mark.parametrize("kind", DEEP)
def test_every_depth_works_or_is_refused(kind):
    accepted = [is_accepted(DEEP[kind](depth)) for depth in (10, 45, 49, 96, 98, 120, 250, 5000)]
    assert accepted[0] and not accepted[-1]


def test_entities_that_would_expand_without_bound_are_refused():
    entities = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))
    doctype = f'<!DOCTYPE opsa-mef [<!ENTITY e0 "a">{entities}]>'
    assert not is_accepted(in_xml(formula="<event name='&e12;'/>", doctype=doctype))
