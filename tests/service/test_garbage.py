"""Every cycle is freed in the end, and no pause goes through all objects unless memory has doubled."""

import asyncio
import gc
import mmap
import weakref

import pytest

from faultwatch.live import garbage
from faultwatch.live.allocator import resident_pages
from faultwatch.live.garbage import Memory, collect_garbage
from tests.service.inside import soon


class Cycle:
    def __init__(self):
        self.itself = self


@pytest.fixture
def memory(monkeypatch):
    """Each figure that is read is the last of this list. The test's own process is frozen, to be quick."""
    readings = [Memory(100, 100)]
    monkeypatch.setattr(Memory, "now", lambda: readings.append(readings[-1]) or readings[-1])
    monkeypatch.setattr(garbage, "_GROWTH_CHECK_SECONDS", garbage._YOUNG_SECONDS)
    thresholds = gc.get_threshold()
    gc.freeze()
    yield readings
    gc.unfreeze()
    assert gc.get_threshold() == thresholds


def test_young_and_old_cycles_are_freed_without_growth(memory, monkeypatch):
    async def scenario():
        old = Cycle()
        young_ref, old_ref = weakref.ref(Cycle()), weakref.ref(old)
        task = asyncio.create_task(collect_garbage(lambda: False, lambda: 1))
        await soon(lambda: young_ref() is None and len(memory) > 3)
        del old
        assert old_ref() is not None
        monkeypatch.setattr(garbage, "_OLD_SECONDS", 0.0)
        await soon(lambda: old_ref() is None)
        task.cancel()

    asyncio.run(scenario())


def test_what_came_with_growth_is_gone_through_only_when_memory_has_doubled(memory, monkeypatch):
    monkeypatch.setattr(garbage, "_BLOCKS_TO_FREEZE", 500)

    async def rounds():
        seen = len(memory)
        await soon(lambda: len(memory) > seen + 2)

    async def scenario():
        old = Cycle()
        old_ref, analyses = weakref.ref(old), []
        task = asyncio.create_task(collect_garbage(lambda: False, lambda: len(analyses)))
        await rounds()
        analyses.append("new")
        memory.append(Memory(1000, 1000))
        await rounds()
        del old
        monkeypatch.setattr(garbage, "_OLD_SECONDS", 0.0)
        memory.append(Memory(1900, 1900))
        await rounds()
        assert old_ref() is not None
        memory.append(Memory(2100, 1000))
        await soon(lambda: old_ref() is None)
        task.cancel()

    asyncio.run(scenario())


def test_one_large_buffer_counts_as_growth():
    assert Memory(100, 210).has_outgrown(Memory(100, 100))
    before = resident_pages()
    with mmap.mmap(-1, 64 << 20) as buffer:
        for _ in range(64):
            buffer.write(bytes(1 << 20))
        assert resident_pages() - before > len(buffer) / 2 / mmap.PAGESIZE


def test_analyses_that_come_and_go_do_not_excuse_growth(memory, monkeypatch):
    monkeypatch.setattr(garbage, "_BLOCKS_TO_FREEZE", 10)

    async def scenario():
        old = Cycle()
        old_ref, analyses = weakref.ref(old), ["first", "second"]
        gc.freeze()
        del old
        task = asyncio.create_task(collect_garbage(lambda: False, lambda: len(analyses)))

        async def rounds():
            seen = len(memory)
            await soon(lambda: len(memory) > seen + 1)

        await rounds()
        for size in (160, 220):
            analyses.pop()
            await rounds()
            analyses.append("another")
            memory.append(Memory(size, size))
            await rounds()
        task.cancel()
        assert old_ref() is None

    asyncio.run(scenario())
