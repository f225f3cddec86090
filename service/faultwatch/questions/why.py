"""Why is a tree's risk what it is, and what should be done first?"""

import asyncio
from collections.abc import Sequence
from typing import Any

from faultwatch.live.models.compiler import Key
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.state.snapshot import World
from faultwatch.monitor import Monitor
from faultwatch.questions.overview import heading, when
from faultwatch.questions.sentences import sentences
from faultwatch_models.analyses.fault_trees.why import explain


def why_of(
    monitor: Monitor, key: Key, result: Result, world: World, joint_failures: Sequence[Any] = ()
) -> dict[str, Any]:
    """For any result, a supposed one too. Call it off the event loop."""
    answer = heading(monitor, key, result) | explain(risk_of(result), result.scenario)
    for each in answer["out"]:
        view = world.view(each["component"])
        is_real = view.condition == result.scenario.conditions.get(each["component"])
        each |= (
            {"source": view.source, "detail": view.detail} if is_real else {"source": None, "detail": None}
        )
        each["since"] = when(view.since) if is_real else None
    answer["joint_failures"] = list(joint_failures)
    return answer | {"sentences": sentences(answer, world.now)}


async def why(monitor: Monitor, key: Key) -> dict[str, Any]:
    replica = monitor.replica
    result = await replica.result(key)
    joint_failures = await replica.outlooks.joint_failures(key, result)
    return await asyncio.to_thread(why_of, monitor, key, result, replica.world(), joint_failures)
