"""Shares a tree's risk out among the causes that have its components out."""

from collections.abc import Callable, Collection, Iterator, Mapping, Set
from dataclasses import replace
from functools import cache, partial
from math import inf
from typing import NamedTuple

from faultwatch_models.incidents.episodes import causes_of
from faultwatch_models.risk import Level, Scenario, TreeRisk, assess
from faultwatch_models.risk.causes import Causes
from faultwatch_models.status.condition import Condition, Status

_RESTORED = Condition(Status.UP)


class Severity(NamedTuple):
    """How bad a tree's state is. Worse ones compare greater."""

    level: Level
    down: bool
    """The top event is true, whether by failures or by planned work."""
    occurred: bool

    @classmethod
    def of(cls, risk: TreeRisk) -> "Severity":
        return cls(risk.level, risk.is_down, risk.occurred)


HARMLESS = Severity(Level.GREEN, down=False, occurred=False)


class Impact(NamedTuple):
    """What one cause does to one tree."""

    cause: str
    severity: Severity
    planned: bool
    components: tuple[str, ...]
    """The tree's components that it has out."""


_SeverityWith = Callable[[tuple[str, ...]], Severity]


def components_by_cause(
    risk: TreeRisk, scenario: Scenario, services: Mapping[str, str] = {}
) -> dict[str, list[str]]:
    """The components that the tree has out, under each of their causes."""
    found: dict[str, list[str]] = {}
    for component in sorted(risk.components_out):
        causes = causes_of(component, scenario.conditions.get(component, _RESTORED))
        for cause in dict.fromkeys(services.get(each, each) for each in causes):
            found.setdefault(cause, []).append(component)
    return found


def impacts(
    risk: TreeRisk, scenario: Scenario, planned: Collection[str], services: Mapping[str, str] = {}
) -> list[Impact]:
    """Worst first; of equals, failures before suspects and planned work, and the older before the newer.

    Causes are added to a healthy tree one at a time: those in `planned` first, then failures as they came.
    Each answers for the severity to which it raised the tree, or for that which it would give alone, if that
    is worse. None answers for more than the tree has. `services` gives, by instance, the service that
    answers in its place.
    """
    members, whole = components_by_cause(risk, scenario, services), Severity.of(risk)
    if len(members) < 2:
        return [Impact(cause, whole, cause in planned, tuple(names)) for cause, names in members.items()]

    def arrival(cause: str) -> tuple[bool, float, str]:
        times = (scenario.conditions[name].since for name in members[cause])
        first = min((time for time in times if time is not None), default=-inf)
        # The `since` of something in maintenance is that of its health, and says nothing of its window.
        return (False, -inf, cause) if cause in planned else (True, first, cause)

    def severity_of(present: Causes, causes: tuple[str, ...]) -> Severity:
        if len(causes) == len(members):
            return whole
        kept = {*causes, *(instance for instance, service in services.items() if service in causes)}
        alone = _with_only(
            scenario, present, {name for each in members.values() for name in each}, kept, planned
        )
        return min(Severity.of(assess(risk.tree, alone)), whole)

    def is_seen(cause: str) -> bool:
        return scenario.conditions.get(cause, _RESTORED).status is not Status.UNKNOWN

    order = tuple(sorted(members, key=arrival))
    severities = dict.fromkeys(order, whole)
    if whole != HARMLESS:
        severity_with = cache(partial(severity_of, Causes(scenario.conditions, scenario.needs)))
        severities = dict(_alone(order, severity_with))
        for cause, reached in _rises(order, 0, len(order), severity_with):
            severities[cause] = max(severities[cause], reached)
    found = [Impact(cause, severities[cause], cause in planned, tuple(members[cause])) for cause in order]
    return sorted(
        found, key=lambda each: (each.severity, not each.planned, is_seen(each.cause)), reverse=True
    )


def _with_only(
    scenario: Scenario, present: Causes, components: Set[str], kept: Set[str], planned: Collection[str]
) -> Scenario:
    """The scenario with all other causes of these components restored, and the symptoms that then end."""
    before = scenario.conditions
    causes = {*components, *present.recovering}.union(*present.of.values())
    # A symptom's own window, or its slow recovery, is part of the incident of its cause.
    conditions = present.restored(
        {name for name in causes - kept if kept.isdisjoint(before.get(name, _RESTORED).caused_by)}
    )
    for name in components:
        if (left := conditions[name].caused_by) and all(cause in planned for cause in left):
            conditions[name] = conditions[name]._replace(planned=True)
    return replace(scenario, conditions=conditions)


def _alone(causes: tuple[str, ...], severity_with: _SeverityWith) -> Iterator[tuple[str, Severity]]:
    """What each does by itself. Causes that are harmless together are not tried one by one."""
    severity = severity_with(causes)
    if len(causes) == 1 or severity == HARMLESS:
        yield from ((cause, severity) for cause in causes)
    else:
        middle = len(causes) // 2
        yield from _alone(causes[:middle], severity_with)
        yield from _alone(causes[middle:], severity_with)


def _rises(
    order: tuple[str, ...], low: int, high: int, severity_with: _SeverityWith
) -> Iterator[tuple[str, Severity]]:
    """Those of `order[low:high]` that make the tree worse than those before them did, found by bisection."""
    before = severity_with(order[:low]) if low else HARMLESS
    if (after := severity_with(order[:high])) <= before:
        return
    if high - low == 1:
        yield order[low], after
    else:
        middle = (low + high) // 2
        yield from _rises(order, low, middle, severity_with)
        yield from _rises(order, middle, high, severity_with)
