"""Retires the components that leave an inventory, and keeps what they taught for their groups."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from faultwatch.live.models.lineage import Departure, Lineage
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.state.views import ComponentView
from faultwatch_models import Condition, Status
from faultwatch_models.incidents.episodes import Episode
from faultwatch_models.incidents.services import JointFailures
from faultwatch_models.learning.evidence import evidence_of
from faultwatch_models.learning.folding import Folded, fold
from faultwatch_models.learning.settings import Learning
from faultwatch_models.status.history import history_of
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.timeline import Span

# A name may come back, as a StatefulSet's pod does, and it then goes on with its own history.
_RETURN_SECONDS = 3600.0
_MAX_UNWELL = 8
"""Of one group, the departed members that are kept for their incidents."""
_MAX_ORPHANED_GROUPS = 64
_MAX_JOINT_FAILURES = 16
# Service discovery drops a stopped target some time after its scrapes begin to fail.
_SHUTDOWN_SECONDS = 120.0


class Turnover(NamedTuple):
    """How the components of a model change from one version to the next."""

    left: Mapping[str, str | None]
    """Each with its group."""
    present: Collection[str]
    groups: Collection[str]
    """Those of the new version."""


def retire(
    lineage: Lineage,
    turnover: Turnover,
    snapshot: StateSnapshot,
    settings: Learning,
    keep_incidents: float,
) -> tuple[Lineage, list[str]]:
    """The lineage after a turnover, and the components whose reports are not needed any more."""
    now = snapshot.now
    departures = {name: each for name, each in lineage.departures.items() if name not in turnover.present}
    for name, group in turnover.left.items():
        departures[name] = _departure(snapshot.view(name), group, now, settings)
    expired, retired = list(_expired(departures, now, keep_incidents)), dict(lineage.retired)
    for name in expired:
        departure = departures.pop(name)
        group, evidence = departure.group, departure.evidence
        if group and evidence:
            retired[group] = fold(filter(None, (retired.get(group), evidence)), settings)
    # Services may have throwaway names too.
    orphaned = sorted(retired.keys() - set(turnover.groups), key=lambda group: (-retired[group].time, group))
    for group in orphaned[_MAX_ORPHANED_GROUPS:]:
        del retired[group]
    return lineage._replace(departures=departures, retired=retired), expired


def _departure(view: ComponentView, group: str | None, now: float, settings: Learning) -> Departure:
    spans, last = list(view.spans), view.condition
    was_unwell = any(span.condition.is_unwell for span in spans)
    if not (group and spans):
        return Departure(now, group, was_unwell, None)
    if last.is_unwell and now - (last.since or now) < _SHUTDOWN_SECONDS:
        spans = [span for span in spans if span.start < (last.since or now)]
        spans.append(Span(last.since or now, Condition()))
    else:
        # To replace an instance that has failed is to repair it.
        spans.append(Span(now, Condition() if last.stale else Condition(Status.UP)))
    history = history_of(spans, settings.flap_gap, view.imported, symptoms=view.symptoms)
    evidence = fold([Folded(now, evidence_of(history, now, settings))], settings)
    return Departure(now, group, was_unwell, evidence)


def _expired(departures: Mapping[str, Departure], now: float, keep_incidents: float) -> Iterator[str]:
    unwell: dict[str | None, int] = defaultdict(int)
    for name in sorted(departures, key=lambda name: (-departures[name].time, name)):
        each = departures[name]
        if each.was_unwell:
            unwell[each.group] += 1
        is_wanted = each.was_unwell and unwell[each.group] <= _MAX_UNWELL
        if now - each.time > (max(keep_incidents, _RETURN_SECONDS) if is_wanted else _RETURN_SECONDS):
            yield name


def with_joint_failures(lineage: Lineage, episodes: Iterable[Episode], present: Collection[str]) -> Lineage:
    """Record which instances failed together, since a later design does not have them all."""
    found: dict[str, JointFailures] = {}
    for episode in sorted(episodes, key=lambda each: each.start):
        for part in episode.parts:
            if part.cause in present or part.cause in lineage.departures:
                earlier = found[part.cause].times if part.cause in found else ()
                times = [*earlier, part.start][-_MAX_JOINT_FAILURES:]
                found[part.cause] = JointFailures(episode.cause, times)
    return lineage._replace(joint_failures=found)


def with_past(
    lineage: Lineage,
    past: Mapping[str, Collection[ImportedHistory]],
    group_of: Callable[[str], str],
    now: float,
    settings: Learning,
) -> Lineage:
    """Add what a source knows of the time before it was first run: by service, each instance's history."""
    retired = dict(lineage.retired)
    for service, records in past.items():
        if records:
            group = group_of(service)
            histories = (history_of((), settings.flap_gap, record) for record in records)
            parts = [Folded(now, evidence_of(history, now, settings)) for history in histories]
            retired[group] = fold(filter(None, (retired.get(group), *parts)), settings)
    return lineage._replace(retired=retired)
