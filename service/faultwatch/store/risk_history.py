"""Each tree's risk over time, as steps in a sorted set of bounded age and length."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic_core import from_json, to_json
from redis.asyncio import Redis

from faultwatch.store import keys
from faultwatch.store.errors import translated

Step = dict[str, Any]
"""JSON, with `time` in Unix seconds."""


class Steps:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    async def add(self, steps: Mapping[str, Sequence[Step]], retention: float, most: int) -> None:
        """Trees are named `model/tree`. One that is removed keeps its steps until they expire."""
        pipeline = self._redis.pipeline(transaction=False)
        for tree, added in steps.items():
            key = keys.STEPS + tree
            pipeline.zadd(key, {to_json(step): step["time"] for step in added})
            pipeline.zremrangebyscore(key, "-inf", added[-1]["time"] - retention)
            pipeline.zremrangebyrank(key, 0, -most - 1)
            pipeline.expire(key, max(int(retention), 1))
        with translated():
            await pipeline.execute()

    async def last(self, trees: Sequence[str]) -> list[Step | None]:
        pipeline = self._redis.pipeline(transaction=False)
        for tree in trees:
            pipeline.zrange(keys.STEPS + tree, -1, -1)
        with translated():
            return [from_json(found[0]) if found else None for found in await pipeline.execute()]

    async def between(self, tree: str, start: float, end: float) -> list[Step]:
        """The step that held at the start, and those after it."""
        pipeline = self._redis.pipeline()
        pipeline.zrevrangebyscore(keys.STEPS + tree, start, "-inf", start=0, num=1)
        pipeline.zrangebyscore(keys.STEPS + tree, f"({start!r}", end)
        with translated():
            before, within = await pipeline.execute()
        return [from_json(step) for step in (*before, *within)]
