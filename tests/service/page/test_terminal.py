"""The tables and facts of the page, as the command line prints them."""

import json
import re
import subprocess
import sys

import pytest

from faultwatch.cli.printing.terminal import print_facts, print_table
from faultwatch.presentation import badges
from faultwatch.presentation.analyses.fault_trees import study_facts
from faultwatch.presentation.content import TERMINAL, Column, Table, amount_column
from faultwatch_models.formatting import format_signed_duration
from tests.service.harness import command

MODEL = "events: {db: {mtbf: 1d, mttr: 1h}, web: {probability: 0.5}}\ngates: {top: {and: [db, web]}}"


@pytest.fixture
def model(tmp_path):
    (tmp_path / "m.yaml").write_text(MODEL)
    return tmp_path / "m.yaml"


def test_analyze_and_report_take_rates(model):
    tree = json.loads(command("analyze", model, "--set", "db.mtbf=30d", "--json").stdout)["trees"]["top"]
    assert tree["probability"] == pytest.approx(0.5 / 721)
    assert re.search(r"Probability +0\.06935%", command("analyze", model, "--set", "db.mtbf=30d").stdout)
    written = json.loads(command("report", model, "--set", "db.mtbf=30d", "--json").stdout)["content"]
    assert "<b>db.mtbf</b> is 30d" in written
    assert "<dd>0.0693%</dd>" in written


def test_plan_takes_rates(model, tmp_path):
    (tmp_path / "p.yaml").write_text("tasks: {patch: {duration: 1000h, takes_out: [web]}}")
    result = command("plan", tmp_path / "p.yaml", "--model", model, "--set", "db.mtbf=3h", "--json")
    assert json.loads(result.stdout)["trees"][0]["peak"]["probability"] == pytest.approx(1 / 4)


def test_a_users_text_is_neither_markup_nor_control_codes(capsys):
    hostile = "[red]a\x1b[2J[/red]"
    row = [hostile, badges.link(hostile) + badges.badge("red", "x", hostile), 1]
    print_table(
        Table(hostile, [hostile, "Link", amount_column("Cost", hostile)], [row], hostile), titled=True
    )
    print_facts({hostile: hostile})
    printed = capsys.readouterr().out
    assert "\x1b" not in printed
    assert printed.count("[red]a [2J[/red]") == 9


def test_a_table_leaves_out_empty_columns_and_says_how_many_rows_it_cut(capsys):
    print_table(Table("t", ["Unused", Column("Share", "percent")], [[None, 0.123456]] * 3), 1)
    header, _, *rest = (line.strip() for line in capsys.readouterr().out.splitlines())
    assert [header, *rest] == ["Share", "12.35%", "... and 2 more; --json lists them all", ""]


@pytest.mark.parametrize(
    ("lower", "expected"),
    [
        (0.01, {"Probability": "≤ 2%", "Lower bound of the risk": "1%"}),
        (0.01999999, {"Probability": "≤ 2%", "Lower bound of the risk": "1.999999%"}),
        (None, {"Probability": "≈ 2%"}),
    ],
)
def test_bounds_and_approximations_are_told_apart(lower, expected):
    tree = {"probability": 0.02, "baseline": 0.02, "ratio": 1, "failures_to_outage": 1, "exact": False}
    assert expected.items() <= study_facts(tree | {"lower_bound": lower}, TERMINAL).items()


@pytest.mark.parametrize(("seconds", "text"), [(-90, "-1m30s"), (0.25, "0.25s"), (90_130, "1d1h2m")])
def test_a_schedule_keeps_its_sign_and_its_minutes(seconds, text):
    assert format_signed_duration(seconds) == text


def test_the_command_line_starts_without_the_services_libraries():
    heavy = "{'jinja2', 'lxml', 'fastapi', 'redis', 'httpx'}"
    script = f"import sys, faultwatch.cli; print(sorted({heavy} & sys.modules.keys()))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
