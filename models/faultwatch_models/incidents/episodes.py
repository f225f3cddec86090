"""When each cause had something out, worked out from the spans of components."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import inf
from typing import NamedTuple

from faultwatch_models.risk import causes
from faultwatch_models.status.condition import Condition
from faultwatch_models.status.periods import Periods
from faultwatch_models.status.timeline import Span


class Involvement(NamedTuple):
    """A time for which one component was out on account of a cause, which may be itself."""

    start: float
    end: float
    component: str
    planned: bool


class Episode(NamedTuple):
    """A time for which a cause or any of its symptoms was out, with no pause longer than the flap gap."""

    cause: str
    start: float
    end: float
    """Infinite while it is open."""
    involvements: Sequence[Involvement]
    parts: Sequence["Episode"] = ()
    """If the cause is a service, the episodes of its instances that failed together."""

    @property
    def instances(self) -> list[str]:
        return sorted({each.cause for each in self.parts})

    @property
    def is_open(self) -> bool:
        return self.end == inf

    @property
    def components(self) -> set[str]:
        return {each.component for each in self.involvements}

    @property
    def symptoms(self) -> list[str]:
        """While it is open, those that are out. Afterwards, all that it had."""
        counted = (each for each in self.involvements if each.end == inf or not self.is_open)
        return sorted({each.component for each in counted} - {self.cause, *self.instances})

    @property
    def was_planned(self) -> bool:
        """Whether planned work accounts for all of it."""
        own = (each for each in self.involvements if each.planned and each.component == self.cause)
        unplanned = Periods((each.start, each.end) for each in self.involvements if not each.planned)
        return not unplanned - Periods((each.start, each.end) for each in own)


def is_planned(condition: Condition) -> bool:
    """Whether planned work, its own or that of its causes, is all that has a component out."""
    return causes.is_planned(condition) if condition.is_unwell else condition.maintenance


def planned_services(
    members: Iterable[tuple[str, str]], condition_of: Callable[[str], Condition]
) -> set[str]:
    """Those of whose incident only planned work is left. `members` pairs each open part with its service."""
    planned: dict[str, bool] = {}
    for instance, service in members:
        planned[service] = planned.get(service, True) and is_planned(condition_of(instance))
    return {service for service, is_work in planned.items() if is_work}


def causes_of(component: str, condition: Condition) -> tuple[str, ...]:
    """The causes for which a component is out: none if it is not, and itself unless it is a symptom."""
    if condition.caused_by:
        return condition.caused_by
    return (component,) if condition.maintenance or condition.is_unwell else ()


def involvements_by_cause(component: str, spans: Sequence[Span]) -> dict[str, list[Involvement]]:
    """`spans` are those that have begun."""
    found: dict[str, list[Involvement]] = {}
    for index, (start, condition) in enumerate(spans, 1):
        for cause in causes_of(component, condition):
            end = spans[index].start if index < len(spans) else inf
            found.setdefault(cause, []).append(Involvement(start, end, component, is_planned(condition)))
    return found


def episodes_of(cause: str, involvements: Iterable[Involvement], flap_gap: float) -> Iterator[Episode]:
    """Oldest first. Planned work on a cause does not reopen a failure that has ended."""
    members: list[Involvement] = []
    end = -inf
    for each in sorted(involvements):
        is_new_work = each.planned and each.component == cause and each.start > end
        if members and (each.start - end > flap_gap or (is_new_work and not all(m.planned for m in members))):
            yield Episode(cause, members[0].start, end, members)
            members = []
        members.append(each)
        end = max(end, each.end)
    if members:
        yield Episode(cause, members[0].start, end, members)
