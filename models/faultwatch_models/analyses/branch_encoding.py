"""Turns the chances of event trees and decision trees into events and gates, so that one diagram holds all.

A chance with numbers becomes a row of independent leaves, one for each outcome but the normal one: the first
leaf that is true decides, so each has its outcome's probability given that no earlier one happened.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from faultwatch_models.schema.gates import Formula
from faultwatch_models.schema.laws.distributions import Beta, Distribution
from faultwatch_models.schema.model import Event, Model
from faultwatch_models.schema.queries import top_of
from faultwatch_models.schema.sections.outcomes import Chance, outcome_probabilities

ALWAYS, NEVER = Formula(constant=True), Formula(constant=False)


class ChanceLeaves(NamedTuple):
    """The leaves of one chance, in order."""

    events: tuple[str, ...]
    shares: tuple[float, ...]
    """The probability of each leaf's outcome, and last that of none of them."""


def leaf_probabilities(weights: Sequence[float]) -> list[float]:
    """Each leaf's probability, from the weights of a chance's outcomes with the normal one last."""
    remaining = list(accumulate(reversed(weights)))[::-1]
    return [weight / rest if rest else 0.0 for weight, rest in zip(weights[:-1], remaining, strict=False)]


class GateBuilder:
    """A model, and the events and gates that are being added to it."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._events, self._gates = dict(model.events), dict(model.gates)
        self._named: dict[tuple[str, tuple[str, ...]], str] = {}
        self.chance_leaves: list[ChanceLeaves] = []

    @property
    def model(self) -> Model:
        return self._model.model_copy(update={"events": self._events, "gates": self._gates})

    def all_of(self, names: Iterable[str]) -> str:
        return self._gate("and_", tuple(dict.fromkeys(names)))

    def any_of(self, names: Iterable[str]) -> str:
        return self._gate("or_", tuple(dict.fromkeys(names)))

    def negation(self, name: str) -> str:
        return self._gate("not_", (name,))

    def event(self, name: str, probability: float, distribution: Distribution | None = None) -> str:
        while name in self._events or name in self._gates:
            name += "'"
        self._events[name] = Event.model_construct(
            probability=None if distribution else probability, distribution=distribution, when="never"
        )
        return name

    def outcomes(
        self, name: str, chances: Mapping[str, Chance], *, as_written: bool = False
    ) -> dict[str, str]:
        """For each outcome, a gate that is true when it happens."""
        drawn = self._numeric_outcomes(
            name, chances, outcome_probabilities(chances, complete=not as_written), complete=not as_written
        )
        if as_written:
            return {
                label: self.all_of([*self._links(chance), *([drawn[label]] if label in drawn else [])])
                for label, chance in chances.items()
            }
        if drawn:
            return {label: drawn[label] for label in chances}
        linked = {
            label: self.all_of(self._links(chance)) for label, chance in chances.items() if chance.linked
        }
        firsts, rest = self.first_of(linked.values())
        found = dict(zip(linked, firsts, strict=True))
        return {label: found.get(label, rest) for label in chances}

    def first_of(self, names: Iterable[str]) -> tuple[list[str], str]:
        """For each, that it is true and no earlier one is; and that none is."""
        firsts: list[str] = []
        none: list[str] = []
        for name in names:
            firsts.append(self.all_of([*none, name]))
            none = [self.all_of([*none, self.negation(name)])]
        return firsts, self.all_of(none)

    def _links(self, chance: Chance) -> list[str]:
        links = [top_of(self._model, chance.when)] if chance.when else []
        return links + ([self.negation(top_of(self._model, chance.unless))] if chance.unless else [])

    def _numeric_outcomes(
        self, name: str, chances: Mapping[str, Chance], numbers: Mapping[str, float], *, complete: bool
    ) -> dict[str, str]:
        if not numbers:
            return {}
        total, normal = sum(numbers.values()), None
        if complete or total > 1 - 1e-12:
            unsaid = (label for label in numbers if not chances[label].given)
            normal = next(unsaid, max(numbers, key=numbers.__getitem__))
        labels = [label for label in numbers if label != normal]
        parts = (*(numbers[label] for label in labels), 1 - total if normal is None else numbers[normal])
        laws = [chances[label].distribution for label in labels]
        if normal is not None and chances[normal].weight:
            laws = _dirichlet([chances[label].weight or 0 for label in (*labels, normal)])
        events = tuple(
            self.event(f"{name}={label}", probability, law)
            for label, probability, law in zip(labels, leaf_probabilities(parts), laws, strict=True)
        )
        self.chance_leaves.append(ChanceLeaves(events, parts))
        firsts, none = self.first_of(events)
        return dict(zip(labels, firsts, strict=True)) | ({} if normal is None else {normal: none})

    def _gate(self, field: str, names: tuple[str, ...]) -> str:
        if len(names) == 1 and field != "not_":
            return names[0]
        if (field, names) not in self._named:
            # No file can hold this name.
            name = self._named[field, names] = f"\n{len(self._named)}"
            if names:
                self._gates[name] = ALWAYS.model_copy(
                    update={"constant": None, field: names[0] if field == "not_" else names}
                )
            else:
                self._gates[name] = ALWAYS if field == "and_" else NEVER
        return self._named[field, names]


def _dirichlet(weights: Sequence[float]) -> list[Distribution | None]:
    """The leaves of a Dirichlet distribution are independent, and each is a Beta."""
    later = list(accumulate(reversed(weights)))[-2::-1]
    return [Distribution(beta=Beta(alpha=a, beta=b)) for a, b in zip(weights, later, strict=False)]
