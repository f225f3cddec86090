"""Writes that share a script, and a batch that is stored by column, stay what each was alone."""

import asyncio
import time

import pytest

from faultwatch.store import Store, group_commit, keys
from faultwatch.store.changes import Forgotten, Observed, decode, encode
from faultwatch.store.connection import connect
from faultwatch.store.errors import StoreUnavailable
from faultwatch.store.leases import Leases
from faultwatch.store.log import Field
from faultwatch_models.status.reports import SETTLED
from tests.service.inside import done
from tests.service.permits import in_loop, serving


@pytest.mark.parametrize(
    ("field", "error"),
    [(Field("not a hash", "a", "1"), StoreUnavailable), (Field("hash", "a", "\ud800"), UnicodeError)],
    ids=["in the script", "before it is sent"],
)
@in_loop
async def test_a_write_that_fails_does_not_fail_those_sent_with_it(empty_redis, field, error):
    store = Store(connect(empty_redis.url), "one")
    await store.open()
    await store.redis.set("not a hash", "")
    await store.log.append_if(None, [], [Field(keys.CURSORS, "old", "1")])
    before, failed, after = await asyncio.gather(
        store.log.append_if(None, [Forgotten("before")], [Field(keys.CURSORS, "old", "")]),
        store.log.append_if(None, [], [field]),
        store.log.append(Forgotten("after")),
        return_exceptions=True,
    )
    assert isinstance(failed, error)
    stored = [(entry.arrival, entry.changes) for entry in await store.log.read(SETTLED)]
    assert stored == [(before, [Forgotten("before")]), (after, [Forgotten("after")])]
    assert not (await store.inspect()).damage
    await store.close()


@in_loop
async def test_collectors_that_start_together_share_a_few_connections(empty_redis):
    store = Store(connect(empty_redis.url), "one")
    await store.redis.hset(keys.CURSORS, "7", "seven")
    before = (await store.redis.info("clients"))["connected_clients"]
    cursors = await asyncio.gather(*(store.leases.cursor(str(number)) for number in range(200)))
    assert [(number, each) for number, each in enumerate(cursors) if each] == [(7, "seven")]
    assert (await store.redis.info("clients"))["connected_clients"] < before + 50
    await store.close()


class HeldCommits(group_commit.GroupCommit):
    """Notes each group, and answers it when it is let go."""

    def __init__(self):
        super().__init__(None, 0)
        self.groups, self.answers = asyncio.Queue(), asyncio.Semaphore(0)

    async def _execute(self, writes):
        self.groups.put_nowait([write.values[0] for write in writes])
        await self.answers.acquire()
        return ["1-0"] * len(writes), 0

    def write(self, number, *, may_wait):
        return asyncio.create_task(self.send(group_commit.Write([number], 1, False, may_wait)))


@in_loop
async def test_writes_that_may_wait_go_with_the_next_that_may_not(monkeypatch):
    monkeypatch.setattr(group_commit, "_PAUSE_SECONDS", 3600)
    commits = HeldCommits()
    writes = [commits.write(1, may_wait=True)]
    assert await commits.groups.get() == [1]
    writes.append(commits.write(2, may_wait=True))
    commits.answers.release()
    await writes[0]
    writes += [commits.write(3, may_wait=True), commits.write(4, may_wait=False)]
    assert await commits.groups.get() == [2, 3, 4]
    monkeypatch.setattr(commits, "_pause_until", asyncio.get_running_loop().time() + 0.01)
    writes.append(commits.write(5, may_wait=True))
    commits.answers.release()
    assert await commits.groups.get() == [5]
    commits.answers.release()
    await asyncio.gather(*writes)


@in_loop
async def test_a_write_that_timed_out_in_the_queue_is_never_sent(monkeypatch):
    commits = HeldCommits()
    first = commits.write(1, may_wait=False)
    assert await commits.groups.get() == [1]
    with monkeypatch.context() as patch, pytest.raises(StoreUnavailable, match="no answer"):
        patch.setattr(group_commit, "_TIMEOUT_SECONDS", 0)
        await commits.write(2, may_wait=False)
    last = commits.write(3, may_wait=False)
    commits.answers.release()
    assert await commits.groups.get() == [3]
    commits.answers.release()
    await asyncio.gather(first, last)


def test_equal_columns_keep_their_own_types():
    rows = [("a", float(n), n, n, float(n)) for n in range(4)]
    assert repr(decode(encode([Observed(rows)]))) == repr([Observed(rows)])


@in_loop
async def test_a_sender_may_number_its_observations_by_their_times(empty_redis):
    async with serving(empty_redis) as api:
        times = range(int(time.time()) - 10, int(time.time()) - 5)
        batch = [{"component": "a", "status": "up", "time": at, "seq": at} for at in times]
        await done(api.http.post("/api/v1/observations", json=batch))
        [log] = api.monitor.replica.follower.ledger.timelines["a"].sources.values()
        assert [report.seq for report in log.reports] == list(times)


@in_loop
async def test_reads_that_wait_for_their_turn_fail_with_the_one_ahead():
    """Or a webhook would wait out the time limit of every probe's read, while the store hangs."""

    class Hanging:
        asked, is_back = 0, False

        async def hget(self, key, name):
            self.asked += 1
            await asyncio.sleep(0)
            if not self.is_back:
                raise TimeoutError("no answer")
            return "state"

    redis = Hanging()
    leases = Leases(redis, "one")
    failures = await asyncio.gather(*(leases.cursor(str(n)) for n in range(200)), return_exceptions=True)
    assert {(type(each), str(each)) for each in failures} == {
        (StoreUnavailable, "the store is unavailable: no answer")
    }
    assert redis.asked < 50
    redis.is_back = True
    assert await asyncio.gather(*(leases.cursor(str(n)) for n in range(200))) == ["state"] * 200
