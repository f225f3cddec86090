"""Each tree's risk over time, as steps in a sorted set of bounded age and length."""

import time
from collections.abc import Mapping, Sequence
from typing import Literal, NotRequired

from pydantic_core import from_json, to_json
from redis.asyncio import Redis
from typing_extensions import TypedDict

from faultwatch.store import keys
from faultwatch.store.errors import StoreUnavailable, translated
from faultwatch.store.integrity import Expectation
from faultwatch_models import Status

_PRUNE_SECONDS = 3600.0

# PERSIST is for a key that a replica of format 1 wrote while the store was being migrated.
_PRUNE = """#!lua flags=allow-oom
if redis.call('ZCOUNT', KEYS[1], redis.call('TIME')[1] - ARGV[1], '+inf') == 0 then redis.call('DEL', KEYS[1])
else redis.call('PERSIST', KEYS[1]) end
"""

_ROUTINE_SECONDS = 86400.0

# Of each run of routine steps up to ARGV[1], only the last stays. A quote inside a text is escaped.
_THIN = """#!lua flags=allow-oom
local previous
for _, step in ipairs(redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', ARGV[1])) do
  local is_routine = string.find(step, '"routine":true', 1, true)
  if is_routine and previous then redis.call('ZREM', KEYS[1], previous) end
  previous = is_routine and step
end
"""

StepCause = Literal["start", "model", "status", "rates", "inventory"]


class StepChangeJson(TypedDict):
    """A change of one component that led to a step."""

    component: str
    status: Status
    stale: bool
    time: float
    source: str | None
    detail: str | None


class StepFiguresJson(TypedDict):
    probability: float
    baseline: float
    ratio: float | None
    level: str
    failures_to_outage: int | None
    occurred: bool
    planned: bool
    exact: bool


class StepJson(StepFiguresJson):
    """One step of a tree's risk, as it is stored. Times are Unix seconds."""

    out: dict[str, tuple[Status, bool]]
    """For each input that is out or stale: its status, and whether it is stale."""
    version: int
    """A checksum of the model."""
    time: float
    cause: StepCause
    changes: list[StepChangeJson]
    inventory: NotRequired[list[str]]
    """What changed in the inventory."""
    routine: NotRequired[bool]
    """The inventory changed, and neither the level nor what is out."""


def _decode(text: str) -> StepJson:
    step: StepJson = from_json(text)
    step["out"] = {name: (Status(status), stale) for name, (status, stale) in step["out"].items()}
    return step


async def step_keys(redis: Redis) -> list[str]:
    return sorted({key async for key in redis.scan_iter(keys.STEPS + "*", count=1000)})


class RiskHistory:
    def __init__(self, redis: Redis, expected: Expectation) -> None:
        self._redis = redis
        self._expected = expected
        self._next_prune = 0.0

    async def prune(self, retention: float) -> None:
        """Now and then, drop each history with no step that is recent enough. An expiry invites eviction."""
        if time.monotonic() < self._next_prune:
            return
        with translated():
            pipeline = self._redis.pipeline(transaction=False)
            for key in await step_keys(self._redis):
                pipeline.eval(_PRUNE, 1, key, retention)
            await pipeline.execute()
        self._next_prune = time.monotonic() + min(retention, _PRUNE_SECONDS)

    async def add(self, steps: Mapping[str, Sequence[StepJson]], retention: float, most: int) -> None:
        """Trees are named `model/tree`. One that is removed keeps its steps until they are pruned."""
        if self._expected.loss:
            raise StoreUnavailable(self._expected.loss)
        pipeline = self._redis.pipeline(transaction=False)
        for tree, added in steps.items():
            key = keys.STEPS + tree
            pipeline.zadd(key, {to_json(step): step["time"] for step in added})
            pipeline.zremrangebyscore(key, "-inf", added[-1]["time"] - retention)
            if any(step.get("routine") for step in added):
                pipeline.eval(_THIN, 1, key, added[-1]["time"] - _ROUTINE_SECONDS)
            pipeline.zremrangebyrank(key, 0, -most - 1)
        with translated():
            await pipeline.execute()

    async def last(self, trees: Sequence[str]) -> list[StepJson | None]:
        pipeline = self._redis.pipeline(transaction=False)
        for tree in trees:
            pipeline.zrange(keys.STEPS + tree, -1, -1)
        with translated():
            return [_decode(found[0]) if found else None for found in await pipeline.execute()]

    async def between(self, tree: str, start: float, end: float) -> list[StepJson]:
        """The step that held at the start, and those after it."""
        pipeline = self._redis.pipeline()
        pipeline.zrevrangebyscore(keys.STEPS + tree, start, "-inf", start=0, num=1)
        pipeline.zrangebyscore(keys.STEPS + tree, f"({start!r}", end)
        with translated():
            before, within = await pipeline.execute()
        return [_decode(step) for step in (*before, *within)]
