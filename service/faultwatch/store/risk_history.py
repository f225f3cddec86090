"""Each tree's risk over time, as steps in a sorted set of bounded age and length."""

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NotRequired

from pydantic_core import from_json, to_json
from redis.asyncio import Redis
from typing_extensions import TypedDict

from faultwatch.store import keys
from faultwatch.store.errors import StoreUnavailable, translated
from faultwatch.store.integrity import Expectation
from faultwatch_models import Status
from faultwatch_models.values import DAY

_PRUNE_SECONDS = 3600.0

_ROUTINE_SECONDS = DAY
# A command takes the event loop far longer than the store, so one script serves this many trees.
_TREES_AT_ONCE = 200

# PERSIST is for a key that a replica of format 1 wrote while the store was being migrated.
_PRUNE = """#!lua flags=allow-oom
local oldest = redis.call('TIME')[1] - ARGV[1]
for _, key in ipairs(KEYS) do
  if redis.call('ZCOUNT', key, oldest, '+inf') == 0 then redis.call('DEL', key)
  else redis.call('PERSIST', key) end
end
"""

# ARGV[1] is the last rank to drop. Then each key has: the time up to which steps go; the time up to which
# only the last of each run of routine steps stays, or ''; a count; and that many times and steps.
# A quote inside a step's text is escaped, so only the field itself matches.
_ADD = """#!lua
local at = 2
for _, key in ipairs(KEYS) do
  local expired, thinned, count = ARGV[at], ARGV[at + 1], ARGV[at + 2]
  at = at + 3
  for _ = 1, tonumber(count) do
    redis.call('ZADD', key, ARGV[at], ARGV[at + 1])
    at = at + 2
  end
  redis.call('ZREMRANGEBYSCORE', key, '-inf', expired)
  if thinned ~= '' then
    local previous
    for _, step in ipairs(redis.call('ZRANGEBYSCORE', key, '-inf', thinned)) do
      local is_routine = string.find(step, '"routine":true', 1, true)
      if is_routine and previous then redis.call('ZREM', key, previous) end
      previous = is_routine and step
    end
  end
  redis.call('ZREMRANGEBYRANK', key, 0, ARGV[1])
end
"""

_LAST = """#!lua flags=no-writes
local found = {}
for index, key in ipairs(KEYS) do found[index] = redis.call('ZRANGE', key, -1, -1)[1] or '' end
return found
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


def _in_batches(names: Sequence[str]) -> Iterator[Sequence[str]]:
    return (names[start : start + _TREES_AT_ONCE] for start in range(0, len(names), _TREES_AT_ONCE))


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
            for batch in _in_batches(await step_keys(self._redis)):
                await self._redis.eval(_PRUNE, len(batch), *batch, retention)
        self._next_prune = time.monotonic() + min(retention, _PRUNE_SECONDS)

    async def add(self, steps: Mapping[str, Sequence[StepJson]], retention: float, most: int) -> None:
        """Trees are named `model/tree`. One that is removed keeps its steps until they are pruned."""
        if self._expected.loss:
            raise StoreUnavailable(self._expected.loss)
        for trees in _in_batches(list(steps)):
            arguments: list[float | str | bytes] = [-most - 1]
            for added in map(steps.__getitem__, trees):
                latest, has_routine = added[-1]["time"], any(step.get("routine") for step in added)
                arguments += [
                    latest - retention,
                    latest - _ROUTINE_SECONDS if has_routine else "",
                    len(added),
                ]
                for step in added:
                    arguments += [step["time"], to_json(step)]
            with translated():
                await self._redis.eval(_ADD, len(trees), *(keys.STEPS + tree for tree in trees), *arguments)

    async def last(self, trees: Sequence[str]) -> list[StepJson | None]:
        found: list[StepJson | None] = []
        for batch in _in_batches(trees):
            with translated():
                texts = await self._redis.eval(_LAST, len(batch), *(keys.STEPS + tree for tree in batch))
            found += [_decode(text) if text else None for text in texts]
        return found

    async def between(self, tree: str, start: float, end: float) -> list[StepJson]:
        """The step that held at the start, and those after it."""
        pipeline = self._redis.pipeline()
        pipeline.zrevrangebyscore(keys.STEPS + tree, start, "-inf", start=0, num=1)
        pipeline.zrangebyscore(keys.STEPS + tree, f"({start!r}", end)
        with translated():
            before, within = await pipeline.execute()
        return [_decode(step) for step in (*before, *within)]
