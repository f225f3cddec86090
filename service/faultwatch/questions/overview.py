"""How is everything?"""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from faultwatch.live.models.compiler import Key
from faultwatch.live.results.evaluation import Result
from faultwatch.monitor import Monitor
from faultwatch.store.errors import StoreUnavailable
from faultwatch_models import Level
from faultwatch_models.analyses import LABELS
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.values import format_time


def when(time: float | None) -> str | None:
    return None if time is None or time == float("inf") else format_time(time)


def naming(key: Key) -> dict[str, Any]:
    return {"model": key.model, LABELS[key.section]: key.name}


def heading(monitor: Monitor, key: Key, result: Result) -> dict[str, Any]:
    return naming(key) | {"quantified_at": when(result.time), "stale": monitor.store_problem is not None}


def severity(tree: Mapping[str, Any]) -> tuple[Any, ...]:
    """Sorts a tree's summary, worst first."""
    return not tree["occurred"], -Level[tree["level"].upper()], -tree["probability"]


def by_section(results: Mapping[Key, Result]) -> dict[str, list[dict[str, Any]]]:
    sections: dict[str, list[dict[str, Any]]] = {TREES.section: []}
    for key in sorted(results):
        sections.setdefault(key.section, []).append(naming(key) | results[key].finding.summary())
    sections[TREES.section].sort(key=severity)
    return sections


async def overview(monitor: Monitor, *, all_shards: bool) -> dict[str, Any]:
    replica, shard = monitor.replica, monitor.settings.shard
    results = dict(replica.quantifier.results)
    elsewhere = [name for name in replica.catalog.models if not shard.owns(name)]
    if all_shards:
        for loaded in (await replica.library.get_working(elsewhere)).values():
            results |= {key: await replica.result(key) for key in loaded.subjects}
    files = monitor.folder.errors if monitor.folder else {}
    broken = (
        f"model {name!r} cannot be computed: {reason}" for name, reason in monitor.broken_models().items()
    )
    return await asyncio.to_thread(by_section, results) | {
        "stale": monitor.store_problem is not None,
        "problems": [*filter(None, [monitor.store_problem]), *files.values(), *broken],
        "models_on_other_shards": 0 if all_shards else len(elsewhere),
    }


async def collectors(monitor: Monitor) -> list[dict[str, Any]]:
    found = await monitor.collecting.describe(ask_store=False)
    if not monitor.replica.follower.problem:
        with suppress(StoreUnavailable):
            found = await monitor.collecting.describe(ask_store=True)
    return [each | {key: when(each[key]) for key in ("last_run", "last_success")} for each in found]
