"""Components: their status, sources, history and estimated rates."""

import asyncio
from collections.abc import Collection, Iterator, Mapping

from typing_extensions import TypedDict

from faultwatch.errors import NotFound
from faultwatch.live.replica import Replica
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.state.views import ComponentView
from faultwatch.questions.overview import optional_time
from faultwatch_models import Status
from faultwatch_models.causes.episodes import Seen
from faultwatch_models.errors import unknown
from faultwatch_models.learning.estimates import EstimateJson
from faultwatch_models.status.periods import Periods
from faultwatch_models.status.source_log import SourceLog
from faultwatch_models.status.symptoms import Symptom
from faultwatch_models.values import format_time

_MAX_OUTAGES = 100
_WORST_FIRST = (Status.DOWN, Status.MAINTENANCE, Status.DEGRADED, Status.UNKNOWN, Status.UP)


class ConditionJson(TypedDict):
    component: str
    status: Status
    health: Status
    maintenance: bool
    stale: bool
    since: str | None
    source: str | None
    detail: str | None
    caused_by: list[str]
    suspected: bool
    posterior: float | None


class ComponentJson(ConditionJson):
    observed: bool
    used: bool


class ComponentsReply(TypedDict):
    components: list[ComponentJson]


class SourceJson(TypedDict):
    source: str
    status: Status
    stale: bool
    time: str
    until: str | None
    detail: str | None


class IntervalJson(TypedDict):
    start: str
    end: str | None


class OutageJson(IntervalJson):
    planned: bool
    caused_by: list[str]


class EventEstimateJson(EstimateJson):
    model: str
    event: str


class ComponentReply(ConditionJson):
    group: str | None
    quorum: int
    models: list[str]
    sources: list[SourceJson]
    failures: int
    uptime_seconds: float
    downtime_seconds: float
    planned_downtime_seconds: float
    outages: list[OutageJson]
    windows: list[IntervalJson]
    estimates: list[EventEstimateJson]


def _condition(name: str, view: ComponentView) -> ConditionJson:
    condition = view.condition
    return {
        "component": name,
        "status": condition.status,
        "health": condition.health,
        "maintenance": condition.maintenance,
        "stale": condition.stale,
        "since": optional_time(view.since),
        "source": view.source,
        "detail": view.detail,
        "caused_by": list(condition.caused_by),
        "suspected": view.posterior is not None,
        "posterior": view.posterior,
    }


def _rows(snapshot: StateSnapshot, used: Collection[str]) -> list[ComponentJson]:
    rows: list[ComponentJson] = [
        {
            **_condition(name, snapshot.view(name)),
            "observed": bool(snapshot.view(name).spans),
            "used": name in used,
        }
        for name in sorted({*snapshot.views, *used})
    ]
    return sorted(rows, key=lambda row: (_WORST_FIRST.index(row["status"]), not row["stale"]))


async def list_components(replica: Replica) -> list[ComponentJson]:
    return await asyncio.to_thread(_rows, replica.state.snapshot(), set(replica.catalog.users))


def symptoms_of(snapshot: StateSnapshot, cause: str) -> list[str]:
    """It reads every component, so call it off the event loop."""
    return sorted(name for name, view in snapshot.views.items() if cause in view.condition.caused_by)


def _sources(logs: Mapping[str, SourceLog], now: float) -> Iterator[SourceJson]:
    """Each source that has a report in force."""
    for source, log in sorted(logs.items()):
        word, report = log.status_at(now), log.latest(now)
        if report and word.status is not Status.UNKNOWN:
            yield {
                "source": source,
                "status": word.status,
                "stale": word.stale,
                "time": format_time(report.time),
                "until": optional_time(report.until),
                "detail": report.detail or None,
            }


def _interval(start: float, end: float) -> IntervalJson:
    return {"start": format_time(start), "end": optional_time(end)}


def _outages(view: ComponentView) -> list[OutageJson]:
    """The latest first. An outage is listed in parts where its causes changed."""
    rows = [Symptom(each.start, each.end, (), each.planned) for each in view.history.outages[-_MAX_OUTAGES:]]
    down = Seen.of(view.spans, view.imported).down if view.symptoms else Periods()
    for each in view.symptoms[-_MAX_OUTAGES:]:
        for start, end in down.reaching(each.start, each.end):
            if end > each.start:
                rows.append(each._replace(start=max(start, each.start), end=min(end, each.end)))
    return [
        {**_interval(each.start, each.end), "planned": each.planned, "caused_by": list(each.caused_by)}
        for each in sorted(rows, reverse=True)[:_MAX_OUTAGES]
    ]


async def describe_component(replica: Replica, name: str) -> ComponentReply:
    snapshot, catalog = replica.state.snapshot(), replica.catalog
    if name not in snapshot.views and name not in catalog.users:
        raise NotFound(await asyncio.to_thread(unknown, "component", name, [*snapshot.views, *catalog.users]))
    # The catalog and the ledger change on the event loop, so they are read here and not in the thread.
    view, timeline = snapshot.view(name), replica.follower.ledger.timelines.get(name)
    group, quorum = catalog.groups.get(name), catalog.quorum_of(name)
    models = sorted(catalog.users.get(name, ()))
    sources = list(_sources(timeline.sources if timeline else {}, snapshot.now))
    loaded = await replica.models.get_working(models)

    def describe() -> ComponentReply:
        totals = view.history.totals(snapshot.now)
        return {
            **_condition(name, view),
            "group": group,
            "quorum": quorum,
            "models": models,
            "sources": sources,
            "failures": totals.failures,
            "uptime_seconds": totals.uptime_seconds,
            "downtime_seconds": totals.downtime_seconds,
            "planned_downtime_seconds": view.history.planned_down.seconds_until(snapshot.now),
            "outages": _outages(view),
            "windows": [_interval(start, end) for start, end in view.windows],
            "estimates": [
                {"model": model, "event": event, **estimate.to_json()}
                for model, each in loaded.items()
                for event, estimate in replica.rates.estimates(each.learners.of({name}), snapshot).items()
            ],
        }

    return await asyncio.to_thread(describe)
