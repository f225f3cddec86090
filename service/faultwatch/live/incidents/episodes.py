"""The episodes of every cause, from a snapshot. Each component's past is read once for each view of it."""

from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

from faultwatch.live.state.components import ComponentView
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch_models.incidents.episodes import Episode, Involvement, episodes_of, involvements_by_cause


def posterior_of(episode: Episode, cause: ComponentView) -> float | None:
    """The probability that the cause failed, if it is known only by its symptoms; else None."""
    if episode.is_open:
        return cause.posterior
    during = [each for each in cause.suspicions if each.start < episode.end and each.end > episode.start]
    return during[-1].posterior if during and episode.cause not in episode.components else None


class EpisodeCache:
    """Threads may share this: a race only repeats work."""

    def __init__(self, flap_gap: float) -> None:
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
        episodes = (each for cause in recent for each in episodes_of(cause, by_cause[cause], self._flap_gap))
        return [each for each in episodes if each.end > time]
