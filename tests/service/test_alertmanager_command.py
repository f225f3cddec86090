"""The command that prints Alertmanager's config."""

import subprocess

import pytest

from tests.programs import require
from tests.service.harness import command


@pytest.mark.parametrize(
    "flags", [[], ["--json"], ["--receiver", 'on "call"', "--component-label", "instance"]]
)
def test_the_command_prints_what_amtool_accepts(flags, tmp_path):
    (tmp_path / "alertmanager.yml").write_text(command("alertmanager", *flags).stdout)
    (tmp_path / "faultwatch.tmpl").write_text(command("alertmanager", "--template").stdout)
    check = [require("amtool"), "check-config", "alertmanager.yml"]
    result = subprocess.run(check, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "5 inhibit rules" in result.stdout


@pytest.mark.parametrize(
    "flag",
    ["--group-wait=soon", "--group-interval=0", "--component-label=a-b", "--receiver=faultwatch-discard"],
)
def test_a_bad_flag_is_named(flag):
    result = command("alertmanager", flag)
    assert result.returncode == 2
    assert flag.split("=")[0] in result.stderr
