"""Instances that fail together, and so take their service out, are one incident under its name."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from faultwatch_models.causes.services import Service
from faultwatch_models.incidents.episodes import Episode, episodes_of
from faultwatch_models.incidents.replay import condition_at
from faultwatch_models.status.condition import Condition, Status
from faultwatch_models.status.timeline import Span


class ServiceState(NamedTuple):
    """What is left of a service's incident."""

    out: list[str]
    """Its instances that are out; none once all that failed together are back."""
    repairs_needed: int
    """The fewest of those that must be restored; 0 if the service works."""

    @classmethod
    def of(cls, service: Service, episode: Episode, conditions: Mapping[str, Condition]) -> "ServiceState":
        out = {name for name in service.instances if _is_out(conditions[name])}
        if out.isdisjoint(episode.instances):
            return cls([], 0)
        return cls(sorted(out), service.repairs_needed(out))


class JointFailures(NamedTuple):
    """The times at which an instance failed with others of its service, by the design that then held."""

    service: str
    times: Sequence[float]


class _Failure(NamedTuple):
    start: float
    episode: int
    """Its index."""


def _is_out(condition: Condition) -> bool:
    return condition.maintenance or condition.health is Status.DOWN


def _failures(episodes: Sequence[Episode], spans: Mapping[str, Sequence[Span]]) -> Iterator[_Failure]:
    """Each time that an instance went down with nothing to explain it."""
    for index, episode in enumerate(episodes):
        for each in episode.involvements:
            if each.component == episode.cause and not each.planned:
                condition = condition_at(spans[episode.cause], each.start)
                if condition.health is Status.DOWN and condition.since in (None, each.start):
                    yield _Failure(each.start, index)


def gathered(
    service: Service,
    episodes: Sequence[Episode],
    spans: Mapping[str, Sequence[Span]],
    notice_margin: float,
    flap_gap: float,
    recorded: Mapping[str, JointFailures] = {},
) -> list[Episode]:
    """The episodes of a service's instances, with those that took it out together made into its own.

    `spans` are those of every instance, and of the former ones that are `recorded`.
    """
    bursts: list[list[_Failure]] = []
    for failure in sorted(_failures(episodes, spans)):
        if not bursts or failure.start > bursts[-1][-1].start + notice_margin:
            bursts.append([])
        bursts[-1].append(failure)

    def takes_it_out(time: float, members: set[str]) -> bool:
        out = {name for name in service.instances if _is_out(condition_at(spans[name], time))}
        return len(out & members) > 1 and service.repairs_needed(out) > service.repairs_needed(out - members)

    together = {
        index
        for index, each in enumerate(episodes)
        if each.cause in recorded
        and any(each.start <= time <= each.end for time in recorded[each.cause].times)
    }
    for burst in bursts:
        members = {episodes[each.episode].cause for each in burst}
        if len(members) > 1 and any(takes_it_out(each.start, members) for each in reversed(burst)):
            together.update(each.episode for each in burst)
    parts = [episodes[index] for index in sorted(together)]
    merged = episodes_of(service.name, (each for part in parts for each in part.involvements), flap_gap)
    return [
        *(each for index, each in enumerate(episodes) if index not in together),
        *(each._replace(parts=[p for p in parts if each.start <= p.start <= each.end]) for each in merged),
    ]
