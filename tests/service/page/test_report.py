import csv
import io
import json
import subprocess
from math import inf
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from faultwatch.cli import app
from faultwatch.presentation.analyses import PRESENTERS
from faultwatch.presentation.content import Column, Table
from faultwatch.presentation.files import as_csv
from faultwatch_models import InputError, example_names
from faultwatch_models.analyses import KINDS
from tests.programs import faultwatch, require
from tests.service.page.trees import EVERY_SYMBOL, HOSTILE, MARKUP, SCRIPT

SVG = "{http://www.w3.org/2000/svg}"


def report(*arguments):
    return CliRunner().invoke(app, ["report", *map(str, arguments)], catch_exceptions=False).stdout


def rows(content, **dialect):
    return list(csv.reader(io.StringIO(content.removeprefix("\ufeff"), newline=""), **dialect))


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "model.json").write_text(HOSTILE)
    result = faultwatch(
        "report", "model.json", "--folder", "out", "--set", f"{MARKUP}=down", "--json", cwd=folder
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert {folder / path for path in json.loads(result.stdout)["written"]} == set((folder / "out").iterdir())
    return folder / "out"


def test_the_report_is_one_file_in_which_markup_stays_text(hostile, open_page):
    with open_page((hostile / "report.html").as_uri(), color_scheme="light") as page:
        expect(page.get_by_role("heading", level=1)).to_have_text("<b>m")
        expect(page.get_by_role("group", name="Importance")).to_contain_text(SCRIPT)
        expect(page.locator("body")).to_have_css("background-color", "rgb(244, 245, 247)")
        assert page.locator("img, script, u, i, link, [src]").count() == 0
        with page.expect_download() as download:
            page.get_by_role("link", name="Importance as CSV").click()
        assert download.value.path().read_bytes() == (hostile / "u-t-u.importance.csv").read_bytes()


def test_markup_stays_text_in_svg(hostile):
    drawn = ElementTree.parse(hostile / "u-t-u.tree.svg").getroot()
    assert {each.tag.removeprefix(SVG) for each in drawn.iter()} == {
        "svg",
        "title",
        "style",
        "rect",
        "g",
        "path",
        "text",
    }
    assert any(title.text.startswith(f"{MARKUP}. {SCRIPT}") for title in drawn.iter(f"{SVG}title"))
    assert "var(" not in drawn.find(f"{SVG}style").text


def graphviz_texts(source):
    done = subprocess.run([require("dot"), "-Tsvg"], input=source, capture_output=True, check=True)
    assert done.stderr == b""
    return [each.text for each in ElementTree.fromstring(done.stdout).iter(f"{SVG}text")]


def test_graphviz_reads_names_as_they_were_written(hostile, tmp_path):
    assert {MARKUP, "a\\N/é=ж&#?", "<i>g</i>"} <= set(
        graphviz_texts((hostile / "u-t-u.tree.dot").read_bytes())
    )
    (tmp_path / "m.yaml").write_text(EVERY_SYMBOL)
    texts = graphviz_texts(report(tmp_path / "m.yaml", "--format", "dot").encode())
    assert {"AND in order", "INHIBIT", "XOR true", "NOT true", "2 of 4", "condition"} <= set(texts)
    assert texts.count("c") == 1


@pytest.mark.parametrize(
    "name", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " \r=1", "＝1", "a;=1+1", 'a;"=1', "a\n=1"]
)
@pytest.mark.parametrize("separator", ",;\t")
def test_a_name_cannot_become_a_formula_whatever_the_separator(name, separator):
    content = as_csv(Table("t", ["First", name], [["x", name], [name, "x"]]))
    cells = [cell for row in rows(content, delimiter=separator) for cell in row]
    assert len(cells) >= 3
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@＝"))]


def test_numbers_and_plain_names_reach_a_spreadsheet_unchanged():
    content = as_csv(
        Table("t", ["Name", Column("Value", "number")], [["db-1, é", -1 / 3], ["b", inf], ["c", None]])
    )
    assert content.startswith("\ufeff")
    assert rows(content)[1:] == [["db-1, é", repr(-1 / 3)], ["b", "inf"], ["c", ""]]


def test_tables_hold_the_published_figures():
    header, *events = rows(report("example:mail", "--format", "csv"))
    router = dict(zip(header, next(row for row in events if row[0] == "e5"), strict=True))
    assert float(router["Birnbaum"]) == pytest.approx(0.999449, rel=1e-6)
    assert float(router["RAW"]) == pytest.approx(1072.806, rel=1e-6)
    _, likeliest, _ = rows(report("example:train", "--format", "csv", "--part", "cut-sets"))
    assert float(likeliest[2]) == pytest.approx(0.03)
    _, *front = rows(report("example:attack-blind", "--format", "csv", "--part", "attacks-by-maximal-cost"))
    assert [(float(row[0]), float(row[1])) for row in front] == [(0, 0), (10, 0.5), (20, 0.75)]


def test_an_event_tree_is_drawn_with_the_chance_of_each_outcome_given_the_way_to_it():
    drawn = ElementTree.fromstring(report("example:cyber", "--format", "svg"))
    texts = [each.text for each in drawn.iter(f"{SVG}text")]
    assert texts[texts.index("T1: yes") :][:4] == ["T1: yes", "80%", "s1", "40%"]
    assert texts[texts.index("T2: no") :][:4] == ["T2: no", "40%", "s4", "20%"]


def test_every_kind_of_analysis_can_be_shown():
    assert {"trees", *PRESENTERS} == {kind.section for kind in KINDS}


@pytest.mark.long
@pytest.mark.parametrize("name", example_names())
def test_every_example_has_a_report_with_well_formed_drawings(name, tmp_path):
    report(f"example:{name}", "--folder", tmp_path)
    assert "<table" in (tmp_path / "report.html").read_text()
    for drawing in tmp_path.glob("*.svg"):
        assert not [each for each in ElementTree.parse(drawing).iter() if "nan" in each.get("points", "")]


def test_a_bound_is_not_shown_as_an_exact_figure(tmp_path):
    model = "events: {a: {probability: 0.1}, b: {probability: 0.2}}\ngates: {top: {priority_and: [a, b]}}"
    (tmp_path / "m.yaml").write_text(model)
    written = report(tmp_path / "m.yaml")
    assert "<dt>Probability</dt><dd>≤ 2%</dd>" in written
    assert "takes it as AND" in written


def test_a_tree_of_attack_steps_says_that_it_leaves_them_out():
    written = report("example:attack-informed")
    assert "Probability 0%, without attacks" in written
    assert "These figures leave out attacks" in written


def test_a_folder_that_would_stay_empty_is_an_error(tmp_path):
    with pytest.raises(InputError, match="nothing here can be written as DOT"):
        report("example:cyber", "--folder", tmp_path, "--format", "dot")


def test_samples_add_a_histogram(tmp_path):
    (tmp_path / "m.yaml").write_text(
        "events: {a: {probability: 0.01, error_factor: 3}}\ngates: {top: {or: [a]}}"
    )
    assert "Of 500 samples" in report(tmp_path / "m.yaml", "--samples", 500)


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (["--output", "m.pdf"], "or give --format"),
        (["--output", "m.yaml", "--format", "html"], "the model itself"),
        (["--output", "m.yaml/report.html"], "cannot be written"),
        (["--format", "svg"], "--tree with one of x, y"),
        (["--tree", "z"], "--tree"),
        (["--tree", "x", "--format", "csv", "--part", "cutsets"], "cut-sets"),
        (["--part", "tree"], "--format svg"),
        (["--folder", "out", "--output", "x.html"], "leave out"),
    ],
)
def test_bad_flags_say_what_would_work_and_write_nothing(arguments, hint, tmp_path, monkeypatch):
    model = "events: {a: {}}\ngates: {x: {or: [a]}, y: {not: a}}"
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.yaml").write_text(model)
    with pytest.raises(InputError, match=hint):
        report("m.yaml", *arguments)
    assert [path.read_text() for path in tmp_path.iterdir()] == [model]
