"""Settings from the file, the environment and flags; and `validate`."""

import json
import os

import pytest

from faultwatch.config import load_config
from faultwatch_models import InputError
from tests.programs import faultwatch, free_port
from tests.service.harness import PAIR, command

PROBE = "  - {type: tcp, component: a, address: '127.0.0.1:1'}\n"


@pytest.fixture
def config(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith("FAULTWATCH_")]:
        monkeypatch.delenv(name)

    def write(text):
        (tmp_path / "fw.yaml").write_text(text)
        return tmp_path / "fw.yaml"

    return write


def test_a_flag_beats_the_environment_which_beats_the_file(config, monkeypatch):
    file = config("top_events: 1\nsite: file\nlog_level: error\nmodels: ./m")
    monkeypatch.setenv("FAULTWATCH_TOP_EVENTS", "2")
    monkeypatch.setenv("FAULTWATCH_SITE", "environment")
    settings = load_config(file, {"top_events": "3", "site": None}).settings
    assert (settings.top_events, settings.site, settings.log_level) == (3, "environment", "error")
    assert settings.models == file.parent / "m"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "listen: 127.0.0.1:9470\nmodles: x",
            "fw.yaml:2: modles: unknown key 'modles'; did you mean 'models'",
        ),
        ("listen: nowhere", "fw.yaml:1: listen:"),
        ("collectors:\n  - {type: htp}", "fw.yaml:2: collectors[0].type: unknown collector type 'htp'; did"),
        (f"collectors:\n{PROBE}  - {{type: http, component: a}}", "fw.yaml:3: collectors[1]"),
        (f"collectors:\n{PROBE}{PROBE}", "as collectors[0] does"),
        ("retention: {history: forever}", "retention.history: 'forever' is not a duration"),
        ("shard: 3/3", "0/3, 1/3 and 2/3"),
        ("- a", "expected a mapping"),
        (PAIR, "this is a model, not a config"),
    ],
)
def test_a_bad_config_names_the_place_and_the_cause(config, text, message):
    with pytest.raises(InputError) as refusal:
        load_config(config(text))
    assert message in str(refusal.value)


def test_a_bad_variable_is_named_as_such(config, monkeypatch):
    monkeypatch.setenv("FAULTWATCH_LOG_LEVEL", "loud")
    with pytest.raises(InputError, match=r"^FAULTWATCH_LOG_LEVEL: "):
        load_config(config(""))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"listen": "0.0.0.0:9470"}, "with no token"),
        ({"admin_token": "short"}, "at least 16"),
        ({"read_token_file": "absent"}, "absent"),
    ],
)
def test_weak_protection_is_refused(config, settings, message):
    with pytest.raises(InputError, match=message):
        load_config(config(json.dumps(settings))).settings.tokens()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--models", "absent"], "models folder cannot be read"),
        (["--redis-url", "http://:s3cret@"], "Redis URL"),
    ],
)
def test_serve_refuses_to_start_and_leaves_nothing_behind(tmp_path, flags, message):
    result = faultwatch("serve", "--listen", f"127.0.0.1:{free_port()}", *flags, cwd=tmp_path)
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])
    assert message in result.stderr
    assert "s3cret" not in result.stderr


def test_validate_checks_a_config_with_its_models(config, tmp_path):
    (tmp_path / "m").mkdir()
    (tmp_path / "m" / "store.yaml").write_text(PAIR)
    file = config(f"models: m\ncollectors:\n{PROBE}")
    answer = json.loads(command("validate", "--config", file, "--json").stdout)
    assert answer == {
        "collectors": 1,
        "models": {"store": {"events": 2, "trees": ["db"], "guessed_events": []}},
        "warnings": [],
    }
    (tmp_path / "m" / "bad.yaml").write_text("gates: {g: {or: [g]}}")
    result = command("validate", "--config", file)
    assert result.returncode == 2
    assert "bad.yaml:1" in result.stderr


@pytest.mark.long
def test_validate_compares_a_model_with_what_a_service_observes(service):
    (service.folder / "store.yaml").write_text(PAIR)
    service.observe("a", "up")
    service.observe("stray", "up")
    result = service.cli("validate", "store.yaml", "--url", service.url, "--json")
    answer = json.loads(result.stdout)
    assert (result.returncode, answer["unobserved"], answer["unused"]) == (1, ["b"], ["stray"])
