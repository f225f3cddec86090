"""How is a component, who says so, and what has been learned of it?"""

import asyncio
from collections.abc import Iterator, Mapping
from typing import Any

from faultwatch.errors import NotFound
from faultwatch.live.replica import Replica
from faultwatch.live.state.components import ComponentView
from faultwatch.live.state.snapshot import World
from faultwatch.questions.overview import when
from faultwatch_models import Status
from faultwatch_models.errors import unknown
from faultwatch_models.status.reports import SourceLog

_MOST_OUTAGES = 100
_WORST_FIRST = (Status.DOWN, Status.MAINTENANCE, Status.DEGRADED, Status.UNKNOWN, Status.UP)


def condition_of(name: str, view: ComponentView) -> dict[str, Any]:
    condition = view.condition
    return {
        "component": name,
        "status": condition.status,
        "health": condition.health,
        "maintenance": condition.maintenance,
        "stale": condition.stale,
        "since": when(view.since),
        "source": view.source,
        "detail": view.detail,
    }


def _list(world: World, models: Mapping[str, int]) -> list[dict[str, Any]]:
    rows = [
        condition_of(name, world.view(name))
        | {"observed": bool(world.view(name).spans), "used": name in models}
        for name in sorted({*world.views, *models})
    ]
    return sorted(rows, key=lambda row: (_WORST_FIRST.index(row["status"]), not row["stale"]))


async def list_components(replica: Replica) -> list[dict[str, Any]]:
    return await asyncio.to_thread(_list, replica.world(), dict.fromkeys(replica.catalog.users, 1))


def _sources(logs: Mapping[str, SourceLog], now: float) -> Iterator[dict[str, Any]]:
    """Each source that says something now."""
    for source, log in sorted(logs.items()):
        word, report = log.word(now), log.latest(now)
        if report and word.status is not Status.UNKNOWN:
            yield {
                "source": source,
                "status": word.status,
                "stale": word.stale,
                "time": when(report.time),
                "until": when(report.until),
                "detail": report.detail or None,
            }


def _past(view: ComponentView, now: float) -> dict[str, Any]:
    history = view.history
    outages = [
        {"start": when(start), "end": when(end), "planned": planned}
        for start, end, planned, _ in reversed(history.outages[-_MOST_OUTAGES:])
    ]
    return history.totals(now)._asdict() | {
        "planned_downtime_seconds": history.planned_down.seconds_until(now),
        "outages": outages,
        "windows": [{"start": when(start), "end": when(end)} for start, end in view.windows],
    }


async def describe_component(replica: Replica, name: str) -> dict[str, Any]:
    world, catalog = replica.world(), replica.catalog
    if name not in world.views and name not in catalog.users:
        raise NotFound(await asyncio.to_thread(unknown, "component", name, [*world.views, *catalog.users]))
    view, timeline = world.view(name), replica.follower.ledger.timelines.get(name)
    models = sorted(catalog.users.get(name, ()))
    answer = condition_of(name, view) | {
        "group": catalog.groups.get(name),
        "quorum": catalog.quorum_of(name),
        "models": models,
        "sources": list(_sources(timeline.sources if timeline else {}, world.now)),
    }
    loaded = await replica.library.get_working(models)

    def learned() -> dict[str, Any]:
        estimates = [
            {"model": model, "event": event} | estimate.to_json()
            for model, each in loaded.items()
            for event, estimate in replica.rates.estimates(each.learners.get(name, ()), world).items()
        ]
        return _past(view, world.now) | {"estimates": estimates}

    return answer | await asyncio.to_thread(learned)
