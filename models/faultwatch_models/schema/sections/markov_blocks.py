"""The `markov_blocks` section: small continuous-time chains that stand as leaves."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from faultwatch_models.schema.sections.fields import Names, Section
from faultwatch_models.values import Name, PositiveDuration, Record, parse_probability

MAX_STATES = 100


def _down_kind(value: Any) -> str:
    return "names" if isinstance(value, list | tuple) else "count"


def _percentage(value: Any) -> Any:
    return parse_probability(value) if isinstance(value, str) and value.strip().endswith("%") else value


class State(Record):
    down: Annotated[
        Annotated[Names, Tag("names")] | Annotated[int, Field(ge=0), Tag("count")], Discriminator(_down_kind)
    ] = ()
    """The members that are down in this state, or how many are."""
    failed: bool = False
    """Whether the block's event is true."""
    description: str | None = None


class Transition(Record):
    source: Name = Field(alias="from")
    to: Name
    mean: Annotated[PositiveDuration, Field(ge=1e-6, le=1e18)] | None = None
    """The mean time until it happens."""
    fails: Name | None = None
    """An event whose failure rate it has."""
    repairs: Name | None = None
    """An event whose repair rate it has."""
    times: Annotated[
        float, Field(ge=1e-18, le=1e9), BeforeValidator(_percentage, json_schema_input_type=float | str)
    ] = 1.0
    """Multiplies the rate: 2 for either of two units, 95% for a failover that usually works."""

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if sum(part is not None for part in (self.mean, self.fails, self.repairs)) != 1:
            raise ValueError("a transition has exactly one of mean, fails and repairs, as in mean: 4h")
        if self.source == self.to:
            raise ValueError(f"a transition from {self.to!r} to itself changes nothing; remove it")
        return self


class MarkovBlock(Record):
    """Units whose failures and repairs depend on each other."""

    members: Names = ()
    """The events that are observed, beyond those that the states list."""
    states: Annotated[dict[Name, State], Field(min_length=2, max_length=MAX_STATES), Section]
    transitions: Annotated[tuple[Transition, ...], Field(min_length=1, max_length=MAX_STATES**2)]
    runbook: str | None = None
    description: str | None = None

    @property
    def all_members(self) -> tuple[str, ...]:
        listed = (
            name for state in self.states.values() if isinstance(state.down, tuple) for name in state.down
        )
        return tuple(dict.fromkeys([*self.members, *listed]))

    @property
    def events(self) -> tuple[str, ...]:
        """The members, and the events whose rates the transitions use."""
        rate_sources = (name for each in self.transitions if (name := each.fails or each.repairs))
        return tuple(dict.fromkeys([*self.all_members, *rate_sources]))

    def renamed(self, names: Mapping[str, str]) -> Self:
        """The same block over other events."""
        states = {
            key: state
            if isinstance(state.down, int)
            else state.model_copy(update={"down": tuple(names[event] for event in state.down)})
            for key, state in self.states.items()
        }
        transitions = tuple(
            each.model_copy(
                update={"fails": names.get(each.fails or ""), "repairs": names.get(each.repairs or "")}
            )
            for each in self.transitions
        )
        members = tuple(names[event] for event in self.members)
        return self.model_copy(update={"members": members, "states": states, "transitions": transitions})
