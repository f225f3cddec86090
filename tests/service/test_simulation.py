"""Seeded accidents that overlap. `python -m benchmarks.accidents` makes a longer run of the same."""

from collections import Counter

import pytest

from faultwatch.store.backup import replace_state
from tests.service.simulation import accidents
from tests.service.simulation.judge import FAULTS
from tests.service.simulation.run import REDIS_OPTIONS, Run

pytestmark = pytest.mark.long

SEEDS = range(8)


@pytest.fixture(scope="module")
def server(module_lab):
    return module_lab.redis(*REDIS_OPTIONS)


@pytest.fixture(scope="module")
def runs(server, module_lab):
    return [Run(server, module_lab.folder / f"run{seed}", seed).play(12) for seed in SEEDS]


@pytest.mark.parametrize("fault", FAULTS)
def test_no_sequence_of_accidents_brings_about(runs, fault):
    assert [found for run in runs for found in run.judge.faults[fault]] == []


def test_the_runs_meet_every_accident_and_every_kind_of_answer(runs):
    met = {name for run in runs for name in run.counts}
    assert met == {kind.__name__ for row in accidents.ACCIDENTS for kind in row}
    seen = sum((run.judge.seen for run in runs), Counter())
    assert min(seen["outages shown red"], seen["outages not vouched for"], seen["acknowledged writes"]) > 20


@pytest.mark.parametrize(
    ("mend", "accident", "fault"),
    [
        ("faultwatch.monitor.Monitor.doubts", accidents.store_full, "falsely green"),
        ("faultwatch.live.state.recovery.replace_state", accidents.store_emptied, "lost write"),
        ("faultwatch_collectors.probe.failure_reason", accidents.network_lost, "falsely spent"),
    ],
)
def test_a_run_fails_if_a_mend_is_taken_out(server, tmp_path, monkeypatch, mend, accident, fault):
    async def recover_without_components(store, lost_epoch, epoch, components, *rest):
        return await replace_state(store, lost_epoch, epoch, {}, *rest)

    broken = {
        "doubts": [],
        "replace_state": recover_without_components,
        "failure_reason": lambda *_, **__: "any error is the target's",
    }
    monkeypatch.setattr(mend, broken[mend.rpartition(".")[2]])
    assert Run(server, tmp_path, 3, [(accident,)]).play(6).judge.faults[fault]
