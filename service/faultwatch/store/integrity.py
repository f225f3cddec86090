"""Whether the store is whole, and is the one that a replica has been following.

`meta` names the store's epoch, which begins when it is created, restored or recovered. It also holds the
size of each key that the figures rest on, so that one which is evicted or deleted is missed.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple
from uuid import uuid4

from redis.asyncio import Redis

from faultwatch.store import keys
from faultwatch.store.changes import parse_arrival
from faultwatch.store.errors import translated
from faultwatch_models.status.reports import SETTLED, Arrival

EMPTIED = "came back empty"

LUA = f"""
local META, CHANGES, COMPONENTS = '{keys.META}', '{keys.CHANGES}', '{keys.COMPONENTS}'
local sized = {{CHANGES, COMPONENTS, '{keys.MODELS}', '{keys.CURSORS}'}}
local FORMAT = '{keys.FORMAT}'
"""
"""The functions that the store's scripts share."""
LUA += """
local function meta(field) return redis.call('HGET', META, field) or '' end
local function size(key) return redis.call(key == CHANGES and 'XLEN' or 'HLEN', key) end
local function now()
  local clock = redis.call('TIME')
  return clock[1] * 1000 + math.floor(clock[2] / 1000)
end
local function record_sizes()
  for _, key in ipairs(sized) do
    if tonumber(meta(key)) ~= size(key) then redis.call('HSET', META, key, size(key)) end
  end
end
local function shrunk()
  for _, key in ipairs(sized) do
    if size(key) < (tonumber(meta(key)) or 0) then return key end
  end
end
local function has_data() return redis.call('EXISTS', unpack(sized)) > 0 end
local function is_whole() return meta('format') == FORMAT and meta('loss') == '' and not shrunk() end
local function begin_epoch(epoch, origin)
  for _, field in ipairs(redis.call('HKEYS', META)) do
    if field == 'kept' or field:find('^memory:') or field:find('^heard:') then
      redis.call('HDEL', META, field)
    end
  end
  redis.call('HSET', META, 'epoch', epoch, 'origin', origin, 'since', string.format('%d', now()))
  record_sizes()
end
local function before(first, second)
  local time, number = first:match('(%d+)-(%d+)')
  local other_time, other_number = second:match('(%d+)-(%d+)')
  if time ~= other_time then return tonumber(time) < tonumber(other_time) end
  return tonumber(number) < tonumber(other_number)
end
"""

_INSPECT = """
return {redis.call('HGETALL', META), now(), shrunk() or '', has_data() and 1 or 0}
"""

# ARGV: a new epoch, a loss or nothing, and the epoch in which that loss was found.
_CREATE = """
if meta('format') == '' then
  local first = redis.call('XRANGE', CHANGES, '-', '+', 'COUNT', 1)[1]
  local last = redis.call('XREVRANGE', CHANGES, '+', '-', 'COUNT', 1)[1]
  local checkpoint = first and first[2][2] ~= '0-0' and first[1] or '0-0'
  local loss = has_data() and 'has lost ' .. META or ARGV[2]
  redis.call('HSET', META, 'format', FORMAT, 'head', last and last[1] or '0-0', 'checkpoint', checkpoint)
  redis.call('HSET', META, 'revision', 0, 'loss', loss)
  begin_epoch(ARGV[1], 'new')
elseif ARGV[2] ~= '' and meta('epoch') == ARGV[3] and meta('loss') == '' then
  redis.call('HSET', META, 'loss', ARGV[2])
end
"""

DECIDE = f"#!lua{LUA}redis.call('HDEL', META, 'loss') begin_epoch(ARGV[1], 'decision')"
"""Ends a transaction that a person asked for. Its argument is a new epoch."""


class StoreState(NamedTuple):
    format: str
    """Empty if there is no `meta`."""
    epoch: str
    created: bool
    """Whether the epoch began with an empty store."""
    decided: bool
    """Whether a person began the epoch, by a restore or a recovery."""
    since: int
    """When the epoch began. This and `now` are milliseconds, by the store's clock."""
    now: int
    head: Arrival
    checkpoint: Arrival
    loss: str
    """What a replica has recorded that the store has lost, as words that follow "the store"."""
    damage: str
    """The same, for what the store itself shows to be missing."""
    has_data: bool
    kept: str
    """If the epoch began with what a replica remembered: that replica's `Mark`, as JSON."""


@dataclass
class Expectation:
    """What a replica knows of its store. Its writes are refused by a store that does not match."""

    epoch: str = ""
    position: Arrival = SETTLED
    inspected_at: int = 0
    loss: str | None = None
    """While the store is known to have lost data: what happened, and what to run."""


def new_epoch() -> str:
    return uuid4().hex


async def inspect(redis: Redis) -> StoreState:
    with translated():
        reply: Any = await redis.eval(f"#!lua flags=no-writes{LUA}{_INSPECT}", 0)
    pairs, now, shrunk, has_data = reply
    meta = dict(zip(pairs[::2], pairs[1::2], strict=True))
    missing = keys.META if has_data and "format" not in meta else shrunk
    return StoreState(
        format=meta.get("format", ""),
        epoch=meta.get("epoch", ""),
        created=meta.get("origin") == "new",
        decided=meta.get("origin") == "decision",
        since=int(meta.get("since", 0)),
        now=now,
        head=parse_arrival(meta.get("head", "0-0")),
        checkpoint=parse_arrival(meta.get("checkpoint", "0-0")),
        loss=meta.get("loss", ""),
        damage=f"has lost all or part of {missing}" if missing else "",
        has_data=bool(has_data),
        kept=meta.get("kept", ""),
    )


async def create(redis: Redis) -> None:
    """Give the store a `meta` if it has none. If other keys outlived it, that is recorded as a loss."""
    await record_loss(redis, "", "")


async def record_loss(redis: Redis, loss: str, epoch: str) -> None:
    """Stop every replica's writes until a person decides, unless one has since `epoch`."""
    with translated():
        await redis.eval(f"#!lua flags=allow-oom{LUA}{_CREATE}", 0, new_epoch(), loss, epoch)
