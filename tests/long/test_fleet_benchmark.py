"""The smallest run of `benchmarks.fleet`, whose own checks stop it if the service skips any work."""

import json
import subprocess
import sys

from benchmarks.fleet.release import ROOT
from benchmarks.fleet.workload import EVENTS, Workload


def test_models_all_differ_in_structure_and_in_numbers():
    models = Workload(200, 400).models.values()
    shapes = {
        tuple((each["min_up"], len(each["of"])) for each in model["services"].values() if "of" in each)
        for model in models
    }
    assert len(shapes) == len({model["hosts"]["backbone"]["mtbf"] for model in models}) == 200
    assert {len(model["zones"]) + len(model["hosts"]) for model in models} == {EVENTS}


def test_a_small_fleet_goes_through_every_default_part(tmp_path):
    flags = ["--trees", "20", "--seconds", "1", "--no-release", "--json", tmp_path / "rows.json"]
    subprocess.run([sys.executable, "-m", "benchmarks.fleet", *flags], cwd=ROOT, check=True)
    figures = {row["key"]: row["figure"] for row in json.loads((tmp_path / "rows.json").read_text())["rows"]}
    assert figures.keys() >= {
        "steady_p99_ms",
        "scrape_ms",
        "ingest_rate",
        "touch_s",
        "restart_s",
        "resident_mib",
    }
    assert (figures["trees_with_shared_causes"], figures["incidents"], figures["probe_errors"]) == (2, 1, 0)
    assert figures["samples"] - figures["lean_samples"] == 2 * EVENTS * 20
