"""The change log and its checkpoint: all that replicas agree on.

Every write is one entry of a stream, appended by one script. A replica loads the checkpoint and then
follows the stream. Entries that the checkpoint covers are trimmed.
"""

import logging
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json
from redis.asyncio import Redis

from faultwatch.store import keys
from faultwatch.store.changes import (
    Change,
    Entry,
    Permitted,
    Registered,
    Scheduled,
    Settled,
    StoredModel,
    decode,
    encode,
    format_arrival,
    parse_arrival,
)
from faultwatch.store.connection import exchange, reconnect_if_demoted
from faultwatch.store.errors import StoreUnavailable, translated
from faultwatch.store.group_commit import WRITE, GroupCommit, Write
from faultwatch.store.integrity import LUA, Expectation
from faultwatch_models.status.reports import SETTLED, Arrival

logger = logging.getLogger(__name__)

_ENTRIES_PER_READ = 64
_GUARDED = frozenset([Permitted, Scheduled, Registered])

# A probe writes this many bytes. After a failure it must show room for more than the odd observation.
_PROBE = 512
_PROBE_AFTER_FAILURE = 2**16
_LARGEST_PROBE = 2**20

_NOT_OURS = "it was replaced or has lost data, and this replica is looking into that"

# ARGV: the epoch, the entry before the first, then for each entry its place, its changes, its cursors,
# the number of values in its fields, and those. It is one script since a full store queues no transaction.
_REWRITE = """
if not is_whole() or meta('epoch') ~= ARGV[1] or meta('head') ~= ARGV[2] then return false end
local at = 3
while at <= #ARGV do
  local last = at + 3 + ARGV[at + 3]
  write(ARGV[at], ARGV[at + 1], ARGV[at + 2], at + 4, last)
  at = last + 1
end
record_sizes()
return true
"""

# ARGV: the checkpoint that this one builds on, the new one, then pairs to set or, if empty, delete.
_CHECKPOINT = """
if not is_whole() or meta('checkpoint') ~= ARGV[1] then return 0 end
if #redis.call('XRANGE', CHANGES, ARGV[2], ARGV[2]) == 0 then return 0 end
for i = 3, #ARGV, 2 do
  if ARGV[i + 1] == '' then redis.call('HDEL', COMPONENTS, ARGV[i])
  else redis.call('HSET', COMPONENTS, ARGV[i], ARGV[i + 1]) end
end
redis.call('HSET', META, 'checkpoint', ARGV[2])
redis.call('XTRIM', CHANGES, 'MINID', ARGV[2])
record_sizes()
return 1
"""

_READ_MODELS = """#!lua flags=no-writes
return {redis.call('HGET', KEYS[1], 'revision'), redis.call('HGETALL', KEYS[2])}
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


def _entry(stream_id: str, values: list[str]) -> Entry:
    fields = dict(zip(values[::2], values[1::2], strict=True))
    text, cursors = fields["changes"], from_json(fields["cursors"]) if "cursors" in fields else {}
    return Entry(parse_arrival(stream_id), parse_arrival(fields["after"]), decode(text), cursors, text)


def _model_fields(change: Registered) -> list[Field]:
    fields = [Field(keys.MODELS, name, to_json(row) if row else "") for name, row in change.models.items()]
    return [*fields, Field(keys.META, "revision", str(change.revision))]


def _guard_fields(changes: Sequence[Change]) -> list[Field]:
    """`guard` is the place of the last entry that changed a permit, a schedule of windows or a model."""
    return [] if _GUARDED.isdisjoint(map(type, changes)) else [Field(keys.META, "guard", "head")]


class ChangeLog:
    def __init__(
        self, redis: Redis, expected: Expectation, min_replicas: int, diagnose: Callable[[], str | None]
    ) -> None:
        self._redis = redis
        self._expected = expected
        self._min_replicas = min_replicas
        self._diagnose = diagnose
        self.refusal: str | None = None
        """Why the store last failed, until it has shown that it takes writes. A full one still answers."""
        self._probe_size = _PROBE_AFTER_FAILURE
        self._failures = 0
        self._commits = GroupCommit(redis, min_replicas)

    async def note_failure(self, error: Exception, size: int = 0) -> str:
        """Count the store as refusing writes until a large enough one succeeds. Returns the reason."""
        cause = self._diagnose()
        self.refusal = reason = f"the store is unavailable: {cause}" if cause else str(error)
        self._probe_size = min(max(self._probe_size, _PROBE_AFTER_FAILURE, size), _LARGEST_PROBE)
        self._failures += 1
        await reconnect_if_demoted(self._redis, error.__cause__ or error)
        return reason

    async def append(self, *changes: Change) -> Arrival:
        """Store changes, all or none. Returns their place in the log. With none, it probes the disk."""
        arrival = await self.append_if(None, changes)
        assert arrival is not None
        return arrival

    async def append_if(
        self, condition: Field | None, changes: Sequence[Change], fields: Sequence[Field] = ()
    ) -> Arrival | None:
        """Store changes and fields in one step, if a field holds the value given. Else return None."""
        # Settling frees memory, so a full store must still take it.
        frees_memory = Settled in map(type, changes)
        return await self._append(self._expected.position, condition, changes, fields, if_full=frees_memory)

    async def append_if_current(self, epoch: str, read: Arrival, changes: Sequence[Change]) -> Arrival | None:
        """Store changes, unless a permit, a schedule or a model has changed after the entry `read`."""
        return await self.append_if(Field("guard", epoch, format_arrival(read)), changes)

    async def append_again(self, changes: Sequence[Change]) -> None:
        """Store changes that the log has lost, and so is not expected to hold.

        They were acknowledged, and may exist nowhere else, so a full store takes them too.
        """
        await self._append(SETTLED, None, changes, (), if_full=True)

    async def _append(
        self,
        after: Arrival,
        condition: Field | None,
        changes: Sequence[Change],
        fields: Sequence[Field],
        *,
        if_full: bool,
    ) -> Arrival | None:
        text, probe = encode(changes), 0 if changes or fields else self._probe_size
        cursors = to_json({field.name: field.value for field in fields if field.key == keys.CURSORS})
        written = *fields, *_guard_fields(changes)
        values = [part for field in (condition or Field("", "", ""), *written) for part in field]
        expectation = self._expected.epoch, format_arrival(after), self._expected.inspected_at
        failures, was_refusing = self._failures, self.refusal is not None
        # Nobody awaits a probe's run. A collector with a cursor may have more to read, and is not held up.
        may_wait = condition is not None and condition.key == keys.LEASES and cursors == b"{}"
        write = Write([*expectation, probe, text, cursors, *values], len(text), if_full, may_wait)
        try:
            head, copies = await self._commits.send(write)
        except StoreUnavailable as error:
            reason = await self.note_failure(error, len(text))
            if not was_refusing:
                logger.warning("a write failed: %s", reason)
            raise StoreUnavailable(reason) from error
        if head == 0:
            raise StoreUnavailable(self._expected.loss or f"the store refuses writes: {_NOT_OURS}")
        proves_room = max(probe, len(text)) >= self._probe_size and not if_full
        if head and proves_room and failures == self._failures:
            if self.refusal:
                logger.info("the store takes writes again")
            self.refusal, self._probe_size = None, _PROBE
        if copies < self._min_replicas:
            raise StoreUnavailable(
                f"the store is unavailable: {copies} of {self._min_replicas} Redis replicas answered"
            )
        return parse_arrival(str(head)) if head else None

    async def rewrite(self, entries: Sequence[Entry]) -> bool:
        """Put lost entries back in their own places. Returns False if another write came between."""
        arguments: list[str | bytes | int] = [self._expected.epoch, format_arrival(entries[0].after)]
        for entry in entries:
            fields = [Field(keys.CURSORS, name, cursor) for name, cursor in entry.cursors.items()]
            fields += _guard_fields(entry.changes)
            for change in entry.changes:
                if isinstance(change, Registered):
                    fields += _model_fields(change)
            values = [part for field in fields for part in field]
            arguments += [
                format_arrival(entry.arrival),
                entry.text,
                to_json(entry.cursors),
                len(values),
                *values,
            ]
        with translated():
            return bool(await self._redis.eval(f"#!lua flags=allow-oom{LUA}{WRITE}{_REWRITE}", 0, *arguments))

    async def register(
        self,
        revision: int,
        models: Mapping[str, StoredModel | None],
        *more: Change,
        fields: Sequence[Field] = (),
    ) -> Arrival | None:
        """Store and remove models, with any changes that go with that, unless `revision` is outdated."""
        change = Registered(revision + 1, models)
        condition = Field(keys.META, "revision", str(revision))
        return await self.append_if(condition, [change, *more], [*_model_fields(change), *fields])

    async def read(self, position: Arrival, wait: float | None = None) -> list[Entry]:
        """The next entries, waiting a while for one."""
        block = ("BLOCK", int(wait * 1000)) if wait else ()
        command = "XREAD", "COUNT", _ENTRIES_PER_READ, *block, "STREAMS", keys.CHANGES
        with translated():
            [streams] = await exchange(self._redis, (*command, format_arrival(position)))
        return [_entry(*each) for each in streams[0][1]] if streams else []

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
            # A full Redis refuses a transaction, even one that only reads.
            reply: Any = await self._redis.eval(_READ_MODELS, 2, keys.META, keys.MODELS)
        revision, pairs = reply
        models = zip(pairs[::2], pairs[1::2], strict=True)
        return int(revision or 0), {name: StoredModel(*from_json(text)) for name, text in models}

    async def cursors(self) -> dict[str, str]:
        with translated():
            cursors: Any = await self._redis.hgetall(keys.CURSORS)
        return dict(cursors)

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
            return bool(await self._redis.eval(f"#!lua flags=allow-oom{LUA}{_CHECKPOINT}", 0, *marks, *pairs))

    async def time(self) -> float:
        """The store's clock, which dates arrivals."""
        with translated():
            seconds, microseconds = await self._redis.time()
        return float(seconds + microseconds / 1e6)
