"""The explanation of a tree's risk: what is out, and what to restore first."""

import asyncio
from collections.abc import Sequence

from faultwatch.live.models.compiler import Key
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.results.joint_failures import TreeJointFailuresJson
from faultwatch.live.state.snapshot import World
from faultwatch.monitor import Monitor
from faultwatch.questions.overview import optional_time, tree_header
from faultwatch.questions.sentences import LiveOutJson, LiveWhyJson, sentences
from faultwatch_models.analyses.fault_trees.why import OutJson, explain


class WhyReply(LiveWhyJson):
    sentences: list[str]


def _with_source(out: OutJson, result: Result, world: World) -> LiveOutJson:
    view = world.view(out["component"])
    if view.condition != result.scenario.conditions.get(out["component"]):
        # No source has reported a condition that is only supposed.
        return {**out, "since": None, "source": None, "detail": None}
    return {**out, "since": optional_time(view.since), "source": view.source, "detail": view.detail}


def why_of(
    monitor: Monitor,
    key: Key,
    result: Result,
    world: World,
    joint_failures: Sequence[TreeJointFailuresJson] = (),
) -> WhyReply:
    """For any result, that of a what-if too. Call it off the event loop."""
    explained = explain(risk_of(result), result.scenario)
    answer: LiveWhyJson = {
        **tree_header(monitor, key, result),
        **explained,
        "out": [_with_source(each, result, world) for each in explained["out"]],
        "joint_failures": list(joint_failures),
    }
    return {**answer, "sentences": sentences(answer, world.now)}


async def why(monitor: Monitor, key: Key) -> WhyReply:
    replica = monitor.replica
    result = await replica.result(key)
    joint_failures = await replica.outlooks.joint_failures(key, result)
    return await asyncio.to_thread(why_of, monitor, key, result, replica.world(), joint_failures)
