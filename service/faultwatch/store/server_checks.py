"""Whether a Redis server is fit to be the store."""

from contextlib import suppress
from typing import Any

from redis.asyncio import Redis
from redis.exceptions import AuthenticationError, ResponseError

from faultwatch.store.errors import StoreUnusable

_OLDEST_REDIS = 7


async def check_server(redis: Redis) -> list[str]:
    """Raises if it is unfit. Returns what to warn of."""
    try:
        info = await _describe(redis)
    except AuthenticationError:
        raise StoreUnusable("Redis refused the user name or password, or needs one") from None
    version = str(info.get("redis_version", _OLDEST_REDIS))
    if int(version.partition(".")[0]) < _OLDEST_REDIS:
        raise StoreUnusable(f"the store needs Redis {_OLDEST_REDIS} or later, not {version}")
    if info.get("cluster_enabled"):
        raise StoreUnusable("Redis Cluster is not supported; use one server, or Sentinel")
    warnings = []
    if "maxmemory_policy" not in info:
        warnings.append(
            "Redis allows neither INFO nor CONFIG GET, so its eviction policy cannot be checked; "
            "grant this user +info, or make sure that maxmemory-policy is noeviction and appendonly is on"
        )
    elif info.get("maxmemory") != 0 and str(info["maxmemory_policy"]).startswith("allkeys"):
        raise StoreUnusable("this Redis may evict our data; set its maxmemory-policy to noeviction")
    if not info.get("aof_enabled", True):
        warnings.append("Redis has appendonly off, so it loses recent observations when it restarts")
    return warnings


async def _describe(redis: Redis) -> dict[str, Any]:
    """The fields of INFO. An ACL or a hosted server may withhold it, and yet allow other commands."""
    info: dict[str, Any] = {}
    with suppress(ResponseError):
        info |= await redis.info()
    if "maxmemory_policy" not in info:
        with suppress(ResponseError):
            config: Any = await redis.config_get("maxmemory*", "appendonly")
            if "maxmemory-policy" in config:
                info["maxmemory_policy"] = config["maxmemory-policy"]
            if "maxmemory" in config:
                info["maxmemory"] = int(config["maxmemory"])
            if "appendonly" in config:
                info["aof_enabled"] = config["appendonly"] == "yes"
    if "redis_version" not in info:
        with suppress(ResponseError):
            pairs = await redis.execute_command("HELLO")  # type: ignore[no-untyped-call]
            hello = dict(zip(pairs[::2], pairs[1::2], strict=True))
            info |= {"redis_version": hello["version"], "cluster_enabled": hello["mode"] == "cluster"}
    return info
