"""The interface by which dependent leaves give the engine their joint distribution.

A sweep needs independent leaves. But any joint distribution is a weighted sum of rows in each of which the
leaves are independent, and a tree's figures are the same weighted sum of its sweeps.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from faultwatch_models.engine.results import Floats
from faultwatch_models.schema.laws.common_cause import CommonCause
from faultwatch_models.schema.model import Model
from faultwatch_models.status.condition import Condition, Status

MAX_ROWS = 2048
_RULED_OUT_BY = {"down": (Status.UP, Status.DEGRADED), "degraded": (Status.UP,)}
"""For each `when` of an event, the statuses that show it to be false."""
MOST_SHARED = 0.95
"""Every member keeps a part of its own, or one that is down while its partner is up would be impossible."""


class Shock(NamedTuple):
    """A learned shared cause: a repairable event that hits each member with a fixed chance."""

    hits: Mapping[str, float]
    """By component."""
    failure: tuple[float, float]
    repair: tuple[float, float]
    """The shape and the seconds of the Gamma distribution of each rate."""
    episodes: int = 0
    last: float = 0.0
    pattern: Literal["pairs", "cascades", "crowding"] = "pairs"
    by_chance: float = 0.0
    p_value: float = 0.0
    share: float = 0.0
    """These four say how it was found, as in `LearnedCause`, and change no figure."""

    @property
    def repair_rate(self) -> float:
        return self.repair[0] / self.repair[1]

    @property
    def probability(self) -> float:
        failure = self.failure[0] / self.failure[1]
        return failure / (failure + self.repair_rate)


class WrittenCause(NamedTuple):
    """A common-cause group of a model, written or guessed."""

    members: frozenset[str]
    """Components, not events."""
    beta: float | None = None
    """The prior. With None the group stays as written, and explains every episode among its members."""


def written_cause(model: Model, group: CommonCause) -> WrittenCause:
    """A beta is updated only if it is a plain number, and every member learns."""
    learns = all(model.events[name].learns and model.events[name].when == "down" for name in group.members)
    beta = group.beta if learns and isinstance(group.beta, float) else None
    return WrittenCause(frozenset(map(model.component_of, group.members)), beta)


@dataclass(frozen=True, eq=False)
class Shocks:
    """What has been learned of failures that come together. Diagrams remember it by its identity."""

    shocks: tuple[Shock, ...] = ()
    betas: Mapping[WrittenCause, float] = field(default_factory=dict)
    by_model: Mapping[str, "Shocks"] = field(default_factory=dict)
    """What takes its place in a model that lacks a group which another model has."""

    @cached_property
    def of_component(self) -> Mapping[str, Sequence[int]]:
        """The positions of the shocks that can hit each component."""
        found: dict[str, list[int]] = {}
        for position, shock in enumerate(self.shocks):
            for component in shock.hits:
                found.setdefault(component, []).append(position)
        return found


@dataclass(frozen=True, slots=True)
class Facts:
    """The live inputs of a computation, by event. Events that a tree does not have are ignored."""

    baselines: Mapping[str, float] = field(default_factory=dict)
    """Long-run probabilities that replace the written ones."""
    probabilities: Mapping[str, float] = field(default_factory=dict)
    """Probabilities for this moment only. They take precedence over `baselines`."""
    observed: Set[str] = frozenset()
    """True by failure, which is evidence about leaves that depend on them."""
    forced: Set[str] = frozenset()
    """True by maintenance, which is no evidence about other leaves."""
    since: Mapping[str, float] = field(default_factory=dict)
    """When true events began."""
    conditions: Mapping[str, Condition] = field(default_factory=dict)
    """By component, for a dependence that needs more than the above."""
    rates: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The λ and μ behind `baselines`, where they are known."""
    shocks: Shocks | None = None

    def is_true(self, event: str) -> bool:
        return event in self.observed or event in self.forced


def seen_false(model: Model, events: Iterable[str], facts: Facts) -> set[str]:
    """The events that a fresh status shows to be false. Health during maintenance does not count."""
    found, definitions, conditions = set(), model.events, facts.conditions
    for event in events:
        definition = definitions[event]
        condition = conditions.get(definition.component or event)
        if condition is None or condition.stale or condition.maintenance:
            continue
        if condition.health in _RULED_OUT_BY.get(definition.when, ()):
            found.add(event)
    found.difference_update(facts.observed, facts.forced)
    return found


def failures_of_their_own(model: Model, events: Iterable[str], facts: Facts) -> set[str]:
    """The events whose failure may be that of a shared cause. A symptom has its explanation already."""
    failed = (event for event in events if event in facts.observed)
    conditions = {event: facts.conditions.get(model.component_of(event)) for event in failed}
    return {event for event, condition in conditions.items() if not (condition and condition.caused_by)}


class JointDistribution(NamedTuple):
    """A distribution over some events. Rows and ranges have a column for each."""

    least: Floats
    most: Floats
    """Each event's probability lies between these, whatever the others are. If they are equal, no rows are
    needed; otherwise they give bounds, where there are no rows or too many."""
    weights: Floats | None = None
    """One for each row; they sum to 1."""
    rows: Floats | None = None
    truth: Mapping[str, int] = {}
    """For an event whose state it decides, that state: see `distances`."""
    caveat: str = "too many dependent events are out at once to weigh every case"
    """What to tell the user if bounds are given."""


class Dependence(ABC):
    """A group of events that depend on each other. It can be pickled. An event is in one group at most."""

    events: tuple[str, ...]
    """A tree that has one of these as a leaf has them all, so that it sees all the evidence."""
    indirect_events: tuple[str, ...] = ()
    """The events that no gate names, and that act on the tree only through this group."""

    def within(self, used: Set[str]) -> "Dependence":
        """The group for a diagram whose gates name only these events. Only they need a joint distribution."""
        return self

    def inputs(self, event: str) -> tuple[str, ...]:
        """Other leaves that each make the event true."""
        return ()

    def independent(self, written: Floats, parameters: Mapping[str, Floats | float] | None = None) -> Floats:
        """The leaves' own probabilities, from the events' totals. Rows and `parameters` may hold samples."""
        return written

    @abstractmethod
    def joint(self, p: Floats, facts: Facts) -> JointDistribution | None:
        """The distribution now, from the leaves' `p`; None if that is `p`. True events are set to 1 after."""


class LogicalDependence(Dependence):
    """A group in which some events follow for certain from others."""

    premises: Sequence[str]
    """The events whose failure may make another certain."""
    composite: Sequence[str] = ()
    """The leaves that are true only through others, and so are no failures of their own."""

    @abstractmethod
    def implied(self, p: Floats, facts: Facts, cases: Sequence[Set[str]]) -> Sequence[Set[str]]:
        """For each set of further failures, the events that would be certain."""
