"""The events of a model whose rates are learned."""

from bisect import bisect_left, bisect_right
from collections.abc import Container, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import repeat
from operator import itemgetter
from typing import NamedTuple

from faultwatch.live.state.counted_causes import CountedShares
from faultwatch_models import Model
from faultwatch_models.engine.results import Floats
from faultwatch_models.learning.rate_arrays import priors_of
from faultwatch_models.schema.model import Event


class Learner(NamedTuple):
    """An event whose rates are learned."""

    name: str
    component: str
    event: Event
    shares: Mapping[str, float]
    """The `counted_shares` of its model."""


class Learners:
    """Learners of one model, in order of component. A fleet has very many, so they are kept by column."""

    def __init__(self, rows: Iterable[tuple[str, str, Event]], shares: Mapping[str, float]) -> None:
        """Each row has an event's name, its component and its definition."""
        names, components, events = tuple(zip(*sorted(rows, key=itemgetter(1)), strict=True)) or ((), (), ())
        self.names: tuple[str, ...] = names
        self.components: tuple[str, ...] = components
        self.events: tuple[Event, ...] = events
        self.whens = tuple(event.when for event in events)
        self.shares = shares

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Learner]:
        return map(Learner, self.names, self.components, self.events, repeat(self.shares))

    @cached_property
    def row_of(self) -> Mapping[str, int]:
        """By event."""
        return dict(zip(self.names, range(len(self.names)), strict=True))

    @cached_property
    def priors(self) -> Floats:
        return priors_of(self.events)

    def rows_of(self, component: str) -> range:
        return range(bisect_left(self.components, component), bisect_right(self.components, component))

    def of(self, components: Container[str]) -> "Learners":
        return self.at([row for row, each in enumerate(self.components) if each in components])

    def named(self, names: Container[str]) -> "Learners":
        return self.at([row for row, each in enumerate(self.names) if each in names])

    def at(self, rows: list[int]) -> "Learners":
        """Those in these rows, which differ. If that is all of them, it is this same object."""
        if len(rows) == len(self.names):
            return self
        return Learners(((self.names[n], self.components[n], self.events[n]) for n in rows), self.shares)


def learners_of(model: Model) -> Learners:
    rows = [(name, event.component or name, event) for name, event in model.events.items() if event.learns]
    return Learners(rows, CountedShares(model))
