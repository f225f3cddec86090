"""The time for which a tree can be scored, and its outages in that time."""

from collections.abc import Mapping, Set
from functools import reduce
from math import inf
from operator import and_, or_
from typing import NamedTuple

from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.occurrence import ComponentHistory, modelled_outages
from faultwatch_models.forecast.tree_history import expected_inputs
from faultwatch_models.learning.pausing import pausable
from faultwatch_models.risk.scenario import is_planned
from faultwatch_models.schema.model import Derived
from faultwatch_models.status.condition import Status
from faultwatch_models.status.history import history_of
from faultwatch_models.status.periods import Periods
from faultwatch_models.status.timeline import Span
from faultwatch_models.values import DAY
from faultwatch_models.witness.record import WitnessRecord
from faultwatch_models.witness.visibility import seen_through

DEFAULT_WARM_UP = 14 * DAY
MIN_SCORED = 14 * DAY


class Observation(NamedTuple):
    scored: Periods
    """Seen, outside planned work, and after the warm-up."""
    down: Periods
    """Within the scored time."""
    witness: str | None
    """The witness, if it is what saw the outages. Otherwise they follow from the inputs."""
    left_out: tuple[str, ...]
    """The events that nothing saw, and that the prediction must therefore leave out too."""


class _Record(NamedTuple):
    seen: Periods
    planned: Periods
    down: Periods
    is_eventful: bool
    """It has been something other than up or unknown."""


class Observer:
    """Observes trees up to one time. It reads each component once, however many trees have it."""

    def __init__(self, pasts: Mapping[str, ComponentHistory], end: float) -> None:
        self.pasts, self.end = pasts, end
        self._records: dict[str, _Record] = {}

    def observe(self, tree: CompiledTree, warm_up: float, witnessed: WitnessRecord | None) -> Observation:
        """By the witness if it has enough history, and otherwise for the time when every input was seen."""
        pasts, end, known, triggers = self.pasts, self.end, self._records, tree.triggers
        records = {name: known.get(name) or self._read(name) for name in triggers if name in pasts}
        planned = Periods(each for record in records.values() for each in record.planned.intervals)
        witness = tree.definition.witness
        if witnessed and witness and witness in pasts:
            record = self._read(witness)
            scored = _after(record.seen, warm_up) - (planned | record.planned)
            if scored.seconds_until(end) >= MIN_SCORED:
                # The tail of a planned outage, which a witness sees late, is in neither of these.
                unplanned = witnessed.explained | witnessed.missed
                return Observation(scored, record.down & unplanned & scored, witness, ())
        seen = {name: record.seen for name, record in records.items() if record.seen.intervals}
        needed = [seen[name] for name in expected_inputs(tree) if name in seen]
        scored, down = _after(reduce(and_, needed), warm_up) - planned if needed else Periods(), Periods()
        if scored:
            eventful = {name: pasts[name] for name, record in records.items() if record.is_eventful}
            down = modelled_outages(tree, eventful, scored.intervals[0][0], end)[0] & scored
        shown = seen.keys() | seen_through(tree, seen.keys()) if len(seen) < len(triggers) else seen.keys()
        left_out = tuple(name for name in tree.events if _unseen(tree, name, shown))
        return Observation(scored, down, None, left_out)

    def clear(self) -> None:
        """A fleet's records would take long to free in one step."""
        for _ in pausable(range(len(self._records))):
            self._records.popitem()

    def _read(self, component: str) -> _Record:
        record = self._records[component] = _read(self.pasts[component], self.end)
        return record


def _unseen(tree: CompiledTree, name: str, seen: Set[str]) -> bool:
    event = tree.model.events[name]
    if event.when != "never" and (event.component or name) in seen:
        return False
    return not (isinstance(event, Derived) or event.optional or event.when == "maintenance")


def _after(seen: Periods, warm_up: float) -> Periods:
    return seen - Periods([(-inf, seen.intervals[0][0] + warm_up)]) if seen else seen


def _read(past: ComponentHistory, end: float) -> _Record:
    # A symptom is no evidence for rates, but it is seen, and it is an outage.
    spans = [Span(start, condition._replace(caused_by=())) for start, condition in past.spans]
    history = history_of(spans, 0.0, past.imported)
    ends = [*(span.start for span in past.spans[1:]), inf]
    by_work = Periods(
        (start, stop)
        for (start, condition), stop in zip(past.spans, ends, strict=False)
        if condition.health is not Status.UP and is_planned(condition)
    )
    planned = reduce(or_, (history.maintenance, history.planned_down, by_work))
    seen = (history.up | history.down | planned) - Periods([(end, inf)])
    is_eventful = bool(past.imported and past.imported.outages) or any(
        condition.maintenance or condition.health not in (Status.UP, Status.UNKNOWN)
        for _, condition in past.spans
    )
    return _Record(seen, planned, history.down, is_eventful)
