"""What each running replica has to say of its models folder."""

from typing import Any

from redis.asyncio import Redis

from faultwatch.store import keys
from faultwatch.store.errors import translated

# KEYS: the reports, and the replicas that are alive. ARGV: a replica, and its report or nothing.
_EXCHANGE = """#!lua flags=allow-oom
if ARGV[2] ~= '' and redis.call('HGET', KEYS[1], ARGV[1]) ~= ARGV[2] then
  redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
end
local others = {}
for _, replica in ipairs(redis.call('HKEYS', KEYS[1])) do
  if replica ~= ARGV[1] then
    if redis.call('HEXISTS', KEYS[2], replica) == 0 then redis.call('HDEL', KEYS[1], replica)
    else others[#others + 1] = redis.call('HGET', KEYS[1], replica) end
  end
end
return others
"""


class FolderReportBoard:
    def __init__(self, redis: Redis, replica: str) -> None:
        self._redis = redis
        self._replica = replica

    async def exchange(self, own: str | None) -> list[str]:
        """Store this replica's report, if it has one. Returns those of the others that are alive."""
        with translated():
            others: Any = await self._redis.eval(
                _EXCHANGE, 2, keys.FOLDERS, keys.REPLICAS, self._replica, own or ""
            )
        return list(others)
