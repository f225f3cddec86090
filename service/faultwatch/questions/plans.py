"""Is this maintenance safe, given how things are now? And the plans that have been accepted.

A registered plan is nothing but the windows of one source, so it ends by itself with the last of them.
"""

import asyncio
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from faultwatch.errors import NotFound, NotReady, TooLarge
from faultwatch.live.replica import Replica
from faultwatch.live.results.evaluation import evaluate, risk_of
from faultwatch.monitor import Monitor
from faultwatch.questions.what_if import subjects_reading
from faultwatch_models import InputError
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.errors import unknown
from faultwatch_models.forecast import Situation
from faultwatch_models.plans import Options, Plan, PlanFile, review, windows_of
from faultwatch_models.status.periods import Interval, Periods
from faultwatch_models.status.schedule import Window
from faultwatch_models.values import format_duration, format_time

SOURCE = "plan:"

_MOST_SECONDS = 60
# One at a time, so that reviews never take the threads that other questions need.
_REVIEWER = ThreadPoolExecutor(1, "plans")


async def review_plan(monitor: Monitor, file: PlanFile, options: Options) -> dict[str, Any]:
    replica, plan, deadline = monitor.replica, file.plan, time.monotonic() + _MOST_SECONDS
    await _check(monitor, file, options.start or plan.window.start, options.to or options.from_)
    subjects = await subjects_reading(replica, plan.components)
    world, others = replica.world(), _without(replica, SOURCE + plan.name)

    def pulse() -> None:
        if monitor.draining:
            raise NotReady("faultwatch is stopping")
        if time.monotonic() > deadline:
            raise NotReady(
                f"the review was stopped after {_MOST_SECONDS} s; ask for fewer samples or a shorter range, "
                "or review the plan against model files, which has no limit"
            )

    def work() -> dict[str, Any]:
        trees = []
        for key, subject in subjects.items():
            if key.section == TREES.section:
                pulse()
                result = evaluate(subject, world, replica.rates)
                trees.append(
                    (risk_of(result).tree, _unplanned(replica.outlooks.situation(result, world), others))
                )
        return review(plan, trees, world.now, options, pulse)

    answer = await asyncio.get_running_loop().run_in_executor(_REVIEWER, work)
    return answer | {"live": True, "stale": monitor.store_problem is not None}


async def _check(monitor: Monitor, file: PlanFile, *times: float | None) -> None:
    await asyncio.to_thread(file.require_components, set(monitor.replica.catalog.users))
    most = monitor.settings.limits.horizon
    if (last := max(each or 0 for each in times)) > monitor.replica.clock() + most:
        raise TooLarge(f"{format_time(last)} is too far ahead", format_duration(most), "horizon")


def _without(replica: Replica, source: str) -> dict[str, list[Interval]]:
    """For each component of which a source speaks, the windows of all its other sources."""
    now = replica.clock()
    return {
        component: [
            window[:2]
            for name, log in timeline.sources.items()
            if name != source
            for window in log.windows(now)
        ]
        for component, timeline in replica.follower.ledger.timelines.items()
        if source in timeline.sources
    }


def _unplanned(situation: Situation, others: Mapping[str, list[Interval]]) -> Situation:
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


def _registered(replica: Replica) -> dict[str, list[tuple[float, float, str, str]]]:
    return replica.windows(replica.clock(), SOURCE)


def _describe(name: str, windows: Iterable[tuple[float, float, str, str]]) -> dict[str, Any]:
    listed = [
        {"component": component, "start": format_time(start), "end": format_time(end), "detail": detail}
        for start, end, component, detail in sorted(windows)
    ]
    return {"name": name, "source": SOURCE + name, "windows": listed}


def list_plans(replica: Replica) -> list[dict[str, Any]]:
    return [_describe(name, windows) for name, windows in sorted(_registered(replica).items())]


def describe_plan(replica: Replica, name: str) -> dict[str, Any]:
    if name not in (plans := _registered(replica)):
        raise NotFound(unknown("plan", name, plans))
    return _describe(name, plans[name])


async def register_plan(monitor: Monitor, file: PlanFile) -> tuple[dict[str, Any], bool]:
    """Replaces a plan of the same name. Returns its description, and whether it is new."""
    replica, plan = monitor.replica, file.plan
    await replica.follower.catch_up()
    await _check(monitor, file, plan.window.start)
    now = replica.clock()
    windows = [each for each in await asyncio.to_thread(_windows, plan, now) if each.end > now]
    if not windows:
        raise InputError("no task takes a component out from now on, so there is nothing to register")
    before = _registered(replica).get(plan.name, [])
    await monitor.intake.schedule(SOURCE + plan.name, windows, {component for _, _, component, _ in before})
    stored = [(each.start, each.end, each.component, each.detail or "") for each in windows]
    return _describe(plan.name, _registered(replica).get(plan.name, stored)), not before


def _windows(plan: Plan, now: float) -> list[Window]:
    """Work that starts now is in its window by the time of the reply; and none is made up for the past."""
    windows = windows_of(plan, now if plan.window.start is None else plan.window.start)
    return [each.model_copy(update={"start": max(each.start, now)}) for each in windows]


async def cancel_plan(monitor: Monitor, name: str) -> None:
    await monitor.replica.follower.catch_up()
    windows = describe_plan(monitor.replica, name)["windows"]
    await monitor.intake.schedule(SOURCE + name, [], {window["component"] for window in windows})
