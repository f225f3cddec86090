"""A tree's design against its objective, beside the availability that it achieved."""

from typing_extensions import TypedDict

from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import Result
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.monitor import Monitor
from faultwatch_models.analyses.fault_trees.design import DesignJson
from faultwatch_models.forecast.availability import AchievedJson


class ObjectiveJson(TypedDict):
    """Both are null for a tree with no objective."""

    design: DesignJson | None
    achieved: AchievedJson | None


def objective(monitor: Monitor, key: AnalysisKey, result: Result, snapshot: StateSnapshot) -> ObjectiveJson:
    """Call it off the event loop."""
    forecasts = monitor.replica.forecasts
    return {"design": forecasts.designs.of(result), "achieved": forecasts.achieved(key, result, snapshot)}


def objective_sentences(answer: ObjectiveJson) -> list[str]:
    return [each["summary"] for each in (answer["design"], answer["achieved"]) if each]
