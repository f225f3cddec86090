"""Probes spread out over their interval, with prompt first runs and no gap longer than the interval."""

import asyncio
from collections import Counter
from itertools import pairwise

import pytest

from faultwatch.jobs.ticker import Phase, Ticker, spread_phase


class SkippingLoop(asyncio.SelectorEventLoop):
    """Its time jumps to the next timer."""

    now = 0.0

    def __init__(self):
        super().__init__()
        self._selector.select = self._skip

    def _skip(self, seconds):
        self.now += seconds or 0
        return []

    def time(self):
        return self.now


def run_times(phases, interval, script):
    times = [[] for _ in phases]

    async def main():
        loop = asyncio.get_running_loop()

        def job(own):
            async def run():
                own.append(loop.time())

            return run

        tickers = [Ticker(job(own), interval, 0.0, phase) for own, phase in zip(times, phases, strict=True)]
        for each in tickers:
            each.start()
        await script(loop, tickers)

    with asyncio.Runner(loop_factory=SkippingLoop) as runner:
        runner.run(main())
    return times


PHASES = [spread_phase(f"probe-{number}", 600, 15, 30) for number in range(600)]


def assert_even(times):
    by_second = Counter(int(own[-1] % 15) for own in times)
    assert len(by_second) == 15 and max(by_second.values()) < 1.6 * 600 / 15


def test_first_runs_are_prompt_and_later_ones_spread_over_the_interval():
    times = run_times(PHASES, 15, lambda *_: asyncio.sleep(100))
    assert max(own[0] for own in times) < 1.2
    gaps = [after - before for own in times for before, after in pairwise(own)]
    assert (min(gaps), max(gaps)) == pytest.approx((11.25, 15))
    assert [own[-1] - own[-2] for own in times] == pytest.approx([15] * 600)
    assert_even(times)


def test_many_probes_start_a_few_at_a_time():
    by_moment = Counter(own[-1] % 15 for own in run_times(PHASES, 15, lambda *_: asyncio.sleep(100)))
    assert 200 < len(by_moment) <= 15 * 16 and max(by_moment.values()) < 12


def test_shared_starts_do_not_change_how_often_a_probe_runs():
    [times] = run_times([Phase(slot=1 / 16)], 1.013, lambda *_: asyncio.sleep(101.8))
    assert len(times) == 101
    assert all(-1 / 16 <= time - 1.013 * count < 1e-6 for count, time in enumerate(times))


def test_they_spread_out_again_after_a_pause():
    async def script(loop, _):
        await asyncio.sleep(70)
        loop.now += 100
        await asyncio.sleep(90)

    assert_even(run_times(PHASES, 15, script))


def test_starting_anew_never_puts_off_a_run():
    async def script(_, tickers):
        for _ in range(40):
            await asyncio.sleep(1)
            tickers[0].start()

    [times] = run_times([Phase(delay=3)], 10, script)
    assert times[0] == 3 and len(times) >= 4
    assert max(after - before for before, after in pairwise(times)) <= 10


def test_a_tight_ttl_or_a_lone_probe_has_little_or_no_delay():
    assert spread_phase("only", 1, 15, 30) == Phase(0, 0)
    assert 0.2 < max(spread_phase(str(number), 50_000, 15, 1).delay for number in range(100)) <= 0.25
    assert spread_phase("tight", 50_000, 15, 0.5).slot == spread_phase("few", 100, 15, 30).slot == 0
    assert spread_phase("debounced", 50_000, 15, -1).delay == 0
