"""The overview of every analysis and of the collectors, and the header that replies about one tree share."""

import asyncio
from contextlib import suppress

from typing_extensions import TypedDict

from faultwatch.doubts import Doubt, TrustJson, trust
from faultwatch.errors import NotFound, NotReady
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import Result
from faultwatch.monitor import Monitor
from faultwatch.questions.sections import SectionsJson, TreeNameJson, by_section
from faultwatch.store.errors import StoreUnavailable
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.formatting import format_names
from faultwatch_models.values import format_time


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
            dict.fromkeys([*(each.detail for each in doubts), *files.values(), *broken, *waiting])
        ),
        "models_on_other_shards": 0 if all_shards else len(elsewhere),
    }


async def every_tree(monitor: Monitor) -> tuple[dict[AnalysisKey, Result], list[Doubt]]:
    """The result of each fault tree of every shard, and a doubt if any is missing or of an old model."""
    replica, shard = monitor.replica, monitor.settings.shard
    elsewhere = [name for name in replica.catalog.models if not shard.owns(name)]
    working = await replica.models.get_working(elsewhere)
    lacking = {*replica.unfinished_models(), *monitor.broken_models(), *(set(elsewhere) - working.keys())}
    results = {}
    for key in (key for loaded in working.values() for key in loaded.subjects):
        if key.section == TREES.section:
            try:
                results[key] = await replica.result(key)
            except (NotFound, NotReady):
                lacking.add(key.model)
    results |= {key: each for key, each in replica.quantifier.results.items() if key.section == TREES.section}
    detail = f"the trees of {format_names(sorted(lacking))} are absent or old"
    return results, [Doubt("models", detail)] if lacking else []


async def collectors(monitor: Monitor) -> list[CollectorRowJson]:
    found = await monitor.collectors.describe(ask_store=False)
    if not monitor.replica.follower.problem:
        with suppress(StoreUnavailable):
            found = await monitor.collectors.describe(ask_store=True)
    return [
        {
            **each,
            "last_run": optional_time(each["last_run"]),
            "last_success": optional_time(each["last_success"]),
        }
        for each in found
    ]
