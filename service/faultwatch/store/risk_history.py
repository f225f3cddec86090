"""Each tree's risk over time, as steps in a sorted set of bounded age and length."""

from collections.abc import Mapping, Sequence
from typing import Literal

from pydantic_core import from_json, to_json
from redis.asyncio import Redis
from typing_extensions import TypedDict

from faultwatch.store import keys
from faultwatch.store.errors import translated
from faultwatch_models import Status

StepCause = Literal["start", "model", "status", "rates"]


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


def _decode(text: str) -> StepJson:
    step: StepJson = from_json(text)
    step["out"] = {name: (Status(status), stale) for name, (status, stale) in step["out"].items()}
    return step


class RiskHistory:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    async def add(self, steps: Mapping[str, Sequence[StepJson]], retention: float, most: int) -> None:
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
