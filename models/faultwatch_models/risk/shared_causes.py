"""Puts learned shared causes into a scenario, and says what each means for a tree."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from typing_extensions import TypedDict

from faultwatch_models.causes.dependents import Dependents
from faultwatch_models.engine.dependence import Shock, Shocks
from faultwatch_models.engine.leaves.state import State
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.learning.shared_causes.results import LearnedCauses
from faultwatch_models.risk.scenario import Scenario
from faultwatch_models.schema.model import Component, Model
from faultwatch_models.schema.needs import graph_of
from faultwatch_models.values import format_time


class SharedCauseJson(TypedDict):
    """A learned cause, with its members in one tree."""

    name: str
    components: list[str]
    other_components: int
    """How many members it has outside the tree."""
    episodes: int
    last: str
    probability: float
    """That it is on."""
    birnbaum: float
    fussell_vesely: float
    """The share of the tree's live probability that it accounts for."""


def shocks_of(learned: LearnedCauses) -> Shocks | None:
    """What the engine needs of them; None if they change nothing."""
    shocks = [
        Shock(
            each.hits,
            each.failure,
            each.repair,
            each.episodes,
            each.last,
            each.pattern,
            each.by_chance,
            each.p_value,
            each.share,
        )
        for each in learned.causes
    ]
    betas = {group: beta for group, beta in learned.betas.items() if beta != group.beta}
    return Shocks(tuple(shocks), betas) if shocks or betas else None


def with_shared_causes(scenario: Scenario, learned: LearnedCauses) -> Scenario:
    """The scenario, in which every figure of every tree counts these causes."""
    return replace(scenario, shocks=shocks_of(learned))


def shared_causes_of(
    tree: CompiledTree, state: State, probability: float, unexplained: float
) -> list[SharedCauseJson]:
    """The largest share first. `probability` is the tree's, with `unexplained` for what a witness adds."""
    if (cases := state.shocks) is None:
        return []
    leaves, states = cases.leaves, cases.states if cases.floors is None else cases.floors
    episodes = np.equal.outer(np.arange(len(leaves.shocks)), cases.causes)
    # Each state in which a cause is on is compared with the same state without that cause.
    case, cause = np.nonzero(states @ episodes.T)
    rows = cases.rows_of(np.concatenate([states, states[case] & ~episodes[cause]]))
    others = replace(state, mixtures=state.mixtures[:-1], shocks=None).cases()
    tops = np.sum(
        [w * tree.forest.tops_with(row, cases.columns, rows, tree.top) for w, _, row in others], axis=0
    )
    gains = cases.weights[case] * (tops[case] - tops[len(states) :]) * (1 - unexplained)
    on, added = (np.bincount(cause, each, len(episodes)).tolist() for each in (cases.weights[case], gains))
    found: list[SharedCauseJson] = [
        {
            "name": leaves.names[at],
            "components": leaves.members[at],
            "other_components": len(shock.hits) - len(leaves.members[at]),
            "episodes": shock.episodes,
            "last": format_time(shock.last),
            "probability": on[at],
            "birnbaum": added[at] / on[at] if on[at] else 0.0,
            "fussell_vesely": min(added[at] / probability, 1.0) if probability else 0.0,
        }
        for at, shock in enumerate(leaves.shocks)
    ]
    return sorted(found, key=lambda each: -each["fussell_vesely"])


def in_common(model: Model, members: Sequence[str]) -> list[str]:
    """What all of these components share, as phrases such as `the host h1`, from topology and tags."""
    return [*_needs_in_common(model, members), *_labels_in_common(model, members)]


def _needs_in_common(model: Model, members: Sequence[str]) -> Iterator[str]:
    needs = Dependents(graph_of(model))
    shared = set.intersection(*(set(needs.needed_by([name])) - {name} for name in members))
    for name in sorted(shared):
        kind = model.components.get(name, Component()).kind
        yield name if kind == "other" else f"the {kind} {name}"


def _labels_in_common(model: Model, members: Sequence[str]) -> Iterator[str]:
    first, *others = (model.components.get(name, Component()) for name in members)
    for key, value in sorted(first.tags.items()):
        if all(each.tags.get(key) == value for each in others):
            yield f"the tag {key}={value}"
    if first.group and all(each.group == first.group for each in others):
        yield f"the group {first.group}"
