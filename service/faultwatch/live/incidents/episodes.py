"""The episodes of every cause, from a snapshot."""

from collections.abc import Iterable, Mapping
from math import inf
from threading import Lock
from typing import NamedTuple

from faultwatch.live.incidents.involvements import InvolvementIndex
from faultwatch.live.models.catalog import Catalog
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.state.views import ComponentView
from faultwatch_models.causes.services import Service
from faultwatch_models.causes.suspicion import Suspicion
from faultwatch_models.incidents.episodes import Episode, episodes_of, planned_services
from faultwatch_models.incidents.services import JointFailures, ServiceState, gathered


def suspicion_of(episode: Episode, cause: ComponentView) -> Suspicion | None:
    """None unless the cause is known only by its symptoms."""
    if episode.is_open:
        return next((each for each in reversed(cause.suspicions) if each.end == inf), None)
    during = [each for each in cause.suspicions if each.start < episode.end and each.end > episode.start]
    return during[-1] if during and episode.cause not in episode.components else None


def service_state(episode: Episode, snapshot: StateSnapshot) -> ServiceState | None:
    """None unless the episode is that of a service, and is open."""
    if not (episode.parts and episode.is_open):
        return None
    services = snapshot.needs.services
    service = next((services[name] for name in episode.instances if name in services), None)
    if service is None:
        return ServiceState([], 0)  # All that failed have been replaced.
    return ServiceState.of(service, episode, {name: snapshot.condition(name) for name in service.instances})


def is_planned_service(episode: Episode, snapshot: StateSnapshot) -> bool:
    """Whether the episode is that of a service, and only planned work keeps it open."""
    members = ((part.cause, episode.cause) for part in episode.parts if part.is_open)
    return bool(planned_services(members, snapshot.condition))


class _Membership(NamedTuple):
    """Which service each instance belongs to, or once did."""

    services: Mapping[str, Service]
    recorded: Mapping[str, JointFailures]
    owners: Mapping[str, str]
    members: Mapping[str, list[str]]
    present: Mapping[str, Service]
    """This and `members` are by the service's name, and the others by instance."""

    @classmethod
    def of(cls, services: Mapping[str, Service], recorded: Mapping[str, JointFailures]) -> "_Membership":
        owners = {name: each.service for name, each in recorded.items()}
        owners |= {name: each.name for name, each in services.items()}
        members: dict[str, list[str]] = {}
        for name in sorted(owners):
            members.setdefault(owners[name], []).append(name)
        return cls(services, recorded, owners, members, {each.name: each for each in services.values()})


class EpisodeCache:
    """Threads may share this."""

    def __init__(self, flap_gap: float, notice_margin: float, catalog: Catalog) -> None:
        self._catalog = catalog
        self._notice_margin = notice_margin
        self._of_services: tuple[StateSnapshot, list[Episode]] | None = None
        self._flap_gap = flap_gap
        self._index = InvolvementIndex()
        self._membership = _Membership.of({}, {})
        self._lock = Lock()

    def lasting_beyond(self, time: float, snapshot: StateSnapshot) -> list[Episode]:
        """Those that are open, or that ended after a time."""
        services, recorded = snapshot.needs.services, self._catalog.joint_failures
        known = self._membership
        if known.services is not services or known.recorded is not recorded:
            known = self._membership = _Membership.of(services, recorded)
        with self._lock:
            self._index.update(snapshot.views)
            recent = self._index.causes_beyond(time)
            owners = {known.owners[name] for name in recent if name in known.owners}
            needed = {*recent, *(name for owner in owners for name in known.members[owner])}
            by_cause = {name: self._index.of(name) for name in needed}

        def of(causes: Iterable[str]) -> list[Episode]:
            return [each for name in causes for each in episodes_of(name, by_cause[name], self._flap_gap)]

        episodes = of(name for name in recent if name not in known.owners)
        for owner in owners:
            service, members = known.present.get(owner, Service(owner, frozenset(), ())), known.members[owner]
            spans = {name: snapshot.view(name).spans for name in (*service.instances, *members)}
            episodes += gathered(service, of(members), spans, self._notice_margin, self._flap_gap, recorded)
        return [each for each in episodes if each.end > time]

    def of_services(self, snapshot: StateSnapshot) -> list[Episode]:
        """The open episodes whose cause is a service."""
        last = self._of_services
        if not (last and last[0].views is snapshot.views and last[0].needs is snapshot.needs):
            found = [each for each in self.lasting_beyond(snapshot.now, snapshot) if each.parts]
            last = self._of_services = snapshot, found
        return last[1]
