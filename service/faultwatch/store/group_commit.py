"""Sends the writes that are waiting as one script, so that they share one round trip and one sync."""

import asyncio
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from redis.asyncio import Redis
from redis.exceptions import ResponseError

from faultwatch.store import keys
from faultwatch.store.connection import exchange
from faultwatch.store.errors import StoreUnavailable, translated
from faultwatch.store.integrity import LUA

_REPLICATION_WAIT_MS = 2000
_TIMEOUT_SECONDS = 10
# A write that may wait is sent with any that may not, or else this long after the last group.
_PAUSE_SECONDS = 0.05
# A group takes no more writes once it has this many bytes of changes, or this many writes.
_FULL_BYTES = 2**20
_FULL_COUNT = 256

# The fields are triples of a key, a name and a value, to set or, if the value is empty, delete.
# `guard` is set to the entry's own place.
WRITE = """
local function write(id, changes, cursors, first_field, last_field)
  if changes ~= '[]' then
    local entry = {'after', meta('head'), 'changes', changes}
    if cursors ~= '{}' then entry[5], entry[6] = 'cursors', cursors end
    redis.call('HSET', META, 'head', redis.call('XADD', CHANGES, id, unpack(entry)))
  end
  for i = first_field, last_field, 3 do
    if ARGV[i + 2] == '' then redis.call('HDEL', ARGV[i], ARGV[i + 1])
    elseif ARGV[i] == META and ARGV[i + 1] == 'guard' then redis.call('HSET', META, 'guard', meta('head'))
    else redis.call('HSET', ARGV[i], ARGV[i + 1], ARGV[i + 2]) end
  end
  return meta('head')
end
"""

# KEYS: the probe. ARGV, for each write: how many values it has; the `Expectation` (epoch, position,
# inspected_at), the bytes to probe with, the changes, the cursors, a condition (key, field, value); then the
# fields. The condition (`guard`, an epoch, a place) holds if, in that epoch, `guard` is no later than the
# place. The reply for each is the log's head, 0 if the store is not the one expected, '' if the condition
# does not hold, or a list of one message if it failed.
_APPEND = """
local function append(at, last)
  local epoch, position, inspected_at, probe, changes, cursors, key, field, value = unpack(ARGV, at, at + 8)
  if meta('epoch') == epoch then
    if before(meta('head'), position) then return 0 end
  elseif epoch ~= '' and (meta('origin') ~= 'decision' or tonumber(meta('since')) < tonumber(inspected_at))
  then
    return 0
  end
  if key == 'guard' then
    if meta('epoch') ~= field then return '' end
    if meta('guard') ~= '' and before(value, meta('guard')) then return '' end
  elseif key ~= '' and (redis.call('HGET', key, field) or '') ~= value then
    return ''
  end
  if probe ~= '0' then
    redis.call('SET', KEYS[1], string.rep('.', probe))
    redis.call('DEL', KEYS[1])
  end
  return write('*', changes, cursors, at + 9, last)
end
local whole, replies, at = is_whole(), {}, 1
while at <= #ARGV do
  local last = at + ARGV[at]
  local succeeded, reply = true, 0
  if whole then succeeded, reply = pcall(append, at + 1, last) end
  replies[#replies + 1] = succeeded and reply or {type(reply) == 'table' and reply.err or tostring(reply)}
  at = last + 1
end
if whole then record_sizes() end
return replies
"""
_SCRIPT = f"#!lua{LUA}{WRITE}{_APPEND}".encode()
_SCRIPT_IF_FULL = f"#!lua flags=allow-oom{LUA}{WRITE}{_APPEND}".encode()


class Write(NamedTuple):
    values: Sequence[str | bytes | int]
    """As the script takes them."""
    size: int
    if_full: bool
    """A store that is out of memory takes it too."""
    may_wait: bool


class Outcome(NamedTuple):
    head: str | int
    """The script's reply."""
    copies: int
    """How many Redis replicas are known to have what was written."""


_Waiting = tuple[Write, asyncio.Future[Outcome]]


def _time_out(outcome: asyncio.Future[Outcome]) -> None:
    if not outcome.done():
        outcome.set_exception(
            StoreUnavailable(f"the store is unavailable: no answer in {_TIMEOUT_SECONDS} s")
        )


class GroupCommit:
    """Writes go out in the order of their calls. Each has its own entry, condition and failure."""

    def __init__(self, redis: Redis, min_replicas: int) -> None:
        self._redis = redis
        self._min_replicas = min_replicas
        self._waiting: deque[_Waiting] = deque()
        self._is_urgent = False
        self._sender: asyncio.Task[None] | None = None
        self._pause: asyncio.TimerHandle | None = None
        self._pause_until = 0.0

    async def send(self, write: Write) -> Outcome:
        """Returns once the store has answered. If this is cancelled first, it may or may not be stored."""
        # Text that cannot be encoded must fail here, and not with the whole group.
        values = [each.encode() if isinstance(each, str) else each for each in write.values]
        loop = asyncio.get_running_loop()
        outcome: asyncio.Future[Outcome] = loop.create_future()
        self._waiting.append((Write(values, write.size, write.if_full, write.may_wait), outcome))
        self._is_urgent = self._is_urgent or not write.may_wait
        if self._sender is None or self._sender.done():
            self._schedule(loop)
        limit = loop.call_later(_TIMEOUT_SECONDS, _time_out, outcome)
        try:
            return await outcome
        finally:
            limit.cancel()

    def _schedule(self, loop: asyncio.AbstractEventLoop) -> None:
        if self._is_urgent or (pause := self._pause_until - loop.time()) <= 0:
            self._start()
        elif self._pause is None:
            self._pause = loop.call_later(pause, self._start)

    def _start(self) -> None:
        if self._pause:
            self._pause.cancel()
            self._pause = None
        self._sender = asyncio.create_task(self._send_all())

    async def _send_all(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            group = self._take_group()
            if not self._waiting:
                self._is_urgent, self._pause_until = False, loop.time() + _PAUSE_SECONDS
            if group:
                await self._send_group(group)
            if not self._is_urgent:
                break
        if self._waiting:
            self._schedule(loop)

    def _take_group(self) -> list[_Waiting]:
        group: list[_Waiting] = []
        size = 0
        while self._waiting and size < _FULL_BYTES and len(group) < _FULL_COUNT:
            write, outcome = self._waiting[0]
            if group and write.if_full != group[0][0].if_full:
                break
            self._waiting.popleft()
            if not outcome.done():
                group.append((write, outcome))
                size += write.size
        return group

    async def _send_group(self, group: Sequence[_Waiting]) -> None:
        try:
            heads, copies = await self._execute([write for write, _ in group])
        except Exception as error:
            for _, outcome in group:
                if not outcome.done():
                    outcome.set_exception(error)
            return
        for (_, outcome), head in zip(group, heads, strict=True):
            if outcome.done():
                continue
            if isinstance(head, list):
                outcome.set_exception(StoreUnavailable(f"the store refuses writes: {head[0]}"))
            else:
                outcome.set_result(Outcome(head, copies))

    async def _execute(self, writes: Sequence[Write]) -> tuple[list[str | int | list[str]], int]:
        values = [value for write in writes for value in (len(write.values), *write.values)]
        script = _SCRIPT_IF_FULL if writes[0].if_full else _SCRIPT
        commands: list[tuple[object, ...]] = [("EVAL", script, 1, keys.PROBE, *values)]
        if self._min_replicas:
            commands.append(("WAIT", self._min_replicas, _REPLICATION_WAIT_MS))
        with translated():
            try:
                replies = await exchange(self._redis, *commands)
            except ResponseError as failure:
                raise StoreUnavailable(f"the store refuses writes: {failure}") from failure
        return replies[0], replies[1] if self._min_replicas else 0
