"""What a forecast costs, beside the same curve from one call of `tree.probability` a point.

With the argument `accuracy`: how close its chance of an outage is.
"""

import sys
import time
from statistics import median

import numpy as np

from benchmarks.forecast_accuracy import report_accuracy
from faultwatch_models import Condition, Model, Scenario, Status, compile_model
from faultwatch_models.forecast import Situation, error_budget, expectations, forecast
from faultwatch_models.forecast.kernels import load_every_kernel
from faultwatch_models.learning.estimates import estimate
from faultwatch_models.learning.evidence import Evidence
from faultwatch_models.learning.pool import Pool
from faultwatch_models.learning.settings import Learning

NOW, HOUR, DAY = 1.9e9, 3600.0, 86400.0


def tiers(events, negated=False):
    """Tiers of five servers, of which three must fail, fed by ten shared supplies."""
    random = np.random.default_rng(0)
    servers, supplies = [f"s{i}" for i in range(events - 10)], [f"p{i}" for i in range(10)]
    gates = {
        f"tier{first}": {
            "atleast": 3,
            "of": [
                {"or": [name, supplies[(first // 50 + i) % 10]]}
                for i, name in enumerate(servers[first : first + 5])
            ],
        }
        for first in range(0, len(servers), 5)
    }
    gates["top"] = {"or": [*gates, *([{"and": ["s0", "s7", {"not": "s1"}]}] * negated)]}
    rates = {
        name: {"mtbf": random.uniform(30, 300) * DAY, "mttr": 10 ** random.uniform(2, 5)}
        for name in servers + supplies
    }
    trees = {"top": {"top": "top", "objective": 0.999}}
    return compile_model(Model.model_validate({"events": rates, "gates": gates, "trees": trees})).trees["top"]


def situation(tree, down, windows):
    conditions = dict.fromkeys(tree.triggers, Condition(Status.UP))
    conditions |= {f"s{5 * i}": Condition(Status.DOWN, since=NOW - HOUR) for i in range(down)}
    starts = NOW + np.linspace(HOUR, 6 * DAY, windows)
    planned = {f"s{i + 1}": [(start, start + 1234)] for i, start in enumerate(starts.tolist())}
    estimates = {
        name: estimate(tree.model.events[name], Evidence(), Pool([Evidence()]), Learning())
        for name in tree.events
    }
    return Situation(NOW, Scenario(conditions), planned, estimates)


def milliseconds(job, runs=15):
    job()
    spent = []
    for _ in range(runs):
        began = time.thread_time()
        job()
        spent.append(time.thread_time() - began)
    return 1000 * median(spent)


def main():
    load_every_kernel()
    for label, tree, down, windows in [
        ("500 events, 3 down, 20 windows", tiers(500), 3, 20),
        ("500 events, 3 down, 400 windows", tiers(500), 3, 400),
        ("500 events with NOT, 3 down, 20 windows", tiers(500, negated=True), 3, 20),
    ]:
        now, row = situation(tree, down, windows), dict.fromkeys(tree.events, 0.01)
        ours = milliseconds(lambda tree=tree, now=now: forecast(tree, now, 7 * DAY).to_json())
        points = len(forecast(tree, now, 7 * DAY).times)
        plain = points * milliseconds(lambda tree=tree, row=row: tree.probability(row))
        print(
            f"7 days, {label}, {len(tree.forest.diagram)} nodes: {ours:.1f} ms "
            f"({points} points alone, one at a time: {plain:.1f} ms)"
        )
    tree = tiers(100)
    for down, windows in ((0, 0), (1, 2)):
        now = situation(tree, down, windows)
        quick = milliseconds(lambda now=now: expectations(tree, now))
        budget = milliseconds(lambda now=now: error_budget(tree, now, {}, 0.0))
        print(
            f"1h and 24h, 100 events, {down} down, {windows} windows: {quick:.2f} ms; budget {budget:.2f} ms"
        )


if __name__ == "__main__":
    if sys.argv[1:] == ["accuracy"]:
        report_accuracy()
    else:
        main()
