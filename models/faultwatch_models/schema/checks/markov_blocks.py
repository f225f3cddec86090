"""Checks on the states and transitions of Markov blocks."""

from collections.abc import Iterator

from faultwatch_models.errors import KeyPath, Problem, unknown
from faultwatch_models.schema.model import Model
from faultwatch_models.schema.sections.fields import reachable
from faultwatch_models.schema.sections.markov_blocks import MarkovBlock


def problems(model: Model) -> Iterator[Problem]:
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


def _references(model: Model, block: MarkovBlock, path: KeyPath) -> Iterator[Problem]:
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
