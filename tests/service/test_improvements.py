"""What to improve, through the command, the report and the API."""

import asyncio
import json
import multiprocessing
import re
import textwrap

import pytest
from typer.testing import CliRunner

from faultwatch.cli import app
from faultwatch.live.results import searches
from faultwatch_models import InputError, assess, compile_model, loads
from faultwatch_models.improvements import apply_edit
from tests.service.inside import done, inside, soon

MODEL = """name: m
hosts:
  h1: {mtbf: 30d, mttr: 4h}
  h2: {mtbf: 300d, mttr: 1h}
services:
  web: {runs_on: [h1], mtbf: 100d, mttr: 1h}  # the only one
trees:
  t: {top: web, objective: 99.99%}
"""
SENTENCE = "Misses 99.99%: about 52 h down a year, where 53 min are allowed; 93% is due to h1."
ROUTE = "/api/v1/models/m/trees/t/improvements"
DAY = 86400


def run(*arguments, **environment):
    return CliRunner().invoke(app, list(map(str, arguments)), env=environment, catch_exceptions=False).stdout


def availability(text):
    return 1 - assess(compile_model(loads(text)).trees["t"]).baseline


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "m.yaml").write_text(MODEL)
    return path


def test_an_edit_copied_from_the_terminal_gives_the_figure_promised(file):
    best, shown = json.loads(run("improve", file, "--json"))["improvements"][0], run("improve", file)
    assert shown.splitlines()[:2] == ["m/t", SENTENCE]
    copied = textwrap.dedent(re.search(r"\n\n((?:    .*\n)+)", shown)[1])
    assert availability(apply_edit(MODEL, copied)) == pytest.approx(best["availability_after"], rel=1e-12)


def test_the_applied_sequence_meets_the_objective_and_the_file_is_left_alone(file):
    assert availability(run("improve", file, "--apply", "sequence")) >= 0.9999
    assert file.read_text() == MODEL


def test_costs_rank_by_net_benefit_and_flags_count_before_the_file(file, tmp_path):
    (costs := tmp_path / "costs.yaml").write_text(
        "hour_down: 1\nkinds: {add_instance: 9000, move_instance: 10}"
    )
    found = json.loads(run("improve", file, "--costs", costs, "--hour-down", "100", "--json"))["improvements"]
    assert found[0]["kind"] == "move_instance"
    assert found[0]["net_benefit"] == pytest.approx(found[0]["downtime_saved_per_year"] / 3600 * 100 - 10)


def test_a_history_changes_what_the_downtime_is_due_to(file, tmp_path):
    rows = [f"h1,{1_700_000_000 + day * DAY},{1_700_000_060 + day * DAY}" for day in (0, 300)]
    starts = range(1_700_000_000 + DAY, 1_700_000_000 + 300 * DAY, 10 * DAY)
    rows += [f"web@h1,{start},{start + 36000}" for start in starts]
    (history := tmp_path / "outages.csv").write_text("\n".join(["component,start,end", *rows]))
    found = json.loads(run("improve", file, "--history", history, "--json"))
    assert found["design"]["main_cause"]["names"] == ["web@h1"]
    assert found["downtime_per_year"] == pytest.approx(found["design"]["downtime_per_year"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--tree", "u"], "unknown tree 'u'"),
        (["--hour-down", "-1"], "--hour-down"),
        (["--apply", "99"], "unknown improvement '99'"),
        (["--timezone", "UTC"], "give --history"),
    ],
)
def test_bad_flags_are_named(file, flags, message):
    with pytest.raises(InputError, match=message):
        run("improve", file, *flags)


def test_the_report_is_dated_and_opens_with_its_conclusions(file):
    file.write_text(MODEL.replace("h2", '"<b>h2"'))
    text = run("report", file, SOURCE_DATE_EPOCH="1900000000").partition("<main")[2]
    parts = [
        "17 March 2030",
        SENTENCE,
        "Best improvements",
        "&lt;b&gt;h2",
        "To reach the objective",
        "<article",
    ]
    assert (places := [text.index(part) for part in parts]) == sorted(places)
    assert "<b>h2" not in text
    assert "Best improvements" not in run("report", file, "--improve", "0")


def test_the_service_searches_apart_once_for_each_model_and_rates(lab, file, monkeypatch):
    begun, release, search = [], asyncio.Event(), searches.search_in_process

    async def held(inputs, progress):
        begun.append(inputs)
        await release.wait()
        return await search(inputs, progress)

    monkeypatch.setattr(searches, "search_in_process", held)
    monkeypatch.setattr(searches, "MAX_WAITING", 1)
    (folder := file.parent / "models").mkdir()
    file.rename(folder / "m.yaml")

    async def scenario():
        async with inside(lab.redis(), models=str(folder)) as (monitor, http):
            await soon(lambda: monitor.replica.quantifier.results)
            assert (await done(http.get(ROUTE, params={"wait": "0.05s"}))).json()["progress"] == "starting"
            assert (await http.get(ROUTE, params={"limit": 1})).status_code == 503
            assert (await http.get(ROUTE, params={"costs": "hour_dwn: 1"})).status_code == 422
            assert (await http.get(ROUTE.replace("/t/", "/u/"))).status_code == 404
            await done(http.post("/api/v1/observations", json={"component": "h1", "status": "down"}))
            release.set()
            first, second = [
                each.json() for each in await asyncio.gather(*(done(http.get(ROUTE)) for _ in "ab"))
            ]
            assert (len(begun), first["improvements"]) == (1, second["improvements"])
            assert (first["design"]["summary"], first["edits_apply_to"]) == (SENTENCE, "file")
            best = first["improvements"][0]
            assert availability(apply_edit(MODEL, best["edit"])) == pytest.approx(best["availability_after"])

            start = monitor.replica.clock() - 100 * DAY
            outages = [[start + day * DAY, start + day * DAY + 36000] for day in range(0, 90, 3)]
            record = {"observed": [[start, start + 90 * DAY]], "outages": outages}
            await done(http.post("/api/v1/history", json={"components": {"web@h1": record}}))

            async def relearned():
                return (await done(http.get(ROUTE))).json()["downtime_per_year"] > 5 * first[
                    "downtime_per_year"
                ]

            await soon(relearned)
            assert len(begun) == 2

    children = set(multiprocessing.active_children())
    asyncio.run(scenario())
    assert set(multiprocessing.active_children()) <= children
