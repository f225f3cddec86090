"""The `markov_blocks` section: small continuous-time chains that stand as leaves."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from faultwatch_models.errors import KeyPath, Problem, unknown
from faultwatch_models.schema.sections.fields import Names, Section, reachable
from faultwatch_models.values import Name, PositiveDuration, Record, parse_probability

if TYPE_CHECKING:
    from faultwatch_models.schema.model import Model

MOST_STATES = 100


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
    states: Annotated[dict[Name, State], Field(min_length=2, max_length=MOST_STATES), Section]
    transitions: Annotated[tuple[Transition, ...], Field(min_length=1, max_length=MOST_STATES**2)]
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
        """The members, and the events that lend their rates."""
        lenders = (name for each in self.transitions if (name := each.fails or each.repairs))
        return tuple(dict.fromkeys([*self.all_members, *lenders]))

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


def problems(model: "Model") -> Iterator[Problem]:
    leaves: dict[str, str] = {}
    for name, event in model.events.items():
        if event.markov is None:
            continue
        if event.markov not in model.markov_blocks:
            yield Problem(
                unknown("Markov block", event.markov, model.markov_blocks), ("events", name, "markov")
            )
        elif leaves.setdefault(event.markov, name) != name:
            message = f"{leaves[event.markov]!r} already stands for this block; use that event here too"
            yield Problem(message, ("events", name, "markov"))
    for name, block in model.markov_blocks.items():
        path = ("markov_blocks", name)
        yield from list(_references(model, block, path)) or _shape(block, path)


def _references(model: "Model", block: MarkovBlock, path: KeyPath) -> Iterator[Problem]:
    for index, transition in enumerate(block.transitions):
        place = (*path, "transitions", index)
        for key, state in (("from", transition.source), ("to", transition.to)):
            if state not in block.states:
                yield Problem(unknown("state", state, block.states), (*place, key))
        for key, event in (("fails", transition.fails), ("repairs", transition.repairs)):
            if event is not None and event not in model.events:
                yield Problem(unknown("event", event, model.events), (*place, key))
            elif event is not None and model.events[event].rates is None:
                yield Problem(f"{event!r} has no rates to lend; give it an mtbf and an mttr", (*place, key))


def _shape(block: MarkovBlock, path: KeyPath) -> Iterator[Problem]:
    if len({state.failed for state in block.states.values()}) == 1:
        yield Problem("some states, and not all, must say failed: true", (*path, "states"))
    forward: dict[str, list[str]] = {name: [] for name in block.states}
    backward: dict[str, list[str]] = {name: [] for name in block.states}
    for transition in block.transitions:
        forward[transition.source].append(transition.to)
        backward[transition.to].append(transition.source)
    first = next(iter(block.states))
    reached, returning = reachable(forward, [first]), reachable(backward, [first])
    for name, state in block.states.items():
        place = (*path, "states", name)
        if name not in reached:
            yield Problem(f"no transitions lead here from {first!r}; add one", place)
        elif name not in returning:
            yield Problem(
                f"no transitions lead back to {first!r}, so there is no long run; add a repair", place
            )
        if isinstance(state.down, int) and state.down > len(block.all_members):
            message = f"the block has {len(block.all_members)} members; list them, as in members: [a, b]"
            yield Problem(message, (*place, "down"))
