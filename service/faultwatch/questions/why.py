"""The explanation of a tree's risk: what is out, and what to restore first."""

import asyncio
from collections.abc import Mapping, Sequence

from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.results.joint_failures import TreeJointFailuresJson
from faultwatch.live.results.witnesses import suggestions_for
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.monitor import Monitor
from faultwatch.questions.objective import objective
from faultwatch.questions.overview import optional_time, tree_header
from faultwatch.questions.sentences import LiveWhyJson, ReportJson, sentences
from faultwatch.questions.unseen_partners import unseen_partners
from faultwatch_models import Scenario
from faultwatch_models.analyses.fault_trees.why import OutJson, explain
from faultwatch_models.witness.explanations import explanations


class WhyReply(LiveWhyJson):
    sentences: list[str]


def _report(out: OutJson, scenario: Scenario, snapshot: StateSnapshot) -> ReportJson:
    view, condition = snapshot.view(out["component"]), scenario.conditions.get(out["component"])
    if condition is None or (condition.status, condition.since) != (
        view.condition.status,
        view.condition.since,
    ):
        # No source has reported a condition that is only supposed.
        return {"since": None, "source": None, "detail": None}
    return {"since": optional_time(view.since), "source": view.source, "detail": view.detail}


def explain_result(
    monitor: Monitor,
    key: AnalysisKey,
    result: Result,
    snapshot: StateSnapshot,
    joint_failures: Sequence[TreeJointFailuresJson] = (),
    awaited: Mapping[str, str] | None = None,
) -> WhyReply:
    """For any result, that of a what-if too. Call it off the event loop."""
    scenario = snapshot.around(result.scenario, result.subject.components)
    explained = explain(risk_of(result), scenario)
    answer: LiveWhyJson = {
        **tree_header(monitor, key, result),
        **explained,
        **objective(monitor, key, result, snapshot),
        "out": [{**each, **_report(each, scenario, snapshot)} for each in explained["out"]],
        "causes": [{**each, **_report(each, scenario, snapshot)} for each in explained["causes"]],
        "joint_failures": list(joint_failures),
        "explanations": explanations(risk_of(result), scenario),
        "suggestions": suggestions_for(risk_of(result).tree, snapshot),
    }
    partners = unseen_partners(risk_of(result), scenario)
    return {**answer, "sentences": sentences(answer, snapshot.now, partners, awaited)}


async def why(monitor: Monitor, key: AnalysisKey) -> WhyReply:
    replica = monitor.replica
    result = await replica.result(key)
    joint_failures = await replica.forecasts.joint_failures(key, result)
    snapshot = replica.state.snapshot()
    waits = _permit_waits(monitor, result, snapshot)
    return await asyncio.to_thread(explain_result, monitor, key, result, snapshot, joint_failures, waits)


def _permit_waits(monitor: Monitor, result: Result, snapshot: StateSnapshot) -> dict[str, str]:
    """The holder of each input's ended permit, if the input has not been seen up since."""
    holders = {
        name: permit.holder for permit, names in monitor.returns.awaited(snapshot.now) for name in names
    }
    inputs = snapshot.needs.needed_by(result.subject.components) if holders else ()
    return {name: holder for name, holder in holders.items() if name in inputs}
