"""A break in reading a log spends budget only as far as the clock and the log's own record bear it out."""

import asyncio

import pytest

from faultwatch.jobs import reading_gaps
from faultwatch.live.clock import Clock
from faultwatch_models.values import format_time
from tests.service.inside import done, inside, soon
from tests.service.test_job_accidents import log_collector, state

START = 1_700_000_000
MODEL = "events: {db: {}}\ngates: {top: {or: [db]}}\ntrees: {t: {top: top, objective: 99%}}"


@pytest.mark.parametrize(
    ("stopped_for", "boot", "up_at", "spent"),
    [
        (3600, "same", None, 3700),
        (3600, "same", 1000, 1000),
        (0, "same", None, 100),
        (0, "same", 3690, 100),
        (3600, "other", None, 100),
        (3600, "other", 1000, 1000),
    ],
)
def test_a_start_an_hour_later_by_the_wall_clock(
    empty_redis, tmp_path, monkeypatch, stopped_for, boot, up_at, spent
):
    log = tmp_path / "db.log"
    log.write_text(f"{format_time(START)} db is DOWN\n")

    async def serve(wall, monotonic, status):
        async def store_time():
            return wall

        clock, collectors = Clock(lambda: wall, lambda: monotonic), [log_collector("log", log)]
        async with inside(empty_redis, clock, store_time=store_time, collectors=collectors) as (
            monitor,
            http,
        ):
            await done(http.put("/api/v1/models/m", content=MODEL))
            await soon(lambda: monitor.collectors.runners[0].runs > 1)
            await monitor.replica.follower.catch_up()
            assert state(monitor, "db") == (status, False)
            return (await done(http.get("/api/v1/models/m/trees/t/forecast"))).json()["budget"][
                "spent_seconds"
            ]

    monkeypatch.setattr(reading_gaps, "_boot", lambda: "same")
    assert asyncio.run(serve(START + 100, 500, "down")) == pytest.approx(100)
    if up_at:
        log.write_text(f"{log.read_text()}{format_time(START + up_at)} db is UP\n")
    monkeypatch.setattr(reading_gaps, "_boot", lambda: boot)
    assert asyncio.run(serve(START + 3700, 500 + stopped_for, "up" if up_at else "down")) == pytest.approx(
        spent
    )
