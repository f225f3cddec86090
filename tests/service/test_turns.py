"""A long computation works only in its turns."""

import asyncio
import threading
from contextlib import asynccontextmanager
from itertools import count
from types import SimpleNamespace

import pytest

from faultwatch.live import turns as turns_module
from faultwatch.live.turns import run_in_turns
from faultwatch_models.learning.pausing import pausable
from tests.service.inside import soon
from tests.service.permits import in_loop


class Turns:
    """A throttle whose turns end at the first chance. It notes what was done in each."""

    batch_seconds = 0.0

    def __init__(self, most=1000):
        self.done, self.by_turn, self._left = [], [], asyncio.Semaphore(most)

    @asynccontextmanager
    async def turn(self):
        await self._left.acquire()
        before = len(self.done)
        yield
        self.by_turn.append(self.done[before:])

    def work(self):
        for item in pausable("abcd"):
            self.done.append(item)
        return "".join(self.done)


@in_loop
async def test_all_of_the_work_is_done_within_turns():
    turns = Turns()
    assert await run_in_turns(turns, turns.work) == "abcd"
    assert turns.by_turn == [[], ["a"], ["b"], ["c"], ["d"]]


@in_loop
async def test_a_long_wait_earns_a_longer_turn(monkeypatch):
    turns = Turns()
    # Each wait takes ten seconds, and each item one.
    clocks = SimpleNamespace(monotonic=count(0, 10).__next__, thread_time=lambda: len(turns.done))
    monkeypatch.setattr(turns_module, "time", clocks)
    await run_in_turns(turns, turns.work, least_share=0.25)
    assert turns.by_turn == [["a", "b", "c"], ["d"]]


@in_loop
async def test_once_it_is_awaited_it_needs_no_further_turn():
    turns = Turns(most=2)
    assert await run_in_turns(turns, turns.work, lambda: bool(turns.done)) == "abcd"


@in_loop
async def test_cancelling_ends_the_work_where_it_has_paused():
    turns, ended = Turns(most=2), threading.Event()

    def work():
        try:
            turns.work()
        finally:
            ended.set()

    task = asyncio.create_task(run_in_turns(turns, work))
    await soon(lambda: len(turns.by_turn) == 2)
    task.cancel()
    await soon(ended.is_set)
    assert turns.done == ["a"]


@in_loop
async def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        await run_in_turns(Turns(), lambda: [1 / each for each in pausable([1, 0])])
