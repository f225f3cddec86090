"""The coming stretches in which maintenance windows take a tree down."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from faultwatch_models.causes.dependents import Dependents
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.risk import Scenario, facts_of
from faultwatch_models.status.condition import Condition, Status
from faultwatch_models.status.periods import Interval

# One smallest set proves the outage. Further ones only name more of the windows, and each takes many sweeps.
_MAX_SETS = 8


class Work(NamedTuple):
    """The open and coming windows, by component, and what goes down with those."""

    windows: Mapping[str, Sequence[Interval]]
    dependents: Dependents


class ScheduledOutage(NamedTuple):
    start: float
    end: float
    components: frozenset[str]
    """Those whose windows have a part in it."""
    failed: frozenset[str]
    """The failed components that it also takes. Empty if windows alone are enough."""


def scheduled_outages(
    tree: CompiledTree, work: Work, failed: Mapping[str, Condition] = {}
) -> list[ScheduledOutage]:
    """Soonest first. With `failed`, only those which also take these components to stay as they are."""

    @cache
    def is_down(in_windows: frozenset[str], still_failed: frozenset[str]) -> bool:
        # What a failure has taken out is seen. Only what the windows add to that is foreseen.
        down = frozenset(name for name in still_failed if failed[name].health is Status.DOWN)
        out, already = work.dependents.out_with(in_windows | down), work.dependents.out_with(down)
        added = (name for name in tree.triggers if name in out and name not in already)
        conditions = {name: failed[name] for name in still_failed}
        symptom = Condition(Status.DOWN, planned=True, caused_by=tuple(sorted(in_windows)))
        conditions |= {name: symptom for name in added if name not in in_windows}
        for name in in_windows:
            conditions[name] = conditions.get(name, Condition())._replace(maintenance=True)
        return tree.holds(tree.state(facts_of(tree, Scenario(conditions))))

    all_failed, none = frozenset(failed), frozenset[str]()
    if is_down(none, all_failed):
        return []  # It is down whatever is scheduled.
    found: list[ScheduledOutage] = []
    for start, end, opened in _stretches(work.windows):
        if not is_down(opened, all_failed) or (failed and is_down(opened, none)):
            continue
        components = _contributors(opened, lambda some: is_down(some, all_failed))
        needed = _contributors(all_failed, partial(is_down, opened))
        if found and found[-1].end == start:
            last = found.pop()
            start, components, needed = last.start, components | last.components, needed | last.failed
        found.append(ScheduledOutage(start, end, components, needed))
    return found


def _stretches(windows: Mapping[str, Sequence[Interval]]) -> Iterator[tuple[float, float, frozenset[str]]]:
    """Each time between two edges of windows, with the components that are then in one."""
    edges = [
        (time, opens, name)
        for name, each in windows.items()
        for start, end in each
        for time, opens in ((start, True), (end, False))
    ]
    opened: set[str] = set()
    start = 0.0
    for time, group in groupby(sorted(edges), key=itemgetter(0)):
        if opened:
            yield start, time, frozenset(opened)
        start = time
        for _, opens, name in group:
            if opens:
                opened.add(name)
            else:
                opened.discard(name)


def _contributors(names: frozenset[str], suffice: Callable[[frozenset[str]], bool]) -> frozenset[str]:
    """The members of some minimal sets that suffice. A name without which the rest do not is always there."""
    found = frozenset[str]()
    for _ in range(_MAX_SETS):
        kept = names
        # Dropping those that are known first leads to a set with others in it, if there is one.
        for name in [*sorted(found), *sorted(names - found)]:
            if suffice(kept - {name}):
                kept -= {name}
        if kept <= found:
            break
        found |= kept
    return found
