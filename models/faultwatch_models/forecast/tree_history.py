"""When a tree was down, and when its state was known. A later history extends an earlier one."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from math import inf
from operator import itemgetter
from typing import NamedTuple

from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.digests import Digest
from faultwatch_models.forecast.occurrence import AlteredHistory, ComponentHistory, occurrence, witnessed
from faultwatch_models.status.condition import Condition, Status
from faultwatch_models.status.periods import Periods
from faultwatch_models.status.timeline import Span

_DOWN = Condition()._replace(health=Status.DOWN)


class TreePeriods(NamedTuple):
    outages: Periods
    watched: Periods
    """Some input was seen."""
    by_inputs: Periods
    """The same, and those out of sight could not have had the tree down."""
    by_witness: Periods
    """The witness was seen."""


_NOTHING = TreePeriods(Periods(), Periods(), Periods(), Periods())


class TreeHistory(NamedTuple):
    tree: CompiledTree
    digests: Mapping[str, Digest]
    start: float
    end: float
    replaced_at: float
    """Before this, the tree had other inputs."""
    periods: TreePeriods
    inputs: Sequence[str]
    """Those that something should report on all the time."""

    @property
    def coverage(self) -> float:
        """The share of the time for which the tree's inputs were seen, on average."""
        inputs, seconds = self.tree.triggers.keys() - self.tree.optional_inputs, 0.0
        for name, digest in self.digests.items():
            if name in inputs:
                known = digest.health_known
                seconds += known.seconds_until(self.end) - known.seconds_until(self.start)
        return min(seconds / (len(inputs) * (self.end - self.start)), 1.0) if inputs else 0.0

    @property
    def unobserved_inputs(self) -> list[str]:
        digests = self.digests
        return [name for name in self.inputs if name not in digests or not digests[name].sighted.intervals]


def tree_history(
    tree: CompiledTree,
    digests: Mapping[str, Digest],
    start: float,
    end: float,
    replaced_at: float = -inf,
    earlier: TreeHistory | None = None,
) -> TreeHistory:
    """Of an `earlier` history, all is kept that lies before the first difference in the tree's inputs."""
    if earlier and earlier.tree is tree and earlier.replaced_at == replaced_at and earlier.start <= start:
        inputs, since = earlier.inputs, max(min(_valid_until(earlier, digests), end), start)
    else:
        earlier, inputs, since = None, expected_inputs(tree), start
    periods = _replay(tree, digests, inputs, since, end, replaced_at) if since < end else _NOTHING
    if earlier:
        kept = ([(max(a, start), min(b, since)) for a, b in each] for each in earlier.periods)
        periods = TreePeriods._make(Periods([*old, *new]) for old, new in zip(kept, periods, strict=True))
    return TreeHistory(tree, digests, start, end, replaced_at, periods, inputs)


def expected_inputs(tree: CompiledTree) -> list[str]:
    """An optional input, or one that only says when there is maintenance, is silent while all is well."""
    return [
        name
        for name, events in tree.triggers.items()
        if name not in tree.optional_inputs and events.keys() != {"maintenance"}
    ]


def _valid_until(earlier: TreeHistory, digests: Mapping[str, Digest]) -> float:
    # A priority-AND, and an imported row in a window, depend on how an outage began.
    if earlier.tree.order_events or digests.keys() != earlier.digests.keys():
        return -inf
    until, imported_until = earlier.end, -inf
    for name, digest in digests.items():
        if digest is not earlier.digests[name]:
            until = min(until, digest.first_difference(earlier.digests[name]))
        if digest.imported_until > imported_until:
            imported_until = digest.imported_until
    return until if imported_until <= until else -inf


def _replay(
    tree: CompiledTree,
    digests: Mapping[str, Digest],
    inputs: Sequence[str],
    start: float,
    end: float,
    replaced_at: float,
) -> TreePeriods:
    witness, span = tree.definition.witness, Periods([(start, end)])
    pasts = {name: each.past for name, each in digests.items() if each.quiet_from > start or name == witness}
    sighted = {name: each for name in inputs if (each := digests.get(name)) and each.sighted.intervals}
    at_times = {name: each for name, each in sighted.items() if each.sighted_from > start}
    watched = span
    if len(at_times) == len(sighted):
        watched = Periods(time for each in at_times.values() for time in each.sighted.reaching(start)) & span
    return TreePeriods(
        occurrence(tree, pasts, start, end).periods,
        watched,
        watched - _in_doubt(tree, pasts, at_times, watched, replaced_at),
        witnessed(pasts[witness], start, end).watched if witness and witness in pasts else Periods(),
    )


def _in_doubt(
    tree: CompiledTree,
    pasts: Mapping[str, ComponentHistory],
    sighted_at_times: Mapping[str, Digest],
    watched: Periods,
    replaced_at: float,
) -> Periods:
    """When the inputs that were out of sight could have had the tree down."""
    blind = {}
    for name, digest in sighted_at_times.items():
        if unseen := watched - digest.sighted:
            not_yet_there = Periods([(-inf, min(digest.first_sighted, replaced_at))])
            blind[name] = unseen - not_yet_there
    any_blind = Periods(each for unseen in blind.values() for each in unseen)
    if not (any_blind and tree.forest.coherent):
        return any_blind
    worst = {name: past for name, past in pasts.items() if name in tree.triggers}
    worst |= {name: _down_during(sighted_at_times[name].past, each) for name, each in blind.items() if each}
    return occurrence(tree, worst, any_blind.intervals[0][0], any_blind.intervals[-1][1]).periods & any_blind


def _down_during(past: ComponentHistory, periods: Periods) -> AlteredHistory:
    def condition(time: float) -> Condition:
        if time in periods:
            return _DOWN
        index = bisect_right(past.spans, time, key=itemgetter(0))
        return past.spans[index - 1].condition if index else Condition()

    edges = {*(span.start for span in past.spans), *(edge for interval in periods for edge in interval)}
    return AlteredHistory([Span(time, condition(time)) for time in sorted(edges)], past.imported)
