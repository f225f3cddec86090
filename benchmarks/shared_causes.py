"""Learned shared causes: on real histories, on simulated independent ones, and in a large fleet.

python -m benchmarks.shared_causes [FOLDER], where the folder holds hpc-nodes, web-sites and gpu-cluster,
each with outages.csv and components.txt.
"""

import sys
import time
from pathlib import Path
from typing import NamedTuple

from faultwatch_models.formats.outages import read_names, read_outages
from faultwatch_models.learning.backtest import backtest_redundancy
from faultwatch_models.learning.settings import Learning
from faultwatch_models.learning.shared_causes.estimator import learn_shared_causes
from tests.models.learning.histories import DAY, HOUR, Shape
from tests.models.learning.shocks import END, INDEPENDENT, histories_of, independent, with_shocks


class RealHistory(NamedTuple):
    start: str
    end: str
    warm_up_days: int
    period_days: int
    ks: tuple[int, int]


REAL = {
    "hpc-nodes": RealHistory("1997-01-23T07:15:00Z", "2005-09-09T11:55:00Z", 365, 60, (5, 8)),
    "web-sites": RealHistory("2026-02-26T08:19:49Z", "2026-08-19T23:05:11Z", 45, 7, (3, 5)),
    "gpu-cluster": RealHistory("2024-03-30T00:00:00Z", "2025-03-14T00:00:00Z", 60, 7, (20, 25)),
}


def real_scores(folder):
    """The rows of the manual's table, for one of the real histories."""
    real = REAL[folder.name]
    names = read_names((folder / "components.txt").read_bytes(), "components.txt")
    text = (folder / "outages.csv").read_bytes()
    file = read_outages(text, "outages.csv", components=names, start=real.start, end=real.end)
    start = file.start + real.warm_up_days * DAY
    result = backtest_redundancy(file.components, start, file.end, Learning(), real.period_days * DAY)
    return {
        "pair downtime": result["pairs"]["downtime"],
        "pair outages": result["pairs"]["outages"],
        **{f"{row['k']} down": row["downtime"] for row in result["k_of_n"] if row["k"] in real.ks},
    }


def report_real(folder):
    for name in REAL:
        for label, row in real_scores(folder / name).items():
            ratios = (row["observed"] / row[key] for key in ("predicted", "independent_predicted"))
            losses = [f"{row[key]:.4g}" for key in ("log_loss", "independent_log_loss") if key in row]
            print(name, label, "observed / predicted {:.2f}, if independent {:.3g};".format(*ratios), *losses)


def report_false_alarms(sizes=(2, 12, 60), seeds=40):
    for name, rows in INDEPENDENT.items():
        alarms = [
            sum(
                bool(learn_shared_causes(histories_of(rows(size, seed)), END, Learning()).causes)
                for seed in range(seeds)
            )
            for size in sizes
        ]
        print(f"{name}: a cause in {alarms} of {seeds} histories each, of {sizes} components", flush=True)


def report_speed(sizes=(2500, 10_000)):
    """One component in ten is in a rack of ten with shocks, and three shocks take a third of the fleet."""
    for size in sizes:
        rows = independent(Shape(components=size, mtbf=90 * DAY, median_repair=HOUR), 0)
        for rack in range(size // 100):
            rows = with_shocks(rows, [f"c{rack * 10 + n}" for n in range(10)], 6, hit=0.9, seed=rack)
        histories = histories_of(with_shocks(rows, list(rows), 3, hit=1 / 3))
        began = time.process_time()
        causes = learn_shared_causes(histories, END, Learning()).causes
        racks = sum(len(cause.hits) == 10 for cause in causes)
        print(f"{size} components: {len(causes)} causes, {racks} of ten; {time.process_time() - began:.1f} s")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        report_real(Path(sys.argv[1]))
    report_false_alarms()
    report_speed()
