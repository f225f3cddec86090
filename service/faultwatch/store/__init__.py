"""The store. No other package talks to Redis."""

import logging
from typing import Any

from redis.asyncio import Redis
from redis.exceptions import AuthenticationError, ResponseError

from faultwatch.store import keys
from faultwatch.store.errors import StoreUnusable, translated
from faultwatch.store.leases import Leases
from faultwatch.store.log import ChangeLog
from faultwatch.store.risk_history import RiskHistory

logger = logging.getLogger(__name__)

_OLDEST_REDIS = 7
_CREATE = """
if redis.call('EXISTS', KEYS[1]) == 0 then
  redis.call('HSET', KEYS[1], 'format', ARGV[1], 'head', '0-0', 'checkpoint', '0-0', 'revision', 0)
end
return redis.call('HGET', KEYS[1], 'format')
"""


def require_format(found: object, holder: str) -> None:
    if str(found) != str(keys.FORMAT):
        raise StoreUnusable(
            f"{holder} has format {found}, and this faultwatch reads format {keys.FORMAT}. "
            "Nothing was changed; use the faultwatch that wrote it, or a newer one"
        )


class Store:
    def __init__(self, redis: Redis, replica: str, min_replicas: int = 0) -> None:
        self.redis = redis
        self.log = ChangeLog(redis, min_replicas)
        self.leases = Leases(redis, replica)
        self.history = RiskHistory(redis)

    async def open(self) -> None:
        """Make sure that the store is of our format; an empty one is given it."""
        with translated():
            await self._check_server()
            require_format(await self.redis.eval(_CREATE, 1, keys.META, keys.FORMAT), "the store")

    async def close(self) -> None:
        await self.redis.aclose()

    async def _check_server(self) -> None:
        try:
            info: Any = await self.redis.info()
        except AuthenticationError:
            raise StoreUnusable("Redis refused the user name or password, or needs one") from None
        except ResponseError:
            return  # Some hosted servers do not allow INFO.
        if int(str(info["redis_version"]).partition(".")[0]) < _OLDEST_REDIS:
            raise StoreUnusable(
                f"the store needs Redis {_OLDEST_REDIS} or later, not {info['redis_version']}"
            )
        if info.get("cluster_enabled"):
            raise StoreUnusable("Redis Cluster is not supported; use one server, or Sentinel")
        if not info.get("aof_enabled"):
            logger.warning("Redis has appendonly off, so it loses recent observations when it restarts")
        if info.get("maxmemory") and str(info.get("maxmemory_policy")).startswith("allkeys"):
            raise StoreUnusable("this Redis may evict our data; set its maxmemory-policy to noeviction")
