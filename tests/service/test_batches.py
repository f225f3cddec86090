"""Observations that are read, stored and written in bulk come to what they would one by one."""

import asyncio
from math import inf
from random import Random

import pytest

from faultwatch.intake.batches import read_batch
from faultwatch.intake.observations import logged
from faultwatch.live.state.ledger import Ledger
from faultwatch.live.state.redating import latest_health
from faultwatch.store import Store, keys
from faultwatch.store.changes import Entry, Forgotten, Observed, Scheduled, Settled, Withdrawn, decode, encode
from faultwatch.store.connection import connect
from faultwatch.store.errors import StoreUnavailable
from faultwatch.store.log import Field
from faultwatch_models import InputError
from faultwatch_models.formats.document import Document
from faultwatch_models.status.observation import Observation
from faultwatch_models.status.reports import Report
from faultwatch_models.values import MAX_NAME_LENGTH
from tests.service.inside import done, inside

NOW = 1000.0
ABSENT = object()
USUAL = {
    "component": ["a", "b", " b ", "e\u0301\u200b"],
    "status": ["up", "down", " DEGRADED", "unknown"],
    "time": [ABSENT, None, 0, 1, 999.5, 1000, 1100.25, "990", "1970-01-01T00:10:00Z"],
    "source": [ABSENT, None, "s", " t"],
    "ttl": [ABSENT, None, 1, 30.5, "1m"],
    "seq": [ABSENT, 1, -(2**63), 2**63 - 1],
    "detail": [ABSENT, None, "", "fine", "é" * 1100, "x" * 1025, "\ud800"],
}
ODD = [
    ABSENT,
    None,
    True,
    False,
    0,
    -1,
    1.0,
    2**63,
    10**400,
    inf,
    "",
    "1",
    "a\n",
    "a\x7f",
    "a" * MAX_NAME_LENGTH,
    "a" * (MAX_NAME_LENGTH + 1),
    "a\0",
    "maintenance",
    [],
    {},
]


def one_by_one(items):
    observations = [Document(item).parse(Observation) for item in items]
    reports = [Report.of(each, NOW) for each in observations]
    return logged(
        (each.component, each.source or "api", report if each.time is None else report.received(NOW))
        for each, report in zip(observations, reports, strict=True)
    ).rows


def test_a_batch_is_read_as_its_observations_would_be_or_else_is_declined():
    random, refused = Random(0), 0
    for _ in range(1500):
        items = [
            {key: random.choice(each) for key, each in USUAL.items()} for _ in range(random.randint(1, 3))
        ]
        if random.random() < 0.5:
            items = [dict(items[0]) for _ in items]
        if is_odd := random.random() < 0.7:
            random.choice(items)[random.choice([*USUAL, "until", "tll"])] = random.choice(ODD)
        items = [{key: value for key, value in item.items() if value is not ABSENT} for item in items]
        batch = read_batch(items)
        try:
            expected = one_by_one(items)
        except InputError:
            refused += 1
            assert batch is None, items
        else:
            assert (is_odd and batch is None) or repr(batch.rows(NOW)) == repr(expected), items
    assert refused > 300


@pytest.mark.parametrize("items", [[], [None], [[]], ["a"], [{}], [{"component": "a", "status": "up"}, 1]])
def test_what_is_no_list_of_observations_is_declined(items):
    assert read_batch(items) is None


def test_rows_are_stored_whole_whatever_repeats_in_them():
    random = Random(0)
    for _ in range(300):
        choices = [random.sample(["a", "", "b", 0.5, 7, inf, 2**63], random.randint(1, 7)) for _ in range(8)]
        rows = [[random.choice(each) for each in choices] for _ in range(random.randrange(12))]
        rows = [[*row, row[2], row[2]][: random.choice([10] * 30 + [9])] for row in rows]
        [read] = decode(encode([Observed(rows)]))
        assert [list(row) for row in read.rows] == rows


def test_a_batch_of_repeats_is_stored_in_little_more_than_its_names():
    rows = [(f"s{n:03}", "agent", 1.7e9, 0, 1, inf, 45.0, inf, "200 OK", 1.7e9) for n in range(1000)]
    assert len(encode([Observed(rows)])) < 8 * len(rows)


def test_writes_at_one_time_share_a_script_and_each_keeps_its_own_condition(empty_redis):
    async def scenario():
        store = Store(connect(empty_redis.url), "one")
        await store.open()
        await store.leases.claim(["held"], 60)

        async def scripts():
            return (await store.redis.info("commandstats"))["cmdstat_eval"]["calls"]

        before, log, first = await scripts(), store.log, Field(keys.CURSORS, "c", "")
        probes = [
            log.append_if(store.leases.held("held" if n % 2 else "lost"), [Forgotten(f"p{n}")])
            for n in range(200)
        ]
        rivals = [log.append_if(first, [Forgotten(name)], [first._replace(value=name)]) for name in "xy"]
        arrivals = await asyncio.gather(*probes, *rivals)
        assert await scripts() == before + 1
        assert [bool(each) for each in arrivals] == [False, True] * 100 + [True, False]

        entries = []
        while more := await log.read(entries[-1].arrival if entries else (0, 0)):
            entries += more
        assert [entry.arrival for entry in entries] == [each for each in arrivals if each]
        assert [entry.after for entry in entries[1:]] == [entry.arrival for entry in entries[:-1]]
        assert [entry.changes[0].component for entry in entries] == [
            *(f"p{n}" for n in range(1, 200, 2)),
            "x",
        ]

        await store.redis.delete(keys.CURSORS)
        failures = await asyncio.gather(*(log.append(Forgotten(n)) for n in "ab"), return_exceptions=True)
        assert [type(each) for each in failures] == [StoreUnavailable] * 2
        await store.close()

    asyncio.run(scenario())


def test_a_reload_counts_no_observation_again(empty_redis):
    async def scenario():
        async with inside(empty_redis) as (monitor, http):
            follower, body = monitor.replica.follower, [{"component": "a", "status": "up"}] * 5
            await done(http.post("/api/v1/observations", json=body))
            ledger, follower._in_step = follower.ledger, False
            await done(http.post("/api/v1/observations", json=body))
            assert await follower.progress.until(lambda: follower.ledger is not ledger, 30)
            await follower.catch_up()
            assert follower.observations == 10

    asyncio.run(scenario())


def test_a_batch_gets_the_reply_that_its_observations_would_one_by_one(empty_redis):
    random, statuses = Random(0), set()

    async def scenario():
        async with inside(empty_redis, lambda: NOW, limits={"sources": 2}) as (_, http):

            async def reply(items, name, **more):
                body = [{"component": name, **each, **more} for each in items]
                found = await http.post("/api/v1/observations", json=body)
                statuses.add(found.status_code)
                return found.status_code, found.text.replace(name, "NAME")

            for count in range(25):
                items = [
                    {
                        "status": random.choice(["up", "down"]),
                        "source": random.choice("sssstu"),
                        "time": NOW + random.choice([0, 0, -50, -1, 10, 10, 300, 301]),
                        "ttl": random.choice([None, 20]),
                    }
                    for _ in range(4)
                ]
                # An `until`, even a null one, has a list read one by one.
                assert await reply(items, f"bulk{count}") == await reply(items, f"plain{count}", until=None)

    asyncio.run(scenario())
    assert statuses == {200, 413, 422}


def test_batches_that_are_mostly_repeats_get_the_replies_that_they_would_one_by_one(empty_redis):
    random, clock, reasons = Random(0), [NOW], set()

    async def scenario():
        async with inside(empty_redis, lambda: clock[0], limits={"sources": 1}) as (monitor, http):

            async def reply(items, name, **more):
                body = [{**each, "component": f"{name}{n}", **more} for n, each in enumerate(items)]
                found = await http.post("/api/v1/observations", json=body)
                reasons.update(each["reason"] for each in found.json().get("superseded", ()))
                return found.status_code, found.text.replace(name, "NAME")

            for count in range(40):
                clock[0] = NOW + count + max(count - 30, 0) * 4
                items = [{"status": "up", "source": "s", "time": NOW + count, "ttl": 20} for _ in range(9)]
                if count % 2 and count < 30:
                    status = random.choice(["down", "unknown"])
                    random.choice(items).update(status=status, time=NOW + count - random.randrange(3))
                assert await reply(items, "bulk") == await reply(items, "plain", until=None)

            items = [{"status": "up", "source": "s", "ttl": 20} for _ in range(9)]
            for _ in range(2):
                clock[0] += 1
                await reply(items, "bulk")
            assert monitor.replica.follower.ledger.repeats.is_repeating("s", ["bulk0", "bulk8"])
            assert (await reply(items, "bulk", source="t"))[0] == 413
            assert (await reply([*items[1:], {"status": "up", "source": "t"}], "bulk"))[0] == 413

    asyncio.run(scenario())
    assert reasons == {"later", "tie", "stale"}


def random_change(random, now, count):
    name, source, chance = random.choice("ab"), random.choice("ssst"), random.random()
    if chance < 0.02:
        return Forgotten(name)
    if chance < 0.05:
        return Withdrawn(now - random.randrange(3), [(name, source)])
    if chance < 0.08:
        return Scheduled(source, now, [(name, now + 1, now + 3, "")][: random.randrange(2)])
    if chance < 0.14:
        return Settled((count - random.randrange(1, 4), 0), random.choice([0, now - 5]))
    rows = []
    for index in range(random.randint(1, 5)):
        time, severity = now + index / 8 - random.choice([0] * 20 + [2]), random.choice([1] * 20 + [4])
        dated = random.choice([0.0] * 5 + [time] * 5 + [time + 2])
        rows.append((random.choice("ab"), random.choice("ssst"), time, 0, severity, inf, 6.0, inf, "", dated))
    return Observed(rows)


def test_a_ledger_that_remembers_where_repeats_go_holds_what_one_that_looks_each_time_does():
    class Looking(Ledger):
        def observe(self, change, arrival):
            for row in change.rows:
                self.repeats.end_all()
                super().observe(Observed([row]), arrival)

    def held(ledger, count):
        ledger.settle_some(100)
        dumps = {name: (ledger.dump(name, whole=True), each.spans) for name, each in ledger.timelines.items()}
        return dumps, ledger.take_touched(), sorted(ledger.changed_after((count - 1, 0)))

    repeating = 0
    for seed in range(40):
        random, quick, plain = Random(seed), Ledger(), Looking()
        for count in range(1, 60):
            changes = decode(encode([random_change(random, NOW + count, count)]))
            for ledger in (quick, plain):
                ledger.apply(Entry((count, 0), (count - 1, 0), changes))
            if random.random() < 0.5:
                assert held(quick, count) == held(plain, count), seed
            assert quick.latest_time >= latest_health(quick)
            if quick.repeats.is_repeating("s", "a"):
                repeating += 1
                assert "s" in quick.timelines["a"].reporters
    assert repeating > 500


@pytest.mark.parametrize("count", [1, 3, 4, 20])
def test_a_batch_is_stored_as_its_rows_would_be_and_can_be_stored_again(count):
    items = [{"component": f"c{n}", "status": "up", "time": 900 + n % 2} for n in range(count)]
    text = encode([Observed(read_batch(items).rows(NOW))])
    assert text == encode([Observed(one_by_one(items))]) == encode(decode(text))
