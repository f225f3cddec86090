"""The change log and its checkpoint: all that replicas agree on.

Every write is one entry of a stream, appended by one script. A replica loads the checkpoint and then
follows the stream. Entries that the checkpoint covers are trimmed.
"""

import asyncio
from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json
from redis.asyncio import Redis

from faultwatch.store import keys
from faultwatch.store.changes import (
    Change,
    Entry,
    Registered,
    Settled,
    StoredModel,
    decode,
    encode,
    format_arrival,
    parse_arrival,
)
from faultwatch.store.errors import StoreUnavailable, translated
from faultwatch_models.status.reports import Arrival

_MAX_WRITES_AT_ONCE = 32
_ENTRIES_PER_READ = 64
_REPLICATION_WAIT_MS = 2000

# ARGV: the format, the changes, a condition (key, field, value), then triples to set or, if empty, delete.
_APPEND = """
local format, head = unpack(redis.call('HMGET', KEYS[1], 'format', 'head'))
if format ~= ARGV[1] then return redis.error_reply('ERR it was replaced, and is being reloaded') end
if ARGV[3] ~= '' and (redis.call('HGET', ARGV[3], ARGV[4]) or '') ~= ARGV[5] then return false end
if ARGV[2] ~= '[]' then
  head = redis.call('XADD', KEYS[2], '*', 'after', head, 'changes', ARGV[2])
  redis.call('HSET', KEYS[1], 'head', head)
end
for i = 6, #ARGV, 3 do
  if ARGV[i + 2] == '' then redis.call('HDEL', ARGV[i], ARGV[i + 1])
  else redis.call('HSET', ARGV[i], ARGV[i + 1], ARGV[i + 2]) end
end
return head
"""

# ARGV: the checkpoint that this one builds on, the new one, then pairs to set or, if empty, delete.
_CHECKPOINT = """#!lua flags=allow-oom
if redis.call('HGET', KEYS[1], 'checkpoint') ~= ARGV[1] then return 0 end
if #redis.call('XRANGE', KEYS[2], ARGV[2], ARGV[2]) == 0 then return 0 end
for i = 3, #ARGV, 2 do
  if ARGV[i + 1] == '' then redis.call('HDEL', KEYS[3], ARGV[i])
  else redis.call('HSET', KEYS[3], ARGV[i], ARGV[i + 1]) end
end
redis.call('HSET', KEYS[1], 'checkpoint', ARGV[2])
redis.call('XTRIM', KEYS[2], 'MINID', ARGV[2])
return 1
"""


class Field(NamedTuple):
    """One field of a hash. Written with an empty value, it is deleted."""

    key: str
    name: str
    value: str | bytes


class LogPositions(NamedTuple):
    head: Arrival
    """The last entry."""
    checkpoint: Arrival
    """The last entry that the checkpoint covers."""


class ChangeLog:
    def __init__(self, redis: Redis, min_replicas: int = 0) -> None:
        self._redis = redis
        self._min_replicas = min_replicas
        self.refusal: str | None = None
        """Why the last write failed, if it did. A store that is full answers, but takes nothing."""
        self._writers = asyncio.Semaphore(_MAX_WRITES_AT_ONCE)

    async def append(self, *changes: Change) -> Arrival:
        """Store changes, all or none. Returns their place in the log."""
        arrival = await self.append_if(None, changes)
        assert arrival is not None
        return arrival

    async def append_if(
        self, condition: Field | None, changes: Sequence[Change], fields: Sequence[Field] = ()
    ) -> Arrival | None:
        """Store changes and fields in one step, if a field holds the value given. Else return None."""
        # Settling frees memory, so a full store must still take it.
        frees_memory = any(isinstance(change, Settled) for change in changes)
        script = ("#!lua flags=allow-oom" if frees_memory else "#!lua") + _APPEND
        values = [part for field in (condition or Field("", "", ""), *fields) for part in field]
        pipeline = self._redis.pipeline(transaction=False)
        pipeline.eval(script, 2, keys.META, keys.CHANGES, keys.FORMAT, encode(changes), *values)
        if self._min_replicas:
            pipeline.execute_command("WAIT", self._min_replicas, _REPLICATION_WAIT_MS)
        with translated():
            async with asyncio.timeout(10), self._writers:
                replies = await pipeline.execute(raise_on_error=False)
        if failure := next((reply for reply in replies if isinstance(reply, Exception)), None):
            self.refusal = f"the store refuses writes: {failure}"
            raise StoreUnavailable(self.refusal)
        self.refusal = self.refusal if frees_memory else None
        if self._min_replicas and replies[1] < self._min_replicas:
            raise StoreUnavailable(
                f"the store is unavailable: {replies[1]} of {self._min_replicas} Redis replicas answered"
            )
        return parse_arrival(replies[0]) if replies[0] else None

    async def register(self, revision: int, models: Mapping[str, StoredModel | None]) -> Arrival | None:
        """Store and remove models, unless they have changed since `revision`."""
        fields = [Field(keys.MODELS, name, to_json(model) if model else "") for name, model in models.items()]
        fields.append(Field(keys.META, "revision", str(revision + 1)))
        condition = Field(keys.META, "revision", str(revision))
        return await self.append_if(condition, [Registered(revision + 1, models)], fields)

    async def read(self, position: Arrival, wait: float | None = None) -> list[Entry]:
        """The next entries, waiting a while for one."""
        with translated():
            streams: Any = await self._redis.xread(
                {keys.CHANGES: format_arrival(position)},
                count=_ENTRIES_PER_READ,
                block=int(wait * 1000) if wait else None,
            )
        return [
            Entry(parse_arrival(stream_id), parse_arrival(fields["after"]), decode(fields["changes"]))
            for stream_id, fields in (streams[0][1] if streams else ())
        ]

    async def positions(self) -> LogPositions | None:
        """None if the store is empty, or not of our format."""
        with translated():
            meta: Any = await self._redis.hgetall(keys.META)
        if meta.get("format") != str(keys.FORMAT):
            return None
        return LogPositions(parse_arrival(meta["head"]), parse_arrival(meta["checkpoint"]))

    async def models(self) -> tuple[int, dict[str, StoredModel]]:
        """Every model, and the revision at which they are."""
        with translated():
            pipeline = self._redis.pipeline()
            pipeline.hget(keys.META, "revision")
            pipeline.hgetall(keys.MODELS)
            revision, models = await pipeline.execute()
        return int(revision or 0), {name: StoredModel(*from_json(text)) for name, text in models.items()}

    async def components(self) -> AsyncIterator[tuple[str, str]]:
        """Each component of the checkpoint."""
        with translated():
            async for name, text in self._redis.hscan_iter(keys.COMPONENTS, count=500):
                yield name, text

    async def checkpoint(self, previous: Arrival, through: Arrival, components: Mapping[str, bytes]) -> bool:
        """Save the components that changed since the previous checkpoint, and trim the log."""
        marks = format_arrival(previous), format_arrival(through)
        pairs = [part for pair in components.items() for part in pair]
        with translated():
            return bool(
                await self._redis.eval(
                    _CHECKPOINT, 3, keys.META, keys.CHANGES, keys.COMPONENTS, *marks, *pairs
                )
            )

    async def time(self) -> float:
        """The store's clock, which dates arrivals."""
        with translated():
            seconds, microseconds = await self._redis.time()
        return float(seconds + microseconds / 1e6)
