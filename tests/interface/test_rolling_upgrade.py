"""A replica of format 1 goes on claiming its leases after a migration, though it can no longer write."""

import asyncio

from faultwatch.store import Store, keys
from faultwatch.store.connection import connect


def test_a_new_replica_takes_the_leases_of_a_running_old_one_and_not_of_a_new_one(empty_redis):
    client = empty_redis.client
    client.hset(keys.META, mapping={"format": 1, "head": "0-0", "checkpoint": "0-0", "revision": 0})

    async def run():
        old, first, second = stores = [Store(connect(empty_redis.url), name) for name in ("old", "1", "2")]
        try:
            assert await old.leases.claim(["probe"], 600) == {"probe"}
            await first.open()
            assert await first.leases.claim(["probe"], 600) == {"probe"}
            assert await old.leases.claim(["probe"], 600) == set()
            await second.open()
            assert await second.leases.claim(["probe"], 600) == set()
        finally:
            for store in stores:
                await store.close()

    asyncio.run(run())
