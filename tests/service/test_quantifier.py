"""The quantifier and its work queues, with no store. Threads are held at gates, so no time is measured."""

import asyncio
import json
import threading
import time
from contextlib import asynccontextmanager

import pytest

from faultwatch.live import work_queues
from faultwatch.live.models.compiler import AnalysisKey, _compile
from faultwatch.live.results import quantifier
from faultwatch.live.results.evaluation import evaluate, risk_of
from faultwatch.live.results.quantifier import Quantifier
from faultwatch.live.state.components import Components
from faultwatch.live.state.rates import Rates
from faultwatch.live.state.tracker import StateTracker
from faultwatch.live.work_queues import Throttle, WorkQueue
from faultwatch.store.changes import Observed, logged_fields
from faultwatch_models import Status
from faultwatch_models.learning.settings import Learning
from faultwatch_models.status.reports import SEVERITY, Report
from tests.service.inside import PATIENCE, soon

NOW = 1_800_000_100.0
KEY = AnalysisKey("model", "trees", "top")


def model(**a):
    events = {"a": a, "b": {"probability": 0.5}}
    return _compile([json.dumps({"events": events, "gates": {"top": {"and": ["a", "b"]}}})], 0)


class Rig:
    """A quantifier on a state tracker. It stands in for `evaluate`, to hold it up or make it fail."""

    def __init__(self):
        self.components, self.groups = Components(lambda _: 1, 0), {}
        self.state = StateTracker(self.components, lambda: self.groups, lambda: NOW)
        # The first refresh makes the groups, which would send every earlier result to be relearned.
        self.state.refresh([], NOW)
        self.quantifier = Quantifier(self.state.snapshot, Rates(Learning()))
        self.published, self.error = [], None
        self.quantifier.subscribers.append(lambda results, _: self.published.append(results))
        self._gates, self._arrivals = {}, 0

    def evaluate(self, *arguments):
        queue = threading.current_thread().name.partition("_")[0]
        if gate := self._gates.pop(queue, None):
            entered, release = gate
            entered.set()
            release.wait(PATIENCE)
        if self.error:
            raise self.error
        return evaluate(*arguments)

    def hold(self, queue):
        """Hold the queue's next evaluation. One event says that it has begun, and the other releases it."""
        gate = self._gates[queue] = threading.Event(), threading.Event()
        return gate

    def observe(self, component, status, at):
        self._arrivals += 1
        row = (component, "probe", *logged_fields(Report(at, 0, SEVERITY[status])))
        self.components.ledger.observe(Observed([row]), (self._arrivals, 0))
        self.quantifier.enqueue(self.state.refresh(self.components.take_touched(), NOW))

    async def settled(self):
        assert await self.quantifier.settled(lambda *_: True, PATIENCE)

    @property
    def risk(self):
        return risk_of(self.quantifier.results[KEY])


@pytest.fixture
def running(monkeypatch):
    @asynccontextmanager
    async def run():
        rig = Rig()
        monkeypatch.setattr(quantifier, "evaluate", rig.evaluate)
        # The queue that an analysis gets depends on its processor time.
        monkeypatch.setattr(time, "thread_time", lambda: 0.0)
        tasks = [asyncio.create_task(each) for each in rig.quantifier.loops()]
        rig.quantifier.install("model", model(mtbf=1000, mttr=10))
        await rig.settled()
        yield rig
        for task in tasks:
            task.cancel()

    return run


def test_an_older_result_does_not_overwrite_a_newer_one(running):
    async def scenario():
        async with running() as rig:
            entered, release = rig.hold("rates")
            rig.quantifier.refresh_rates()
            await soon(entered.is_set)
            rig.observe("a", Status.DOWN, NOW)
            await rig.settled()
            assert rig.risk.probability == 0.5
            rig.published.clear()
            release.set()
            await soon(lambda: rig.published)
            assert (rig.published, rig.risk.probability) == ([{}], 0.5)

    asyncio.run(scenario())


def test_the_result_of_a_model_that_was_removed_meanwhile_is_dropped(running):
    async def scenario():
        async with running() as rig:
            entered, release = rig.hold("urgent")
            rig.observe("a", Status.DOWN, NOW)
            await soon(entered.is_set)
            rig.quantifier.install("model", None)
            rig.published.clear()
            release.set()
            await soon(lambda: rig.published)
            assert rig.quantifier.results == {}

    asyncio.run(scenario())


def test_a_change_during_an_assessment_is_still_waited_for(running):
    async def scenario():
        async with running() as rig:
            entered, release_first = rig.hold("urgent")
            rig.observe("a", Status.DOWN, NOW)
            await soon(entered.is_set)
            entered, release_second = rig.hold("urgent")
            rig.observe("b", Status.DOWN, NOW)
            release_first.set()
            await soon(entered.is_set)
            is_settled = await rig.quantifier.settled(lambda *_: True, 0)
            release_second.set()
            await rig.settled()
            assert (is_settled, rig.risk.probability) == (False, 1)

    asyncio.run(scenario())


def test_a_failed_assessment_withdraws_the_old_figure_and_is_tried_again(running):
    async def scenario():
        async with running() as rig:
            rig.quantifier.install("model", model(probability=0.25))
            await rig.settled()
            rig.error = MemoryError("no room")
            rig.observe("b", Status.DOWN, NOW)
            await rig.settled()
            assert (rig.quantifier.results, rig.quantifier.failures) == ({}, {KEY: "no room"})
            rig.error = None
            rig.quantifier.refresh_rates()
            await soon(lambda: not rig.quantifier.failures)
            assert rig.risk.probability == 0.25

    asyncio.run(scenario())


def test_a_backdated_outage_of_one_member_reaches_the_rates_of_its_group_at_once(running):
    async def scenario():
        async with running() as rig:
            rig.groups = {"a": "disks", "peer": "disks"}
            rig.observe("peer", Status.UP, NOW - 9000)
            await rig.settled()
            before = rig.risk.baseline
            rig.observe("peer", Status.DOWN, NOW - 8000)
            await rig.settled()
            assert rig.risk.baseline > 2 * before

    asyncio.run(scenario())


def test_a_write_waits_only_for_the_results_that_read_its_components(running):
    async def scenario():
        async with running() as rig:
            entered, release = rig.hold("urgent")
            rig.observe("a", Status.DOWN, NOW)
            await soon(entered.is_set)
            answers = [await rig.quantifier.settled_for(names, 0) for names in (["z"], ["z", "b"])]
            release.set()
            assert answers == [True, False]
            assert await rig.quantifier.settled_for(["a"], PATIENCE)
            assert rig.risk.probability == 0.5

    asyncio.run(scenario())


@pytest.mark.parametrize("is_starved", [False, True])
def test_background_work_waits_for_urgent_work_but_not_for_ever(monkeypatch, is_starved):
    monkeypatch.setattr(work_queues, "_MAX_WAIT_SECONDS", 0 if is_starved else 10 * PATIENCE)

    async def scenario():
        urgent = WorkQueue("urgent", Throttle(1))
        background = WorkQueue("background", Throttle(PATIENCE, [urgent]))
        urgent.add("u")
        for key in "ab":
            background.add(key)
        batch = asyncio.ensure_future(anext(background.process(lambda: str.upper)))

        async def work_off_urgent():
            async for _ in urgent.process(lambda: str.upper):
                assert not batch.done()

        if not is_starved:
            await asyncio.wait([batch], timeout=0.05)
            assert not batch.done()
            working = asyncio.create_task(work_off_urgent())
        assert await asyncio.wait_for(batch, PATIENCE) == {"a": "A", "b": "B"}
        assert is_starved or working.cancel()

    asyncio.run(scenario())


def test_a_queue_drops_duplicates_and_keeps_its_order_across_batches():
    async def scenario():
        # With less than no time for a batch, each ends after one key.
        queue, batches = WorkQueue("test", Throttle(-1)), []
        for key in "abca":
            queue.add(key)
        queue.add("d", first=True)

        async def collect():
            async for done in queue.process(lambda: str.upper):
                batches.append(done)

        task = asyncio.create_task(collect())
        await soon(lambda: not queue.busy.is_set())
        task.cancel()
        assert batches == [{"d": "D"}, {"a": "A"}, {"b": "B"}, {"c": "C"}]

    asyncio.run(scenario())


def test_a_queue_goes_on_after_a_batch_that_fails():
    async def scenario():
        queue = WorkQueue("test", Throttle(1))
        first = asyncio.ensure_future(anext(queue.process(lambda: int)))
        queue.add("no number")
        await soon(lambda: not queue.busy.is_set())
        queue.add("7")
        assert await asyncio.wait_for(first, PATIENCE) == {"7": 7}

    asyncio.run(scenario())
