"""What a replica must notice of its store, though no write of its own fails."""

import asyncio
import time

from faultwatch.store.backup import back_up, restore
from tests.service.inside import inside, soon

CALENDAR = """BEGIN:VCALENDAR
VERSION:2.0
BEGIN:VEVENT
UID:1
SUMMARY:work
DTSTART:{start}
DURATION:PT1H
END:VEVENT
END:VCALENDAR
"""


def test_a_replica_with_nothing_to_write_finds_out_that_the_store_is_full(lab):
    store = lab.redis()

    async def scenario():
        async with inside(store) as (monitor, _):
            await soon(lambda: not monitor.store_problem)
            store.client.config_set("maxmemory", 1)
            await soon(lambda: "refuses writes" in (monitor.store_problem or ""))
            store.client.config_set("maxmemory", 0)
            await soon(lambda: not monitor.store_problem)

    asyncio.run(scenario())


def test_after_a_restore_a_calendar_gives_its_windows_again(lab):
    store, file = lab.redis(), lab.folder / "work.ics"
    file.write_text("BEGIN:VCALENDAR\nVERSION:2.0\nEND:VCALENDAR\n")
    calendar = {"type": "calendar", "path": str(file), "component": "a", "interval": 0.1}

    async def scenario():
        async with inside(store, collectors=[calendar], lease=1) as (monitor, _):
            replica = monitor.replica
            await soon(lambda: monitor.collectors.runners[0].runs > 1)
            backup = await back_up(monitor.store)
            start = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(time.time() + 3600))
            file.write_text(CALENDAR.format(start=start))
            await soon(lambda: replica.state.snapshot().view("a").windows)
            ledger = replica.follower.ledger
            await restore(monitor.store, backup, "backup", replace=True)
            await soon(
                lambda: replica.follower.ledger is not ledger and replica.state.snapshot().view("a").windows
            )

    asyncio.run(scenario())
