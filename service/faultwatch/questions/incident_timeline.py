"""An incident's timeline: who went out and came back when, and what that did to the trees."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Literal

from typing_extensions import TypedDict

from faultwatch.live.incidents.reviews import TreeReview
from faultwatch.live.state.components import Components, reporting_source
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch_models import Status
from faultwatch_models.incidents.episodes import Episode
from faultwatch_models.risk import LevelName
from faultwatch_models.values import format_time

_time = itemgetter(0)


class ComponentEntryJson(TypedDict):
    kind: Literal["component"]
    time: str
    component: str
    status: Status
    stale: bool
    caused_by: list[str]
    source: str | None
    detail: str | None


class TreeEntryJson(TypedDict):
    """A change of the tree's own level, to which other incidents may have added."""

    kind: Literal["tree"]
    time: str
    model: str
    tree: str
    level: LevelName
    down: bool
    occurred: bool


TimelineEntryJson = ComponentEntryJson | TreeEntryJson


def timeline(
    episode: Episode, trees: Sequence[TreeReview], snapshot: StateSnapshot, components: Components
) -> list[TimelineEntryJson]:
    """Oldest first. Of one moment: the cause, its symptoms, then the trees.

    It reads the ledger, so call it on the event loop.
    """
    entries: list[tuple[float, TimelineEntryJson]] = []
    causes = {episode.cause, *episode.instances}
    for name in sorted(episode.components, key=lambda name: (name not in causes, name)):
        entries += _component_entries(name, episode, snapshot, components)
    for review in sorted(trees, key=lambda each: each.key):
        entries += _tree_entries(review)
    return [entry for _, entry in sorted(entries, key=_time)]


def _component_entries(
    name: str, episode: Episode, snapshot: StateSnapshot, components: Components
) -> Iterator[tuple[float, ComponentEntryJson]]:
    spans = snapshot.view(name).spans
    within = spans[bisect_left(spans, episode.start, key=_time) : bisect_right(spans, episode.end, key=_time)]
    reports, before = components.ledger.timelines.get(name), None
    for span in within:
        condition = span.condition
        if before == (shown := (condition.status, condition.stale, condition.caused_by)):
            continue
        before = shown
        source, detail = reporting_source(reports, span) if reports else (None, None)
        entry: ComponentEntryJson = {
            "kind": "component",
            "time": format_time(span.start),
            "component": name,
            "status": condition.status,
            "stale": condition.stale,
            "caused_by": list(condition.caused_by),
            "source": source,
            "detail": detail,
        }
        yield span.start, entry


def _tree_entries(review: TreeReview) -> Iterator[tuple[float, TreeEntryJson]]:
    for time, severity in review.levels:
        entry: TreeEntryJson = {
            "kind": "tree",
            "time": format_time(time),
            "model": review.key.model,
            "tree": review.key.name,
            "level": severity.level.as_text,
            "down": severity.down,
            "occurred": severity.occurred,
        }
        yield time, entry
