"""The slips that people make at the command line get an answer that leads on."""

import json
import os
import re
import subprocess
from importlib.metadata import version

import pytest
import typer.main
from typer.testing import CliRunner

from faultwatch.cli import app
from faultwatch.integrations.alert_rules import RuleOptions
from faultwatch_models import InputError, load, loads
from faultwatch_models.values import format_duration
from tests.programs import FAULTWATCH, faultwatch

MODEL = "events: {web1: {}, web2: {}}\ngates: {down: {and: [web1, web2]}}"
CONFIG = "models: ./models\ncollectors: [{type: tcp, component: wbe1, address: '127.0.0.1:1'}]"


def commands(group, prefix="faultwatch"):
    """Each command, after the words that run it."""
    for name, command in group.commands.items():
        words = f"{prefix} {name}"
        yield from commands(command, words) if hasattr(command, "commands") else [(words, command)]


def test_every_command_has_json_an_example_and_help_on_each_flag():
    for words, command in commands(typer.main.get_command(app)):
        flags = {flag for each in command.params for flag in each.opts}
        assert {"--json", *re.findall(r"--[\w-]+", command.epilog)} <= flags, command.name
        assert re.match(rf"Example: {words}\b", command.epilog)
        assert [each.name for each in command.params if not each.help] == []


def test_the_help_of_rules_gives_the_real_hold_times():
    helps = {each.name: each.help for each in typer.main.get_command(app).commands["rules"].params}
    holds = {name: seconds for name, seconds in RuleOptions() if name.endswith("_for")}
    assert holds
    for name, seconds in holds.items():
        assert helps[name].endswith(f"Default: {format_duration(seconds)}.")


def test_version():
    assert faultwatch("--version").stdout == f"faultwatch {version('faultwatch')}\n"


@pytest.mark.parametrize(
    ("words", "detail"),
    [
        (["why", "--bogus"], "No such option"),
        (["observe", "web1", "dwon"], "status: unknown status 'dwon'"),
        (["what-if", "web1=down", "--fail-on-stale"], "--fail-on-stale needs --max-level"),
    ],
)
def test_a_bad_command_line_is_an_error_of_the_usual_shape(words, detail):
    result = faultwatch(*words, "--json")
    answer = json.loads(result.stdout)
    assert result.returncode == 2
    assert answer["detail"].startswith(detail)
    assert answer["errors"][0].keys() == {"file", "line", "path", "message"}


@pytest.mark.parametrize("words", [["analyze", "example:mail"], ["analyze", "example:mail", "--json"]])
def test_a_closed_pipe_is_quiet_and_is_no_check_that_said_no(words):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        result = subprocess.run([*FAULTWATCH, *words], stdout=pipe, stderr=subprocess.PIPE, timeout=120)
    assert (result.returncode, result.stderr) == (141, b"")


def test_output_is_utf_8_in_any_locale(tmp_path):
    (tmp_path / "m.yaml").write_text(MODEL.replace("web1", "база"), encoding="utf-8")
    env = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "база" in faultwatch("analyze", tmp_path / "m.yaml", env=env, encoding="utf-8").stdout


def test_a_tree_of_attack_steps_does_not_pass_for_a_safe_one():
    assert "these figures leave out attacks" in faultwatch("analyze", "example:attack-informed").stdout


@pytest.mark.parametrize(("text", "advice"), [(CONFIG, "--config"), ("tasks: {}", "faultwatch plan")])
def test_another_kind_of_file_is_not_taken_for_a_bad_model(text, advice):
    with pytest.raises(InputError, match=f"is no model.*{advice}"):
        loads(text)


@pytest.mark.long
def test_validate_finds_a_collector_whose_component_is_misspelt(tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/web.yaml").write_text(MODEL)
    (tmp_path / "faultwatch.yaml").write_text(CONFIG)
    result = faultwatch("validate", "--config", tmp_path / "faultwatch.yaml")
    assert result.returncode == 0
    assert "unknown component 'wbe1'; did you mean 'web1'?" in result.stderr


@pytest.mark.long
def test_validate_refuses_an_include_in_a_folder_as_the_service_does(tmp_path):
    (tmp_path / "models").mkdir()
    assert faultwatch("convert", "example:mail", "--output", tmp_path / "whole.xml").returncode == 0
    include = '<xi:include href="../whole.xml" xpointer="xpointer(/opsa-mef/*)"/>'
    file = tmp_path / "models/m.xml"
    file.write_text(f'<opsa-mef xmlns:xi="http://www.w3.org/2001/XInclude">{include}</opsa-mef>')
    assert faultwatch("validate", file).returncode == 0
    assert "XInclude" in faultwatch("validate", file.parent).stderr


def test_seed_0_overrides_a_models_seed(tmp_path):
    model = load("example:cyber").to_json()
    model["event_trees"]["attack"]["risk"] = {"seed": 7}
    (tmp_path / "m.json").write_text(json.dumps(model))

    def risk(*words):
        result = CliRunner().invoke(
            app, ["analyze", *words, "--method", "mean-branches", "--samples", "1000", "--json"]
        )
        return json.loads(result.stdout)["event_trees"]["attack"]["risk"]

    assert (
        risk(str(tmp_path / "m.json"), "--seed", "0")
        == risk("example:cyber")
        != risk(str(tmp_path / "m.json"))
    )


def test_serve_says_so_if_the_config_beside_it_is_not_read(tmp_path):
    (tmp_path / "faultwatch.yaml").write_text(CONFIG)
    result = faultwatch("serve", "--admin-token-file", "absent", cwd=tmp_path)
    assert result.returncode == 2
    assert "give --config faultwatch.yaml" in result.stderr
