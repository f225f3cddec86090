"""While the store has lost data: what each running replica remembers, so that a decision can weigh it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json
from redis.asyncio import Redis

from faultwatch.store import keys
from faultwatch.store.errors import translated
from faultwatch.store.integrity import LUA
from faultwatch_models.status.reports import Arrival

# A replica says several times a second that it is still there.
_SILENT_MS = 3000

# ARGV: the replica, and its memory or nothing. Returns whether the store lacks that memory.
_OFFER = """
if meta('loss') == '' then return 0 end
redis.call('HSET', META, 'heard:' .. ARGV[1], string.format('%d', now()))
if ARGV[2] ~= '' then redis.call('HSET', META, 'memory:' .. ARGV[1], ARGV[2]) end
return 1 - redis.call('HEXISTS', META, 'memory:' .. ARGV[1])
"""


class Mark(NamedTuple):
    """How far a replica has read. A later one sorts after an earlier one."""

    since: int
    """When the epoch began."""
    position: Arrival


class Holdings(NamedTuple):
    """What a person would miss in a state, were it discarded."""

    downs: Sequence[str]
    models: Sequence[tuple[str, int]]
    """Each name, with a checksum of that version."""
    windows: Sequence[tuple[str, float]]
    """The component and the end of each that is open or coming."""
    permits: Sequence[tuple[str, float, str, Sequence[str]]] = ()
    """The id, end, holder and components of each that is open, or may await a component."""


class Memory(NamedTuple):
    mark: Mark
    command: str
    """What to run, and where, to keep it."""
    holdings: Holdings


async def offer(redis: Redis, replica: str, memory: Memory | None) -> bool:
    """Without a memory, this only renews the last. Returns whether the store lacks that."""
    text = to_json(memory) if memory else ""
    with translated():
        return bool(await redis.eval(f"#!lua flags=allow-oom{LUA}{_OFFER}", 0, replica, text))


async def fullest(redis: Redis) -> Memory | None:
    """The memory of the running replica that has read furthest."""
    with translated():
        meta: Any = await redis.hgetall(keys.META)
        seconds, microseconds = await redis.time()
    oldest = seconds * 1000 + microseconds // 1000 - _SILENT_MS
    memories = (
        _parse(text)
        for field, text in meta.items()
        if field.startswith("memory:") and int(meta[field.replace("memory:", "heard:", 1)]) >= oldest
    )
    return max(memories, key=lambda each: each.mark, default=None)


def parse_mark(fields: Sequence[Any]) -> Mark:
    since, (milliseconds, sequence) = fields
    return Mark(since, (milliseconds, sequence))


def _parse(text: str) -> Memory:
    mark, command, (downs, models, windows, *more) = from_json(text)
    holdings = Holdings(downs, list(map(tuple, models)), list(map(tuple, windows)), *more)
    return Memory(parse_mark(mark), command, holdings)
