import json
from math import exp, log
from pathlib import Path

import pytest
from pytest import approx
from typer.testing import CliRunner

from faultwatch.cli import app
from faultwatch_models import InputError
from faultwatch_models.formats.outages import read_names, read_outages
from faultwatch_models.learning.backtest import backtest
from faultwatch_models.learning.settings import Learning
from faultwatch_models.status.history import history_of
from faultwatch_models.status.imported import ImportedHistory
from tests.models.learning.histories import DAY, SHAPES, simulate

GPU = Path(__file__).parents[4] / "shared/data/gpu-cluster"
GPU_PERIOD = {"start": "2024-03-30T00:00:00Z", "end": "2025-03-14T00:00:00Z"}
needs_gpu_history = pytest.mark.skipif(not GPU.exists(), reason="the GPU cluster's history is not here")


@needs_gpu_history
def test_the_gpu_history_imports_whole():
    listed = read_names((GPU / "components.txt").read_bytes(), "components.txt")
    file = read_outages((GPU / "outages.csv").read_bytes(), "outages.csv", components=listed, **GPU_PERIOD)
    totals = [history_of((), 0, record.merge(record)).totals(file.end) for record in file.components.values()]
    assert list(map(sum, zip(*totals, strict=True))) == [582, 400 * 349 * DAY - 279_186_234, 279_186_234]


@pytest.mark.long
@needs_gpu_history
def test_on_the_gpu_history_learning_beats_a_constant_rate():
    options = ["--components", GPU / "components.txt", "--from", "2024-03-30", "--to", "2025-03-14", "--json"]
    result = json.loads(
        CliRunner().invoke(app, ["backtest", *map(str, [GPU / "outages.csv", *options])]).stdout
    )
    for question in (result["failure"], result["repair"]):
        assert question["log_loss"] < question["constant_rate_log_loss"]
        assert 0.8 < question["predicted"] / question["observed"] < 1.25
        assert sum(band["observed"] for band in question["calibration"]) == question["observed"]
    assert {"cascades", "crowding"} <= {finding["pattern"] for finding in result["joint_failures"]}


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "gains"),
    [
        ("homogeneous", ()),
        ("sparse", ()),
        ("heterogeneous", ("failure", "repair")),
        ("bursty", ("failure", "repair")),
        ("short repairs", ("failure",)),
        ("long tails", ("repair",)),
        ("worsening", ("failure",)),
        ("quicker repairs", ("repair",)),
    ],
)
def test_learning_gains_where_there_is_something_to_learn_and_loses_little_elsewhere(name, gains):
    result = backtest(*simulate(SHAPES[name], seed=11), Learning())
    for key in ("failure", "repair"):
        score = result[key]
        if key in gains:
            assert score["log_loss"] < score["constant_rate_log_loss"]
        elif score["observed"] > 30:
            assert score["log_loss"] < 1.03 * score["constant_rate_log_loss"]
        assert (
            abs(score["predicted"] - score["observed"])
            < 0.15 * score["observed"] + 3 * score["observed"] ** 0.5
        )


def test_one_day_is_scored_as_worked_by_hand():
    records = {
        "a": ImportedHistory(observed=[(0, 11 * DAY)], outages=[(DAY, 2 * DAY), (10.5 * DAY, 10.6 * DAY)]),
        "b": ImportedHistory(observed=[(0, 11 * DAY)], outages=[(7 * DAY, None)]),
    }
    result = backtest(records, 0, 11 * DAY, Learning(), warm_up=10 * DAY)
    assert (result["failure"]["observed"], result["repair"]["observed"]) == (1, 0)
    assert result["failure"]["constant_rate_log_loss"] == approx(-log(1 - exp(-2 / 16)))
    assert result["repair"]["constant_rate_log_loss"] == approx(1 / 4)
    assert result["failure"]["log_loss"] == approx(-log(result["failure"]["predicted"]))


def test_forecasts_use_the_past_alone_even_where_flaps_merge():
    def predicted(*later):
        record = ImportedHistory(observed=[(0, 11 * DAY)], outages=[(8 * DAY, 9.5 * DAY), *later])
        result = backtest({"a": record}, 0, 11 * DAY, Learning(flap_gap="2d"), warm_up=10 * DAY)
        return result["failure"]["predicted"], result["repair"]["predicted"]

    assert predicted() == predicted((10.1 * DAY, 10.9 * DAY))


def test_a_history_shorter_than_the_warm_up_or_endless_is_refused():
    records = {str(n): ImportedHistory() for n in range(1000)}
    with pytest.raises(InputError, match="shorten --warm-up"):
        backtest(records, 0, 30 * DAY, Learning())
    with pytest.raises(InputError, match="too long to replay"):
        backtest(records, 0, 3e10, Learning())


def test_the_command_prints_both_questions(tmp_path):
    rows = "".join(f"db{day % 2},{1e9 + day * DAY},{1e9 + (day + 1.5) * DAY}\n" for day in range(0, 90, 5))
    (tmp_path / "h.csv").write_text("component,start,end\n" + rows)
    result = CliRunner().invoke(app, ["backtest", str(tmp_path / "h.csv"), "--components", "db0,db1,db2"])
    assert "3 components and 18 outages" in result.stdout
    assert result.stdout.count("Predicted / observed") == 2
    refused = CliRunner().invoke(app, ["backtest", str(tmp_path / "h.csv"), "--half-life", "soon"])
    assert str(refused.exception).startswith("--half-life: 'soon' is not a duration")
