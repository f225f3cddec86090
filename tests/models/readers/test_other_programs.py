"""Models that other programs wrote, and files in legacy code pages."""

import os
import random

import pytest

from faultwatch.config import load_config
from faultwatch_models import InputError, compile_model, load, loads
from faultwatch_models.formats.code_pages import code_page_warning
from faultwatch_models.inventory import read_overlay
from tests.models.readers.mutations import damage_bytes

XFTA = """<?xml version="1.0"?>
<!DOCTYPE open-psa>
<open-psa><!-- NOTE -->
<define-fault-tree name="t"><define-gate name="top"><label>NOTE</label>
<or><basic-event name="a"/><basic-event name="b"/></or></define-gate></define-fault-tree>
<define-basic-event name="a"><float value="0.1"/></define-basic-event>
<define-basic-event name="b"><float value="0.1"/></define-basic-event></open-psa>
"""
YAML = """# NOTE
events:
  a: {probability: 0.1}  # NOTE
gates:
  top:
    description: NOTE
    or: [a]
"""
FOREIGN = {
    'toplevel "A";\n"A" and "B" "C";\n"B" lambda=0.5 dorm=0;\n': "Galileo",
    '// pumps: two\n/* a\n b */ "A" 2of3 "B" "C" "D";\ntoplevel "A";': "Galileo",
    "network unknown {\n}\nvariable a {\n  type discrete [ 2 ] { yes, no };\n}\n": "in BIF",
    '// x\nnetwork "Dog" { property "a: b"; }': "in BIF",
    '<?xml version="1.0"?>\n<!DOCTYPE BIF [\n<!ELEMENT BIF ( NETWORK )*>\n]>\n<BIF VERSION="0.3"/>': "XMLBIF",
    '<?xml version="1.0"?><smile version="1.0" id="n"/>': "XDSL",
    "net\n{\n}\nnode a\n{\n}": "Hugin",
    "BAYES\n3\n2 2 2\n": "UAI",
    '{"toplevel": "1", "nodes": []}': "Storm",
}


def refusal(content, file="m.yaml"):
    with pytest.raises(InputError) as caught:
        # As `validate` and the service do.
        read_overlay(content, file) or loads(content, file=file)
    return str(caught.value)


def test_xfta_s_root(tmp_path):
    (tmp_path / "m.xml").write_text(XFTA)
    assert compile_model(loads(XFTA)).trees["top"].probability() == pytest.approx(0.19)
    assert loads(XFTA) == loads(XFTA.replace("open-psa", "opsa-mef"))
    include = '<opsa-mef xmlns:xi="http://www.w3.org/2001/XInclude"><xi:include href="m.xml"/></opsa-mef>'
    (tmp_path / "outer.xml").write_text(include)
    assert load(tmp_path / "outer.xml").gates == loads(XFTA).gates
    timed = XFTA.replace(
        '<float value="0.1"/>', '<exponential><float value="1e-5"/><mission-time/></exponential>'
    )
    assert loads(timed) == loads(timed.replace("<mission", "<system-mission"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("text", "name"), FOREIGN.items())
def test_another_format_is_refused_by_name(text, name, encoding):
    message = refusal(text.encode(encoding))
    assert message.startswith("m.yaml: this is a") and name in message


def test_a_suffix_names_the_format_only_of_what_is_not_ours():
    assert "Galileo" in refusal(b"unusual opening;", "pumps.DFT")
    assert loads(YAML, file="office.net").events
    assert "unknown" in refusal(YAML.replace("[a]", "[b]"), "office.net")


@pytest.mark.parametrize("text", [YAML, XFTA])
def test_a_code_page_in_comments_and_descriptions_is_read_with_a_warning(text, tmp_path, caplog):
    text = text.replace("NOTE", "Störung für 5 €")
    (tmp_path / "model").write_bytes(text.encode("cp1252"))
    assert load(tmp_path / "model") == loads(text)
    assert (
        "byte 0xf6 is not valid UTF-8, so comments and descriptions are read as Windows-1252" in caplog.text
    )
    assert code_page_warning(text.encode(), "m") is code_page_warning(text.encode("utf-16"), "m") is None


@pytest.mark.parametrize(
    ("note", "encoding"), [("ошибка…", "cp1251"), ("障害の表", "cp932"), ("系统", "gbk")]
)
def test_any_code_page_leaves_the_numbers_alone(note, encoding):
    assert loads(YAML.replace("NOTE", note).encode(encoding)).events == loads(YAML).events


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (YAML.replace("  a:", "  ä:"), 3),
        (YAML.replace("[a]", "[a,\n      ä]"), 8),
        (YAML + "labels: {description: ä}", 8),
        (YAML.replace("description: NOTE", "description: &n ä") + "name: *n", 8),
        (XFTA.replace('name="b"', 'name="ä"'), 5),
    ],
)
def test_a_code_page_anywhere_else_is_refused_at_that_line(text, line):
    content = text.replace("NOTE", "Störung").encode("cp1252")
    assert refusal(content) == f"m.yaml:{line}: byte 0xe4 is not valid UTF-8; save the file as UTF-8"


def test_a_name_that_happens_to_be_utf_8_is_not_trusted():
    assert "楼".encode("gbk").decode() == "¥"
    content = YAML.replace("NOTE", "故障").replace("  top:", "  楼:").encode("gbk")
    assert refusal(content).startswith("m.yaml:5: this is not ASCII")


def test_a_config_in_a_code_page(tmp_path):
    (tmp_path / "c.yaml").write_bytes("# Größe\ntop_events: 7\n".encode("cp1252"))
    assert load_config(tmp_path / "c.yaml").settings.top_events == 7
    (tmp_path / "c.yaml").write_bytes("# Größe\nmodels: Größe\n".encode("cp1252"))
    with pytest.raises(InputError, match=r"c\.yaml:2: byte 0xf6"):
        load_config(tmp_path / "c.yaml")


def test_damage_gives_a_model_or_an_error_and_no_masked_character():
    samples = [text.replace("NOTE", "Störung").encode("cp1252") for text in (YAML, XFTA, *FOREIGN)]
    for seed in range(int(os.environ.get("FUZZ_SEEDS", 30))):
        for sample in samples:
            content = damage_bytes(sample, random.Random(seed))
            try:
                shown = loads(content).model_dump_json()
            except InputError as error:
                shown = str(error)
            assert max(shown) < "\U0010fe00" and "\\U0010fe" not in shown, content
