"""The episodes of every cause, from a snapshot. Each component's past is read once for each view of it."""

from collections.abc import Iterable, Mapping, Sequence
from math import inf
from weakref import WeakKeyDictionary

from faultwatch.live.models.catalog import Catalog
from faultwatch.live.state.components import ComponentView
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch_models.causes.services import Service
from faultwatch_models.causes.suspicion import Suspicion
from faultwatch_models.incidents.episodes import Episode, Involvement, episodes_of, involvements_by_cause
from faultwatch_models.incidents.services import ServiceState, gathered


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


class EpisodeCache:
    """Threads may share this: a race only repeats work."""

    def __init__(self, flap_gap: float, notice_margin: float, catalog: Catalog) -> None:
        self._catalog = catalog
        self._notice_margin = notice_margin
        self._of_services: tuple[StateSnapshot, list[Episode]] | None = None
        self._flap_gap = flap_gap
        self._cache: WeakKeyDictionary[ComponentView, Mapping[str, Sequence[Involvement]]] = (
            WeakKeyDictionary()
        )

    def lasting_beyond(self, time: float, snapshot: StateSnapshot) -> list[Episode]:
        """Those that are open, or that ended after a time."""
        by_cause: dict[str, list[Involvement]] = {}
        recent: set[str] = set()
        for name, view in snapshot.views.items():
            if (found := self._cache.get(view)) is None:
                found = self._cache[view] = involvements_by_cause(name, view.spans)
            for cause, involvements in found.items():
                by_cause.setdefault(cause, []).extend(involvements)
                if involvements[-1].end > time:
                    recent.add(cause)
        services, episodes = snapshot.needs.services, list[Episode]()

        def of(causes: Iterable[str]) -> list[Episode]:
            return [each for name in causes for each in episodes_of(name, by_cause[name], self._flap_gap)]

        recorded, present = self._catalog.joint_failures, {each.name: each for each in services.values()}
        owners = {name: each.service for name, each in recorded.items()}
        owners |= {name: each.name for name, each in services.items()}
        members: dict[str, list[str]] = {}
        for name in sorted(owners):
            members.setdefault(owners[name], []).append(name)
        for owner in {owners[name] for name in recent if name in owners}:
            service = present.get(owner, Service(owner, frozenset(), ()))
            spans = {name: snapshot.view(name).spans for name in (*service.instances, *members[owner])}
            own = of(name for name in members[owner] if name in by_cause)
            episodes += gathered(service, own, spans, self._notice_margin, self._flap_gap, recorded)
        return [each for each in [*episodes, *of(recent - owners.keys())] if each.end > time]

    def of_services(self, snapshot: StateSnapshot) -> list[Episode]:
        """The open episodes whose cause is a service."""
        last = self._of_services
        if not (last and last[0].views is snapshot.views and last[0].needs is snapshot.needs):
            found = [each for each in self.lasting_beyond(snapshot.now, snapshot) if each.parts]
            last = self._of_services = snapshot, found
        return last[1]
