"""Brings a store of an earlier format up to ours, in place.

To store something new, add a step to the tuple of the last released format. Replicas may start together
or be killed midway, so a step must be safe to run twice. The format changes only once all have run.
"""

from collections.abc import Awaitable, Callable, Mapping, Sequence

from pydantic_core import from_json, to_json
from redis.asyncio import Redis

from faultwatch.store import keys
from faultwatch.store.changes import StoredModel
from faultwatch.store.errors import StoreUnusable, translated
from faultwatch.store.integrity import LUA, new_epoch
from faultwatch.store.risk_history import step_keys

# The replicas of the old format can write no more, so they are retired, which frees their leases.
# KEYS: the replicas. ARGV: the format that was migrated, the next, and an epoch for a store that has none.
_FINISH = """
if meta('format') ~= ARGV[1] then return end
for _, replica in ipairs(redis.call('HKEYS', KEYS[1])) do
  redis.call('HSET', META, 'retired:' .. replica, 1)
end
redis.call('HSET', META, 'format', ARGV[2])
if meta('epoch') == '' then begin_epoch(ARGV[3], 'migration') else record_sizes() end
"""

# KEYS: the models. ARGV: a name, the model as it was read, and what replaces it.
_REPLACE_MODEL = """#!lua flags=allow-oom
if redis.call('HGET', KEYS[1], ARGV[1]) == ARGV[2] then redis.call('HSET', KEYS[1], ARGV[1], ARGV[3]) end
"""


async def _remove_expiries(redis: Redis) -> None:
    """A `volatile-*` policy may evict any key that has one."""
    pipeline = redis.pipeline(transaction=False)
    for key in await step_keys(redis):
        pipeline.persist(key)
    await pipeline.execute()


async def _reread_topologies(redis: Redis) -> None:
    """Format 1 kept a topology's gates, but not its needs. A file with no checksum is read again."""
    async for name, text in redis.hscan_iter(keys.MODELS):
        model = StoredModel(*from_json(text))
        if model.checksum and '_down":{' in model.document:
            await redis.eval(_REPLACE_MODEL, 1, keys.MODELS, name, text, to_json(model._replace(checksum="")))


STEPS: Mapping[int, Sequence[Callable[[Redis], Awaitable[None]]]] = {
    1: (_remove_expiries, _reread_topologies)
}
"""By format, what turns it into the next."""


def require_format(found: object, holder: str) -> int:
    """The format as a number, if it is ours or can be migrated."""
    if str(found) not in map(str, (*STEPS, keys.FORMAT)):
        raise StoreUnusable(
            f"{holder} has format {found}, and this faultwatch reads formats up to {keys.FORMAT}. "
            "Nothing was changed; use the faultwatch that wrote it, or a newer one"
        )
    return int(str(found))


async def migrate(redis: Redis) -> None:
    with translated():
        found = require_format(await redis.hget(keys.META, "format") or keys.FORMAT, "the store")
        for version in range(found, keys.FORMAT):
            for step in STEPS[version]:
                await step(redis)
            script = f"#!lua flags=allow-oom{LUA}{_FINISH}"
            await redis.eval(script, 1, keys.REPLICAS, version, version + 1, new_epoch())
