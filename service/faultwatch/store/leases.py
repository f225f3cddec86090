"""Which replica does each job that only one may do, and what a collector keeps between runs."""

import asyncio
from collections.abc import Collection
from typing import Any

from pydantic_core import from_json, to_json
from redis.asyncio import Redis
from typing_extensions import TypedDict

from faultwatch.store import keys
from faultwatch.store.errors import StoreUnavailable, translated
from faultwatch.store.log import Field

# Every collector reads its state at a start, and each read under way takes a connection, which then stays.
_READS_AT_ONCE = 16

# A lease is good while its holder is alive, so renewing any number of them is one write.
# An expiry far beyond any that a renewal gives dates from before the store's clock stepped back.
# A replica that a migration has retired cannot write, so it holds nothing, though it goes on claiming.
# ARGV: the replica, how long it counts as alive, and the leases that it wants, as JSON.
# It returns a digit for each of those, 1 if it is held.
_CLAIM = """#!lua flags=allow-oom
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
redis.call('HSET', KEYS[2], ARGV[1], now + ARGV[2])
local alive, replicas = {}, redis.call('HGETALL', KEYS[2])
for i = 1, #replicas, 2 do
  local left = tonumber(replicas[i + 1]) - now
  if left > 0 and left <= 2 * ARGV[2] + 30000 then
    alive[replicas[i]] = redis.call('HEXISTS', KEYS[3], 'retired:' .. replicas[i]) == 0
  else redis.call('HDEL', KEYS[2], replicas[i]) end
end
local names, held = cjson.decode(ARGV[3]), {}
for first = 1, #names, 1000 do
  local holders = redis.call('HMGET', KEYS[1], unpack(names, first, math.min(first + 999, #names)))
  for i, holder in ipairs(holders) do
    if holder ~= ARGV[1] and not alive[holder or ''] then
      holder = ARGV[1]
      redis.call('HSET', KEYS[1], names[first + i - 1], holder)
    end
    held[#held + 1] = holder == ARGV[1] and '1' or '0'
  end
end
return table.concat(held)
"""


class RunJson(TypedDict):
    """How a collector's last run went. Times are Unix seconds, and None if there has been no such run."""

    last_run: float | None
    last_success: float | None
    error: str | None


class Leases:
    def __init__(self, redis: Redis, replica: str) -> None:
        self._redis = redis
        self.replica = replica
        self._reads = asyncio.Semaphore(_READS_AT_ONCE)
        self._failed_reads = 0
        self._last_failure = ""

    async def claim(self, names: Collection[str], seconds: float) -> frozenset[str]:
        """Stay alive for a while longer, and take the free leases among these. Returns those now held."""
        wanted, lasts = list(names), int(seconds * 1000)
        with translated():
            digits = await self._redis.eval(
                _CLAIM, 3, keys.LEASES, keys.REPLICAS, keys.META, self.replica, lasts, to_json(wanted)
            )
        return frozenset(name for name, digit in zip(wanted, digits, strict=True) if digit == "1")

    async def release(self) -> None:
        with translated():
            await self._redis.hdel(keys.REPLICAS, self.replica)

    async def names(self) -> list[str]:
        """Every lease that was ever taken and not ended."""
        with translated():
            return list(map(str, await self._redis.hkeys(keys.LEASES)))

    def held(self, name: str) -> Field:
        """As the condition of a write, this keeps out a replica that has lost the lease unawares."""
        return Field(keys.LEASES, name, self.replica)

    def ended(self, name: str) -> list[Field]:
        return [Field(keys.LEASES, name, ""), Field(keys.RUNS, name, "")]

    async def cursor(self, name: str) -> str:
        return await self._read(keys.CURSORS, name)

    async def _read(self, key: str, name: str) -> str:
        """Reads that are waiting fail with one that does, or each would add its time limit to the wait."""
        failed_before = self._failed_reads
        async with self._reads:
            if self._failed_reads > failed_before:
                raise StoreUnavailable(self._last_failure)
            try:
                with translated():
                    return str(await self._redis.hget(key, name) or "")
            except StoreUnavailable as error:
                self._failed_reads += 1
                self._last_failure = str(error)
                raise

    def new_cursor(self, name: str, cursor: str) -> Field:
        return Field(keys.CURSORS, name, cursor)

    async def run(self, name: str) -> RunJson | None:
        text = await self._read(keys.RUNS, name)
        return from_json(text) if text else None

    async def runs(self) -> dict[str, RunJson]:
        """By lease, how the last run went, on whichever replica it was."""
        with translated():
            runs: Any = await self._redis.hgetall(keys.RUNS)
        return {name: from_json(text) for name, text in runs.items()}

    def new_run(self, name: str, run: RunJson) -> Field:
        return Field(keys.RUNS, name, to_json(run))
