"""Compiles models and formulas into trees. This is the engine's entry point."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np

from faultwatch_models.engine.building.bounds import build_bounds
from faultwatch_models.engine.building.ordering import orders
from faultwatch_models.engine.building.race import Budget, build_if_small, race
from faultwatch_models.engine.building.simplify import lift_single_points, simplify
from faultwatch_models.engine.building.translate import translate
from faultwatch_models.engine.conditioning.forest import ConditionedForest
from faultwatch_models.engine.conditioning.parts import PartBuilder, is_wider
from faultwatch_models.engine.dependence import Facts, Shock, Shocks
from faultwatch_models.engine.forest import Forest
from faultwatch_models.engine.graph import Graph
from faultwatch_models.engine.jit import loading_kernels, work_time
from faultwatch_models.engine.leaves.expansion import Expansion, expand
from faultwatch_models.engine.leaves.state import Leaves
from faultwatch_models.engine.passes.sweeps import LANES
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.errors import InputError, unknown
from faultwatch_models.schema.checks import check
from faultwatch_models.schema.gates import Formula, names_in
from faultwatch_models.schema.model import Model, Tree
from faultwatch_models.schema.transfers import Origin, link

_EXACT_SHARE = 0.5
_GRACE_SECONDS = 30.0
_PLACES = ("host", "zone")
_MAX_WIDTH = 14
"""Shared events at once, above which no single diagram is tried for a topology."""
_TOPOLOGY_NODES = 1 << 19
"""A larger diagram takes longer, to build and to sweep, than conditioning does."""


@dataclass(frozen=True)
class CompiledModel:
    """A model with its compiled trees. It can be pickled, for the same version of faultwatch only."""

    model: Model
    """With its transfers linked in, and its derived events."""
    trees: Mapping[str, CompiledTree]
    origins: Mapping[str, Origin] = field(default_factory=dict)
    """For each event that came from another model, where it is written."""
    imported: frozenset[tuple[str, str]] = frozenset()
    """The section and name of each network and Markov block that came from another model."""

    @property
    def borrowed(self) -> frozenset[tuple[str, str]]:
        """The name that release 0.1 gave `imported`."""
        return self.imported


def compile_model(
    model: Model, others: Mapping[str, Model] | None = None, *, budget: Budget | None = None
) -> CompiledModel:
    """Compile every tree of a model. This is the slow step; quantifying afterwards is fast."""
    if problems := check(model):
        raise InputError(*problems)
    return compile_checked(model, others, budget=budget)


def compile_checked(
    model: Model, others: Mapping[str, Model] | None = None, *, budget: Budget | None = None
) -> CompiledModel:
    """Compile a model that has passed `check`, as one that was loaded has."""
    own, (model, origins) = model, link(model, others or {})
    imported = {("networks", name) for name in model.networks.keys() - own.networks.keys()}
    imported |= {("markov_blocks", name) for name in model.markov_blocks.keys() - own.markov_blocks.keys()}
    expansion, definitions = expand(model), model.all_trees()
    forests = _build(expansion, [[tree.top] for tree in definitions.values()], budget or Budget(), split=True)
    trees = {
        name: CompiledTree(forest, 0, name, definition, origins)
        for (name, definition), forest in zip(definitions.items(), forests, strict=True)
    }
    return CompiledModel(expansion.model, trees, origins, frozenset(imported))


def compile_formulas(
    model: Model,
    tops: Mapping[str, str | Formula],
    *,
    origins: Mapping[str, Origin] | None = None,
    budget: Budget | None = None,
) -> dict[str, CompiledTree]:
    """Compile formulas over a checked model with no transfers, as trees that share one forest."""
    [forest] = _build(_with_tops(model, tops), [[f" {name}" for name in tops]], budget or Budget())
    return {
        name: CompiledTree(forest, index, name, Tree.model_construct(top=f" {name}"), origins or {})
        for index, name in enumerate(tops)
    }


def compile_in_order(
    model: Model, top: str | Formula, stage: Callable[[str], float], *, budget: Budget | None = None
) -> CompiledTree | None:
    """Compile with no modules, and events of an earlier stage nearer the root. None if over the budget."""
    budget, expansion = budget or Budget(), _with_tops(model, {"top": top})
    translation = translate(expansion, [" top"])
    graph, events = translation.graph, translation.events
    staged = [
        sorted(each, key=lambda leaf: -stage(events[graph.event[leaf]])) for each in orders(graph, set())
    ]
    if (diagram := race(graph, staged, budget.nodes, work_time() + budget.seconds)) is None:
        return None
    return CompiledTree(
        Forest(expansion, translation, diagram), 0, "top", Tree.model_construct(top=" top"), {}
    )


def _with_tops(model: Model, tops: Mapping[str, str | Formula]) -> Expansion:
    """The formulas become gates, under names that no file can hold, so that expansion sees them."""
    for name in {name for top in tops.values() for name in names_in(top)}:
        if name not in model.events and name not in model.gates:
            raise InputError(unknown("event or gate", name, model.events | model.gates))
    gates = {f" {name}": top for name, top in tops.items()}
    return expand(model.model_copy(update={"gates": model.gates | gates}))


def _build(
    expansion: Expansion, groups: Sequence[Sequence[str]], budget: Budget, *, split: bool = False
) -> list[Forest]:
    """Easy trees come first, so that the hard ones share the time that is left.

    With `split`, each group is one top, which is split into parts if it is that of a large topology.
    """
    end = work_time() + budget.seconds
    forests, hard = dict[int, Forest](), []
    builder, is_topology = (
        PartBuilder(),
        any(each.kind in _PLACES for each in expansion.model.components.values()),
    )
    for index, tops in enumerate(groups):
        if work_time() > end + _GRACE_SECONDS:
            raise InputError(f"the time ran out after {index:,} of {len(groups):,} trees; split the model")
        translation = translate(expansion, tops)
        may_split = is_topology and split and translation.coherent
        # Splitting takes a quarter of the time, and few shared events cannot make a top wide.
        may_be_wide = may_split and _shared_leaves(translation.graph) > _MAX_WIDTH
        parts = builder.split(translation.graph) if may_be_wide else None
        if parts and is_wider(parts, _MAX_WIDTH):
            forests[index] = ConditionedForest(expansion, translation, builder.join(parts))
            continue
        graph, modules = simplify(translation.graph)
        if diagram := build_if_small(graph, modules, budget.nodes):
            forests[index] = Forest(expansion, translation, diagram)
            continue
        if may_split and not may_be_wide:
            parts = builder.split(translation.graph)
        if parts:
            graph, modules = lift_single_points(graph, modules)
            if diagram := race(graph, orders(graph, modules), min(budget.nodes, _TOPOLOGY_NODES), inf):
                forests[index] = Forest(expansion, translation, diagram)
            else:
                forests[index] = ConditionedForest(expansion, translation, builder.join(parts))
        else:
            hard.append((index, translation, graph, modules))
    for done, (index, translation, graph, modules) in enumerate(hard):
        seconds = (end - work_time()) / (len(hard) - done)
        start = work_time()
        if translation.coherent and len(graph.tops) == 1:
            graph, modules = lift_single_points(graph, modules)
        if diagram := race(graph, orders(graph, modules), budget.nodes, start + _EXACT_SHARE * seconds):
            forests[index] = Forest(expansion, translation, diagram)
        else:
            p = Leaves(expansion, translation.events, translation.named, 1).state(Facts()).row
            bounds = build_bounds(
                graph, modules, p, budget.nodes, start + seconds, coherent=translation.coherent
            )
            forests[index] = Forest(expansion, translation, *bounds)
    return [forests[index] for index in range(len(groups))]


def _shared_leaves(graph: Graph) -> int:
    """How many events the tops reach by more than one path."""
    shared = [uses > 1 for uses in graph.uses()]
    for node in range(len(shared) - 1, 0, -1):
        if shared[node]:
            for literal in graph.inputs[node]:
                shared[literal >> 1] = True
    return sum(shared[leaf] for leaf in graph.event)


def warm_up() -> None:
    """Load the engine's compiled kernels now, so that a long-running process does not pause for them."""
    gates = {"top": {"or": [{"and": ["a", "b"]}, {"priority_and": ["c", {"not": "a"}]}]}}
    model = Model.model_validate({"events": dict.fromkeys("abc"), "gates": gates})
    with loading_kernels():
        tree = compile_model(model).trees["top"]
        tree.quantify()
        tree.margin()
        tree.repairs("ab")
        tree.cut_sets().to_json()
        tree.cut_sets().by_order(min_probability=1e-9)
        tree.sweep(np.zeros((1, len(tree.events))))
        tree.sweep(np.zeros((LANES, len(tree.events))))
        tree.sweep_birnbaum(np.zeros((1, len(tree.events))))
        _warm_up_shocks()
        _warm_up_conditioning()
        _warm_up_bounds()


def _warm_up_shocks() -> None:
    model = Model.model_validate({"events": dict.fromkeys("ab"), "gates": {"top": {"and": ["a", "b"]}}})
    tree, shock = compile_model(model).trees["top"], Shock({"a": 0.5, "b": 0.5}, (1.0, 1e9), (1.0, 1.0))
    state = tree.state(Facts(shocks=Shocks((shock,))))
    tree.quantify(state)
    tree.probability(state)


def _warm_up_bounds() -> None:
    model = Model.model_validate({"events": dict.fromkeys("ab"), "gates": {"top": {"and": ["a", "b"]}}})
    graph = translate(expand(model), ["top"]).graph
    build_bounds(graph, set(), np.full(2, 0.5), Budget().nodes, inf, coherent=False)


def _warm_up_conditioning() -> None:
    gates = {"top": {"or": [{"and": ["a", "b"]}, {"and": ["b", "c"]}]}}
    expansion = expand(Model.model_validate({"events": dict.fromkeys("abc"), "gates": gates}))
    translation, builder = translate(expansion, ["top"]), PartBuilder()
    if parts := builder.split(translation.graph):
        forest = ConditionedForest(expansion, translation, builder.join(parts))
        forest.quantify(forest.leaves.state(Facts()), 0)
