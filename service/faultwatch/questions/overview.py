"""The overview of every analysis and of the collectors, and the header that replies about one tree share."""

import asyncio
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import NotRequired

from typing_extensions import TypedDict

from faultwatch.doubts import Doubt, TrustJson, trust
from faultwatch.jobs.collector_scheduler import CollectorJson
from faultwatch.live.models.catalog import Catalog
from faultwatch.live.models.compiler import AnalysisKey, LiveAnalysis
from faultwatch.live.results.evaluation import Result, evaluate
from faultwatch.live.state.views import UNSEEN
from faultwatch.monitor import Monitor
from faultwatch.questions.sections import SectionsJson, TreeNameJson, by_section
from faultwatch.store.errors import StoreUnavailable
from faultwatch_collectors.line_report import LineCountsJson
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.formatting import format_names
from faultwatch_models.values import format_time

_SETTLING_SECONDS = 1.0


class FreshnessJson(TrustJson):
    quantified_at: str


class TreeHeaderJson(TreeNameJson, FreshnessJson):
    pass


class RiskReply(SectionsJson, TrustJson):
    problems: list[str]
    models_on_other_shards: int


class CollectorRowJson(TypedDict):
    name: str
    type: str
    components: list[str]
    last_run: str | None
    last_success: str | None
    error: str | None
    lines: NotRequired[LineCountsJson]
    warnings: NotRequired[list[str]]


class CollectorsReply(TypedDict):
    collectors: list[CollectorRowJson]


def optional_time(time: float | None) -> str | None:
    return None if time is None or time == float("inf") else format_time(time)


def freshness(monitor: Monitor, result: Result) -> FreshnessJson:
    return {"quantified_at": format_time(result.time), **trust(monitor.doubts)}


def tree_header(monitor: Monitor, key: AnalysisKey, result: Result) -> TreeHeaderJson:
    return {"model": key.model, "tree": key.name, **freshness(monitor, result)}


async def overview(monitor: Monitor, *, all_shards: bool) -> RiskReply:
    replica, shard = monitor.replica, monitor.settings.shard
    results = dict(replica.quantifier.results)
    elsewhere = [name for name in replica.catalog.models if not shard.owns(name)]
    unfinished = replica.unfinished_models()
    if all_shards:
        working = await replica.models.get_working(elsewhere)
        unfinished += [
            name for name in elsewhere if name not in working and name not in replica.models.failures
        ]
        for loaded in working.values():
            results |= {key: await replica.result(key) for key in loaded.subjects}
    doubts, files = monitor.doubts, monitor.refused_files()
    broken = (
        f"model {name!r} cannot be computed: {reason}" for name, reason in monitor.broken_models().items()
    )
    waiting = [f"model {name!r} is being compiled, so its trees are absent or old" for name in unfinished]
    sections = await asyncio.to_thread(by_section, results)
    return {
        **sections,
        **trust(doubts),
        "problems": list(
            dict.fromkeys(
                [
                    *(each.detail for each in doubts),
                    *files.values(),
                    *monitor.folder_reports.file_warnings,
                    *broken,
                    *waiting,
                    *monitor.collectors.standing_warnings(),
                ]
            )
        ),
        "models_on_other_shards": 0 if all_shards else len(elsewhere),
    }


def models_naming(catalog: Catalog, components: Iterable[str]) -> set[str]:
    """The models that name any of these components, themselves or through a transfer."""
    return catalog.with_dependents({name for each in components for name in catalog.users.get(each, ())})


async def subjects_of(
    monitor: Monitor, models: Collection[str]
) -> tuple[dict[AnalysisKey, LiveAnalysis], list[Doubt]]:
    """The fault trees of these models, of any shard, and a doubt if any is missing or of an old version."""
    replica, shard = monitor.replica, monitor.settings.shard
    elsewhere = {name for name in models if name in replica.catalog.models and not shard.owns(name)}
    working = await replica.models.get_working(elsewhere)
    subjects = {key: each for key, each in replica.quantifier.subjects.items() if key.model in models}
    for loaded in working.values():
        subjects |= loaded.subjects
    lacking = {*replica.unfinished_models(), *monitor.broken_models(), *(elsewhere - working.keys())}
    names = sorted(lacking.intersection(models))
    doubts = [Doubt("models", f"the trees of {format_names(names)} are absent or old")] if names else []
    return {key: each for key, each in subjects.items() if key.section == TREES.section}, doubts


async def tree_results(
    monitor: Monitor, components: Iterable[str]
) -> tuple[dict[AnalysisKey, Result], list[Doubt]]:
    """Of this shard's fault trees, and of those others whose models name any of these components."""
    replica, shard = monitor.replica, monitor.settings.shard
    models = {*filter(shard.owns, replica.catalog.models), *models_naming(replica.catalog, components)}
    subjects, doubts = await subjects_of(monitor, models)

    when_asked = replica.state.snapshot()

    def lags(key: AnalysisKey, _: LiveAnalysis) -> bool:
        if key not in subjects or (result := replica.quantifier.results.get(key)) is None:
            return False
        conditions, view = result.scenario.conditions, replica.components.view
        if result.has_views_of(when_asked):
            return False
        return any(
            view(name).condition != conditions.get(name, UNSEEN.condition) for name in result.components
        )

    # A failure that has just been seen would otherwise be listed without the trees that it touches.
    if not await replica.quantifier.settled(lags, _SETTLING_SECONDS):
        doubts.append(Doubt("models", "some trees have yet to be assessed after the latest change"))
    snapshot, published = replica.state.snapshot(), replica.quantifier.results
    results = {key: published[key] for key in subjects if key in published}

    def assess_others() -> None:
        for key, subject in subjects.items():
            if not shard.owns(key.model):
                results[key] = evaluate(subject, snapshot, replica.rates)

    await asyncio.to_thread(assess_others)
    return results, doubts


async def collector_runs(monitor: Monitor) -> list[CollectorJson]:
    """The last run of each collector on any replica or, without the store, on this one."""
    if not monitor.replica.follower.problem:
        with suppress(StoreUnavailable):
            return await monitor.collectors.describe(ask_store=True)
    return await monitor.collectors.describe(ask_store=False)


async def collectors(monitor: Monitor) -> list[CollectorRowJson]:
    return [
        {
            **each,
            "last_run": optional_time(each["last_run"]),
            "last_success": optional_time(each["last_success"]),
        }
        for each in await collector_runs(monitor)
    ]
