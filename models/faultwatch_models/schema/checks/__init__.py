"""Checks on how the parts of a model refer to each other."""

from collections.abc import Iterator
from itertools import chain, islice

from faultwatch_models.errors import KeyPath, Problem, unknown
from faultwatch_models.schema.checks import (
    attack_trees,
    branching_trees,
    dependent_events,
    markov_blocks,
    networks,
)
from faultwatch_models.schema.checks.numbers import check_numbers
from faultwatch_models.schema.gates import names_in, references
from faultwatch_models.schema.model import Model
from faultwatch_models.schema.needs import needed_components
from faultwatch_models.schema.queries import leaves_under, links_of, top_of
from faultwatch_models.schema.sections.fields import cycle_problems

# Finding the nearest name costs a pass over all names, so a model that is wrong throughout is cut short.
_MAX_PROBLEMS = 50


def check(model: Model) -> list[Problem]:
    """What is wrong with a model whose parts are each well formed."""
    return list(islice(_problems(model), _MAX_PROBLEMS))


def _problems(model: Model) -> Iterator[Problem]:
    trees = (model.trees, model.event_trees, model.decision_trees, model.attack_trees)
    if not (model.gates or any(trees) or model.networks or model.markov_blocks):
        yield Problem("the model has no tree; add a gate, as in gates: {outage: {and: [a, b]}}")
    yield from _names(model)
    yield from _cycles(model)
    yield from _components(model)
    yield from _witnesses(model)
    yield from check_numbers(model)
    yield from check_sections(model)


def check_sections(model: Model) -> Iterator[Problem]:
    """Problems in how the sections beyond fault trees refer to each other, and to events and gates."""
    sound = True
    for problem in chain(
        _link_problems(model),
        branching_trees.event_tree_problems(model),
        branching_trees.decision_tree_problems(model),
        networks.problems(model),
        markov_blocks.problems(model),
        dependent_events.problems(model),
        attack_trees.problems(model),
    ):
        sound = False
        yield problem
    if sound:  # With a name missing, these would only repeat the fault.
        for name in model.attack_trees:
            yield from attack_trees.tree_problems(model, name)


def _link_problems(model: Model) -> Iterator[Problem]:
    for name, path in links_of(model):
        defined = name in model.gates or name in model.events
        if not defined and name not in model.trees:
            yield Problem(
                unknown("tree, gate or event", name, [*model.trees, *model.gates, *model.events]), path
            )
        elif defined and top_of(model, name) != name:
            yield Problem(f"{name!r} is both a tree and another gate or event; rename one", path)


def _names(model: Model) -> Iterator[Problem]:
    defined = model.events | model.gates
    uses: list[tuple[str, KeyPath]] = []
    for name, gate in model.gates.items():
        if not all(used in defined for used in names_in(gate)):
            uses += references(gate, ("gates", name))
        if name in model.events:
            yield Problem(f"{name!r} is both an event and a gate; rename one", ("gates", name))
    uses += [(tree.top, ("trees", name, "top")) for name, tree in model.trees.items()]
    for used, path in uses:
        if used not in defined:
            yield Problem(unknown("event or gate", used, defined), path)


def _cycles(model: Model) -> Iterator[Problem]:
    inputs = {
        name: [used for used in names_in(gate) if used in model.gates] for name, gate in model.gates.items()
    }
    return cycle_problems(inputs, "gates", ("gates",))


def _witnesses(model: Model) -> Iterator[Problem]:
    for name, tree in model.trees.items():
        if (witness := tree.witness) is None:
            continue
        advice = "name a component that observes the outage itself, such as an end-to-end probe"
        path = ("trees", name, "witness")
        if witness in map(model.component_of, leaves_under(model, tree.top)):
            yield Problem(f"{witness!r} is part of this tree, so it cannot check it; {advice}", path)
        elif witness in model.gates:
            yield Problem(f"{witness!r} is a gate; {advice}", path)
        elif witness in model.events and (component := model.component_of(witness)) != witness:
            yield Problem(f"{witness!r} is an event of the component {component!r}; {advice}", path)


def _components(model: Model) -> Iterator[Problem]:
    first: dict[tuple[str, str], str] = {}
    for name, event in model.events.items():
        component = model.component_of(name)
        other = first.setdefault((component, event.when), name)
        if other != name and event.when != "never":
            yield Problem(
                f"{other!r} already stands for component {component!r} when {event.when}; "
                "use that event here too, or give this one when: never",
                ("events", name),
            )
    named = model.component_names() | needed_components(model)
    for name, described in model.components.items():
        if name not in named and not (described.needs and model.transfers()):
            yield Problem(unknown("component", name, sorted(named)), ("components", name))
