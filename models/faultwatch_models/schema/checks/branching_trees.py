"""Checks on event trees and decision trees: names exist, every part is reached, and the size is bounded."""

from collections.abc import Iterator
from graphlib import TopologicalSorter

from faultwatch_models.errors import KeyPath, Problem, unknown
from faultwatch_models.schema.model import Model
from faultwatch_models.schema.sections.decision_trees import DecisionTree
from faultwatch_models.schema.sections.event_trees import MAX_OUTCOMES, EventTree
from faultwatch_models.schema.sections.fields import cycle_problems, reachable

MAX_PATHS = 1000
MAX_DEPTH = 50


def event_tree_problems(model: Model) -> Iterator[Problem]:
    for name, tree in model.event_trees.items():
        path = ("event_trees", name)
        yield from list(_branch_references(tree, path)) or _unreachable(tree, path, "branches", "end_states")
        without_loss = [state for state, end in tree.end_states.items() if end.consequence is None]
        if len(without_loss) == len(tree.end_states):
            continue
        if tree.as_written:
            message = "end states that may overlap or leave gaps give no distribution of loss"
            yield Problem(f"{message}; remove this key", (*path, "as_written"))
        for state in without_loss:
            message = "other end states have a consequence, so this needs one; for none, write consequence: 0"
            yield Problem(message, (*path, "end_states", state))


def _branch_references(tree: EventTree, path: KeyPath) -> Iterator[Problem]:
    if (count := sum(map(len, tree.branches.values()))) > MAX_OUTCOMES:
        yield Problem(f"the tree has {count:,} outcomes, and may have {MAX_OUTCOMES:,}; split it", path)
        return
    if tree.first not in tree.branches:
        yield Problem(unknown("branch", tree.first, tree.branches), (*path, "start"))
    targets = tree.branches | tree.end_states
    for name, branch in tree.branches.items():
        if name in tree.end_states:
            yield Problem(
                f"{name!r} is both a branch and an end state; rename one", (*path, "branches", name)
            )
        for label, outcome in branch.items():
            place = (*path, "branches", name, label)
            if outcome.then not in targets:
                yield Problem(unknown("branch or end state", outcome.then, targets), (*place, "then"))
    yield from cycle_problems(tree.edges, "branches", (*path, "branches"))


def decision_tree_problems(model: Model) -> Iterator[Problem]:
    for name, tree in model.decision_trees.items():
        path = ("decision_trees", name)
        yield from list(_node_references(tree, path)) or _decision_tree_shape(tree, path)


def _node_references(tree: DecisionTree, path: KeyPath) -> Iterator[Problem]:
    if tree.first not in tree.nodes:
        yield Problem(unknown("node", tree.first, tree.nodes), (*path, "start"))
    questions = {name: node.chance for name, node in tree.nodes.items() if node.chance and not node.same_as}
    for name, node in tree.nodes.items():
        place = (*path, "nodes", name)
        for label, arm in node.arms.items():
            if arm.then is not None and arm.then not in tree.nodes:
                key = "decide" if node.decide else "chance"
                yield Problem(unknown("node", arm.then, tree.nodes), (*place, key, label, "then"))
        if node.same_as is None:
            continue
        if node.same_as not in questions:
            yield Problem(unknown("chance with probabilities", node.same_as, questions), (*place, "same_as"))
        elif node.chance.keys() != questions[node.same_as].keys():
            wanted = ", ".join(questions[node.same_as])
            yield Problem(f"the outcomes must be those of {node.same_as!r}: {wanted}", (*place, "chance"))
    yield from cycle_problems(tree.edges, "nodes", (*path, "nodes"))


def _decision_tree_shape(tree: DecisionTree, path: KeyPath) -> Iterator[Problem]:
    yield from _unreachable(tree, path, "nodes")
    paths: dict[str | None, int] = {None: 1}
    depth: dict[str | None, int] = {None: 0}
    for name in TopologicalSorter(tree.edges).static_order():
        following = [arm.then for arm in tree.nodes[name].arms.values()] or [None]
        paths[name] = min(sum(paths[node] for node in following), MAX_PATHS + 1)
        depth[name] = 1 + max(depth[node] for node in following)
    if paths[tree.first] > MAX_PATHS or depth[tree.first] > MAX_DEPTH:
        limits = f"{MAX_PATHS:,} paths from start to payoff, each through at most {MAX_DEPTH} nodes"
        yield Problem(f"the tree is too large; it may have {limits}", path)


def _unreachable(tree: EventTree | DecisionTree, path: KeyPath, *sections: str) -> Iterator[Problem]:
    found = reachable(tree.edges, [tree.first])
    for section in sections:
        for name in getattr(tree, section):
            if name not in found:
                message = f"no path from {tree.first!r} leads here; name it in a then, or remove it"
                yield Problem(message, (*path, section, name))
