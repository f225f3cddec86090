import json
from dataclasses import replace

import numpy as np
import pytest

from faultwatch_models.learning.joint_failures import joint_failures
from faultwatch_models.learning.shared_causes import spells
from faultwatch_models.status.history import history_of
from faultwatch_models.status.imported import ImportedHistory
from tests.models.learning.histories import DAY, HOUR, SHAPES, START, Shape, simulate

INDEPENDENT = ["homogeneous", "heterogeneous", "bursty", "short repairs", "long tails", "sparse"]


def findings(records, end, extra=None):
    histories = {
        name: history_of((), imported=record.merge(ImportedHistory(outages=(extra or {}).get(name, ()))))
        for name, record in records.items()
    }
    return joint_failures(histories, end)


def test_independent_histories_raise_fewer_false_alarms_than_stated():
    alarms = [
        bool(findings(*simulate(replace(SHAPES[name], components=size), seed)[::2]))
        for name in INDEPENDENT
        for size in (2, 12)
        for seed in range(25)
    ]
    assert sum(alarms) <= 0.01 * len(alarms)


def test_components_observed_at_different_times_are_not_taken_for_dependent():
    records, _, end = simulate(Shape(components=30, days=20, mtbf=2 * DAY), 0)
    records["old"] = ImportedHistory(
        observed=[(START - 900 * DAY, end)], outages=[(START - 800 * DAY, START - 799 * DAY)]
    )
    assert findings(records, end) == []


@pytest.mark.parametrize("delay", [0, 20, 600])
def test_three_that_share_a_cause_are_found_among_sixty(delay):
    records, _, end = simulate(Shape(), 1)
    shocks = [START + day * DAY for day in (20.1, 75.4, 130.6, 200.9)]
    extra = {f"c{n}": [(time + n * delay, time + HOUR) for time in shocks] for n in range(3)}
    [found] = findings(records, end, extra)
    suggestion = json.loads(json.dumps(found.to_json(), allow_nan=False))["suggested_common_cause"]
    assert suggestion["members"] == ["c0", "c1", "c2"]
    # A beta is a share of the members' probability, so of their downtime.
    own = np.mean([history_of((), imported=records[name]).totals(end).downtime_seconds for name in extra])
    assert suggestion["beta"] == pytest.approx(4 * (HOUR - 5 / 3 * delay) / (own + 4 * HOUR), rel=0.25)
    assert found.p_value < 1e-4


def test_one_coincidence_and_shared_maintenance_are_no_finding():
    records, _, end = simulate(Shape(components=4), 2)
    windows = [START + day * DAY for day in range(5, 200, 7)]
    planned = [row for t in windows for row in ((t, t + HOUR, "maintenance"), (t + 60, t + 600))]
    assert findings(records, end, {name: [*planned, (START + 1, START + 99)] for name in ("c0", "c1")}) == []


def test_one_that_fails_while_another_is_down_is_found():
    leader = [(START + day * DAY, START + (day + 1) * DAY) for day in range(10, 230, 30)]
    records = {
        "a": ImportedHistory(observed=[(START, START + 240 * DAY)], outages=leader),
        "b": ImportedHistory(
            observed=[(START, START + 240 * DAY)], outages=[(e - 9 * HOUR, e) for _, e in leader]
        ),
    }
    [found] = findings(records, START + 240 * DAY)
    assert found.summary == "a and b have failed together 8 times, for 9h on average"


def test_failures_that_come_together_in_ever_different_sets_are_found():
    records, _, end = simulate(Shape(), 3)
    extra = {
        f"c{n}": [(START + (n // 3 + 1) * 20 * DAY, START + (n // 3 + 1) * 20 * DAY + HOUR)]
        for n in range(24)
    }
    assert [found.pattern for found in findings(records, end, extra)] == ["cascades"]


def test_a_bad_season_with_no_simultaneous_starts_is_found(monkeypatch):
    records, _, end = simulate(Shape(components=100), 4)
    starts = START + np.random.default_rng(0).uniform(100, 115, 50) * DAY
    extra = {f"c{n}": [(start, start + 10 * DAY)] for n, start in enumerate(starts)}
    at_once = findings(records, end, extra)
    assert "crowding" in [found.pattern for found in at_once]
    monkeypatch.setattr(spells, "_FIGURES_AT_ONCE", 300)
    assert findings(records, end, extra) == at_once


def test_histories_with_little_in_them_give_no_finding():
    instant = ImportedHistory(observed=[(0, 100)], outages=[(5, 5)])
    assert findings({"a": instant, "b": instant, "c": ImportedHistory()}, 100) == []
    assert findings({}, 100) == []
