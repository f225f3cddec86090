"""The stored cache of compiled models. It is no user data: to lose it only slows the next start.

A write that finds the store over half of its `maxmemory` empties the cache.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from redis.asyncio import Redis
from redis.client import NEVER_DECODE
from redis.exceptions import ResponseError

from faultwatch.store import keys
from faultwatch.store.errors import translated
from faultwatch.store.integrity import LUA

MAX_SIZE_RATIO = 4
"""No entry is larger than this many times its stored model."""

# KEYS: the cache, and the models. ARGV: pairs of a name, and its entry or nothing.
_WRITE = f"""#!lua{LUA}
if not is_whole() then return end
local kind = redis.call('TYPE', KEYS[1]).ok
if kind ~= 'hash' and kind ~= 'none' then redis.call('DEL', KEYS[1]) end
for i = 1, #ARGV, 2 do
  local size = #ARGV[i + 1]
  if size > 0 and size <= {MAX_SIZE_RATIO} * redis.call('HSTRLEN', KEYS[2], ARGV[i]) then
    redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1])
  else
    redis.call('HDEL', KEYS[1], ARGV[i])
  end
end
"""

# KEYS: the same.
_PRUNE = """#!lua flags=allow-oom
for _, name in ipairs(redis.call('HKEYS', KEYS[1])) do
  if redis.call('HEXISTS', KEYS[2], name) == 0 then redis.call('HDEL', KEYS[1], name) end
end
"""


class CompiledModels:
    """At most one entry for each stored model, by its name."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    async def read(self, names: Sequence[str]) -> list[str]:
        """Each entry as it is stored, which may be damaged; empty if there is none."""
        with translated():
            entries = await self._redis.execute_command(  # type: ignore[no-untyped-call]
                "HMGET", keys.COMPILED, *names, **{NEVER_DECODE: True}
            )
        return [(entry or b"").decode(errors="replace") for entry in entries]

    async def write(self, entries: Mapping[str, str]) -> None:
        """An empty entry is deleted. If the store is short of room, the whole cache gives way."""
        with translated():
            if not await self._has_room(sum(map(len, entries.values()))):
                await self._redis.delete(keys.COMPILED)
                return
            pairs = [part for pair in entries.items() for part in pair]
            await self._redis.eval(_WRITE, 2, keys.COMPILED, keys.MODELS, *pairs)

    async def prune(self) -> None:
        """Delete the entries of models that are gone."""
        with translated():
            await self._redis.eval(_PRUNE, 2, keys.COMPILED, keys.MODELS)

    async def _has_room(self, size: int) -> bool:
        memory: dict[str, Any] = {}
        with suppress(ResponseError):  # An ACL may withhold it.
            memory = await self._redis.info("memory")
        limit = memory.get("maxmemory")
        return not limit or bool(memory.get("used_memory", 0) + size <= limit / 2)
