"""Reviews maintenance plans against the live state, and registers those that are accepted.

A registered plan is nothing but the windows of one source, so it ends by itself with the last of them.
"""

import asyncio
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from typing_extensions import TypedDict

from faultwatch.doubts import TrustJson, trust
from faultwatch.errors import NotFound, NotReady, TooLarge
from faultwatch.live.replica import Replica
from faultwatch.live.results.evaluation import evaluate, risk_of
from faultwatch.live.state.components import ScheduledWindow
from faultwatch.monitor import Monitor
from faultwatch.questions.blindness import blindness
from faultwatch.questions.gates import doubts_about, with_present_doubts
from faultwatch.questions.what_if import analyses_reading
from faultwatch_models import InputError
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.errors import unknown
from faultwatch_models.forecast import Situation
from faultwatch_models.plans import Options, Plan, PlanFile, review, windows_of
from faultwatch_models.plans.results import ReviewJson
from faultwatch_models.status.periods import Interval, Periods
from faultwatch_models.status.schedule import Window
from faultwatch_models.values import format_duration, format_time

_SOURCE_PREFIX = "plan:"

_MAX_SECONDS = 60
# One at a time, so that reviews never take the threads that other questions need.
_EXECUTOR = ThreadPoolExecutor(1, "plans")


class ReviewReply(ReviewJson, TrustJson):
    live: bool


class RegisteredWindowJson(TypedDict):
    component: str
    start: str
    end: str
    detail: str


class PlanReply(TypedDict):
    name: str
    source: str
    windows: list[RegisteredWindowJson]


class PlansReply(TypedDict):
    plans: list[PlanReply]


async def review_plan(monitor: Monitor, file: PlanFile, options: Options) -> ReviewReply:
    replica, plan, deadline = monitor.replica, file.plan, time.monotonic() + _MAX_SECONDS
    doubts = await doubts_about(monitor, plan.components)
    await _check_plan(monitor, file, options.start or plan.window.start, options.to or options.from_)
    needs = replica.state.snapshot().needs
    subjects = await analyses_reading(replica, {each for name in plan.components for each in needs.of(name)})
    doubts += await blindness(monitor, plan.components, subjects)
    snapshot, others = replica.state.snapshot(), _other_windows(replica, _SOURCE_PREFIX + plan.name)
    doubts = with_present_doubts(monitor, doubts)

    def check_deadline() -> None:
        if monitor.draining:
            raise NotReady("faultwatch is stopping")
        if time.monotonic() > deadline:
            raise NotReady(
                f"the review was stopped after {_MAX_SECONDS} s; ask for fewer samples or a shorter range, "
                "or review the plan against model files, which has no limit"
            )

    def work() -> ReviewJson:
        trees = []
        for key, subject in subjects.items():
            if key.section == TREES.section:
                check_deadline()
                result = evaluate(subject, snapshot, replica.rates, replica.quantifier.results.get(key))
                result = result._replace(scenario=snapshot.around(result.scenario, subject.components))
                trees.append(
                    (
                        risk_of(result).tree,
                        _without_plan(replica.forecasts.situation(result, snapshot), others),
                    )
                )
        return review(plan, trees, snapshot.now, options, check_deadline)

    answer = await asyncio.get_running_loop().run_in_executor(_EXECUTOR, work)
    return {**answer, "live": True, **trust(doubts)}


async def _check_plan(monitor: Monitor, file: PlanFile, *times: float | None) -> None:
    await asyncio.to_thread(file.require_components, set(monitor.replica.catalog.users))
    horizon = monitor.settings.limits.horizon
    if (last := max(each or 0 for each in times)) > monitor.replica.clock() + horizon:
        raise TooLarge(f"{format_time(last)} is too far ahead", format_duration(horizon), "horizon")


def _other_windows(replica: Replica, source: str) -> dict[str, list[Interval]]:
    """For each component that a source reports on, the windows of all its other sources."""
    now = replica.clock()
    return {
        component: [
            (start, end)
            for name, log in timeline.sources.items()
            if name != source
            for start, end, _ in log.windows(now)
        ]
        for component, timeline in replica.follower.ledger.timelines.items()
        if source in timeline.sources
    }


def _without_plan(situation: Situation, others: Mapping[str, list[Interval]]) -> Situation:
    """As if no earlier version of the plan were registered. Against itself, a plan would add no risk."""
    conditions, windows = dict(situation.scenario.conditions), dict(situation.windows)
    for name in others.keys() & conditions.keys() & windows.keys():
        if conditions[name].maintenance and conditions[name].planned:
            # The work has taken it down already, and that will not end sooner for being planned anew.
            windows[name] = [windows[name][0], *others[name]]
        else:
            windows[name] = others[name]
            conditions[name] = conditions[name]._replace(maintenance=situation.now in Periods(others[name]))
    return replace(situation, scenario=replace(situation.scenario, conditions=conditions), windows=windows)


def _registered_plans(replica: Replica) -> dict[str, list[ScheduledWindow]]:
    return replica.components.windows(replica.clock(), _SOURCE_PREFIX)


def _plan_reply(name: str, windows: Iterable[ScheduledWindow]) -> PlanReply:
    listed: list[RegisteredWindowJson] = [
        {"component": component, "start": format_time(start), "end": format_time(end), "detail": detail}
        for start, end, component, detail in sorted(windows)
    ]
    return {"name": name, "source": _SOURCE_PREFIX + name, "windows": listed}


def list_plans(replica: Replica) -> list[PlanReply]:
    return [_plan_reply(name, windows) for name, windows in sorted(_registered_plans(replica).items())]


def describe_plan(replica: Replica, name: str) -> PlanReply:
    if name not in (plans := _registered_plans(replica)):
        raise NotFound(unknown("plan", name, plans))
    return _plan_reply(name, plans[name])


async def register_plan(monitor: Monitor, file: PlanFile) -> tuple[PlanReply, bool]:
    """Replaces a plan of the same name. Returns its description, and whether it is new."""
    replica, plan = monitor.replica, file.plan
    await replica.follower.catch_up()
    await _check_plan(monitor, file, plan.window.start)
    now = replica.clock()
    windows = [each for each in await asyncio.to_thread(_plan_windows, plan, now) if each.end > now]
    if not windows:
        raise InputError("no task takes a component out from now on, so there is nothing to register")
    before = _registered_plans(replica).get(plan.name, [])
    await monitor.intake.schedule(_SOURCE_PREFIX + plan.name, windows, {each.component for each in before})
    stored = [ScheduledWindow(each.start, each.end, each.component, each.detail or "") for each in windows]
    return _plan_reply(plan.name, _registered_plans(replica).get(plan.name, stored)), not before


def _plan_windows(plan: Plan, now: float) -> list[Window]:
    """Work that starts now is in its window by the time of the reply; and none is made up for the past."""
    windows = windows_of(plan, now if plan.window.start is None else plan.window.start)
    return [each.model_copy(update={"start": max(each.start, now)}) for each in windows]


async def cancel_plan(monitor: Monitor, name: str) -> None:
    await monitor.replica.follower.catch_up()
    windows = describe_plan(monitor.replica, name)["windows"]
    await monitor.intake.schedule(_SOURCE_PREFIX + name, [], {window["component"] for window in windows})
