"""The incidents: each cause, with its symptoms and the trees that it puts at risk."""

import asyncio
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from math import comb
from typing import NamedTuple

from faultwatch.doubts import TrustJson, trust
from faultwatch.live.incidents.episodes import is_planned_service, service_state, suspicion_of
from faultwatch.live.incidents.reviews import TreeReview, reviews
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.monitor import Monitor
from faultwatch.questions.incident_summary import (
    IncidentJson,
    IncidentTreeJson,
    advice,
    agreeing_with,
    summary,
)
from faultwatch.questions.incident_timeline import timeline
from faultwatch.questions.leave_alone import components_to_leave_alone
from faultwatch.questions.overview import optional_time, tree_results
from faultwatch_models import Condition, Status, assess
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.analyses.fault_trees.repairs import Repairs
from faultwatch_models.incidents.episodes import Episode, is_planned
from faultwatch_models.incidents.impact import HARMLESS, Impact, Severity
from faultwatch_models.incidents.replay import condition_at
from faultwatch_models.risk.causes import Causes
from faultwatch_models.status.periods import Periods
from faultwatch_models.values import format_time

_MAX_CHOICES_TRIED = 64


class IncidentsReply(TrustJson):
    incidents: list[IncidentJson]
    stale_inputs: list[str]
    """The components of any model in which a failure would go unseen."""


class _Found(NamedTuple):
    episode: Episode
    past: Sequence[TreeReview]
    severity: Severity
    incident: IncidentJson


async def incidents(
    monitor: Monitor, last: float | None = None, *, leave_alone: bool = False
) -> IncidentsReply:
    """Open ones, worst first. With `last`, then those that ended within that many seconds, worst first.

    `leave_alone` adds that field to the worst open one.
    """

    def episodes_in(snapshot: StateSnapshot) -> list[Episode]:
        return monitor.episodes.lasting_beyond(snapshot.now - (last or 0.0), snapshot)

    # Other shards' models are compiled only if an incident touches them. That takes time, so look twice.
    first_look = await asyncio.to_thread(episodes_in, monitor.replica.state.snapshot())
    results, gaps = await tree_results(monitor, {name for each in first_look for name in each.components})
    snapshot, models = monitor.replica.state.snapshot(), dict(monitor.replica.catalog.models)
    modelled = set(monitor.replica.catalog.users)

    def find() -> list[_Found]:
        episodes = sorted(episodes_in(snapshot), key=lambda each: (each.start, each.cause))
        present: dict[str, dict[AnalysisKey, Impact]] = {}
        leaders: dict[AnalysisKey, str] = {}
        for key, result in results.items():
            worst_first = monitor.impacts.of(key, result, snapshot)
            for impact in worst_first:
                present.setdefault(impact.cause, {})[key] = impact
            if len(worst_first) > 1:
                leaders[key] = worst_first[0].cause
        pasts = reviews(episodes, results, models, snapshot) if last else [[] for _ in episodes]
        conditions = {name: view.condition for name, view in snapshot.views.items()}
        causes, found = Causes(conditions, snapshot.needs), []
        for episode, past in zip(episodes, pasts, strict=True):
            impacts = {each.key: each.worst for each in past}
            if episode.is_open:
                # A tree that has recovered is still listed, for the downtime that it had.
                impacts = {key: each._replace(severity=HARMLESS) for key, each in impacts.items()}
                impacts |= present.get(episode.cause, {})
            severity = max((each.severity for each in impacts.values()), default=HARMLESS)
            incident = _incident(episode, severity, impacts, results, snapshot)
            incident["advice"] = advice(incident, causes, is_modelled=episode.cause in modelled)
            if led := _tree_led_by(incident, leaders):
                scenario = snapshot.around(results[led].scenario, results[led].subject.components)
                repair, _ = Repairs(risk_of(results[led]), scenario).best()
                incident["advice"] = agreeing_with(repair, incident, scenario)
            elif _advises_instances_in_an_outage(incident):
                incident["advice"] = _ending_outage(
                    incident, results[_key_of(incident["trees"][0])], snapshot
                )
            incident["summary"] = summary(incident, is_overshadowed=_is_overshadowed(incident, results))
            found.append(_Found(episode, past, severity, incident))
        return sorted(found, key=_badness, reverse=True)

    found = await asyncio.to_thread(find)
    if last:
        for each in found:
            each.incident["timeline"] = timeline(
                each.episode, each.past, snapshot, monitor.replica.components
            )
            _add_downtime(each.incident, each.past)
            await asyncio.sleep(0)
    if leave_alone and found and found[0].episode.is_open:
        worst = found[0].incident
        trees = [results[_key_of(tree)] for tree in worst["trees"]]
        worst["leave_alone"] = await asyncio.to_thread(components_to_leave_alone, trees, snapshot)
    return {
        "incidents": [each.incident for each in found],
        "stale_inputs": await asyncio.to_thread(_stale_among, modelled, snapshot),
        **trust([*monitor.doubts, *gaps]),
    }


def _stale_among(names: Iterable[str], snapshot: StateSnapshot) -> list[str]:
    return sorted(name for name in names if snapshot.condition(name).stale)


def _key_of(tree: IncidentTreeJson) -> AnalysisKey:
    return AnalysisKey(tree["model"], TREES.section, tree["tree"])


def _tree_led_by(incident: IncidentJson, leaders: Mapping[AnalysisKey, str]) -> AnalysisKey | None:
    """Its first tree, if it is the worst of several incidents there, and advises restoring one component."""
    if not (incident["trees"] and incident["advice"] == f"Restore {incident['cause']}."):
        return None
    key = _key_of(incident["trees"][0])
    return key if leaders.get(key) == incident["cause"] else None


def _advises_instances_in_an_outage(incident: IncidentJson) -> bool:
    is_down = bool(incident["trees"]) and incident["trees"][0]["down"]
    return is_down and bool(incident["instances_out"]) and (incident["advice"] or "").startswith("Restore ")


def _ending_outage(incident: IncidentJson, result: Result, snapshot: StateSnapshot) -> str | None:
    """A service's advice if every choice of that many instances ends the outage, or else the best repair."""
    risk, scenario = risk_of(result), snapshot.around(result.scenario, result.subject.components)
    repairs, out, count = Repairs(risk, scenario), incident["instances_out"], incident["repairs_needed"]
    if count and comb(len(out), count) <= _MAX_CHOICES_TRIED:
        outcomes = (assess(risk.tree, repairs.after(chosen)) for chosen in combinations(out, count))
        if all(each.margin.failures_to_outage != 0 for each in outcomes):
            return incident["advice"]
    return agreeing_with(repairs.best()[0], incident, scenario)


def _is_overshadowed(incident: IncidentJson, results: Mapping[AnalysisKey, Result]) -> bool:
    """Whether the first of an open incident's trees is worse off than the incident answers for."""
    if incident["ended"] or not incident["trees"]:
        return False
    tree = incident["trees"][0]
    whole = Severity.of(risk_of(results[_key_of(tree)]))
    return (whole.level.as_text, whole.down) != (tree["level"], tree["down"])


def _badness(found: _Found) -> tuple[bool, Severity, bool, bool, int]:
    incident = found.incident
    return (
        found.episode.is_open,
        found.severity,
        not incident["planned"],
        not incident["suspected"],
        len(incident["trees"]),
    )


def _incident(
    episode: Episode,
    severity: Severity,
    impacts: Mapping[AnalysisKey, Impact],
    results: Mapping[AnalysisKey, Result],
    snapshot: StateSnapshot,
) -> IncidentJson:
    view = snapshot.view(episode.cause)
    conditions = [view.condition]
    if not episode.is_open:
        conditions = [condition_at(view.spans, each.start) for each in episode.involvements]
    condition = max(conditions, key=lambda each: list(Status).index(each.status))
    if service := service_state(episode, snapshot):
        status = Status.DOWN if service.repairs_needed else Status.DEGRADED if service.out else Status.UP
        stale = [snapshot.condition(name).stale for name in service.out]
        condition = Condition(status, stale=bool(stale) and all(stale))
    elif episode.parts:
        condition = Condition(Status.DOWN)
    is_work = is_planned(condition) or is_planned_service(episode, snapshot)
    suspicion = suspicion_of(episode, view)
    worst_first = sorted(sorted(impacts), key=lambda key: impacts[key].severity, reverse=True)
    return {
        "cause": episode.cause,
        "status": condition.status,
        "stale": episode.is_open and condition.stale,
        "suspected": suspicion is not None,
        "posterior": suspicion.posterior if suspicion else None,
        "rivals": list(suspicion.rivals) if suspicion else [],
        "planned": is_work if episode.is_open else episode.was_planned,
        "since": format_time(episode.start),
        "ended": optional_time(episode.end),
        "level": severity.level.as_text,
        "symptoms": episode.symptoms,
        "trees": [_tree(key, impacts[key], results[key], is_open=episode.is_open) for key in worst_first],
        "instances": episode.instances,
        "instances_out": service.out if service else [],
        "repairs_needed": service.repairs_needed if service else None,
        "summary": "",
        "advice": None,
    }


def _tree(key: AnalysisKey, impact: Impact, result: Result, *, is_open: bool) -> IncidentTreeJson:
    risk = risk_of(result)
    return {
        "model": key.model,
        "tree": key.name,
        "description": risk.tree.definition.description,
        "level": impact.severity.level.as_text,
        "down": impact.severity.down,
        "occurred": impact.severity.occurred,
        "unexplained": impact.severity.occurred and impact.cause == risk.tree.definition.witness,
        "contradicted": is_open and impact.severity.occurred and risk.contradicted,
        "components": list(impact.components),
    }


def _add_downtime(incident: IncidentJson, past: Sequence[TreeReview]) -> None:
    """The incident's own is the time for which any tree was down on its account."""

    def seconds(periods: Periods) -> float:
        return round(sum((end - start for start, end in periods), 0.0), 3)

    by_tree = {(each.key.model, each.key.name): seconds(each.downtime) for each in past}
    for tree in incident["trees"]:
        tree["downtime_seconds"] = by_tree.get((tree["model"], tree["tree"]), 0.0)
    incident["downtime_seconds"] = seconds(Periods(interval for each in past for interval in each.downtime))
