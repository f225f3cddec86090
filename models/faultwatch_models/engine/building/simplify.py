"""Rewrites a graph into an equal one with more modules: gates whose events occur nowhere else.

Modules are found by the visit dates of Dutuit and Rauzy, "A linear-time algorithm to find modules of fault
trees", 1996.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from faultwatch_models.engine.graph import ALL, MAX_BITS, Graph

_MAX_ROUNDS = 6

_Rule = Callable[[Graph, int, list[int]], int]
"""Makes, in a new graph, the literal of an old AND node, given the new literal of each old one."""


def simplify(graph: Graph) -> tuple[Graph, set[int]]:
    """The rewritten graph, and its modules other than the tops."""
    graph = _coalesce(graph)
    for _ in range(_MAX_ROUNDS):
        rewritten = _group_common_inputs(_factor(graph))
        if rewritten is graph:
            break
        graph = _coalesce(rewritten)
    graph = _split(graph)
    dates = _visit_times(graph)
    modules = {
        node
        for node, inputs in enumerate(graph.inputs)
        if inputs and dates.enter[node] and all(dates.inside(each >> 1, node) for each in inputs)
    }
    return graph, modules - {top >> 1 for top in graph.tops}


def lift_single_points(graph: Graph, modules: set[int]) -> tuple[Graph, set[int]]:
    """For a coherent graph with one top: the events that cause it alone leave every gate, for one new OR."""
    uses, events = graph.uses(), max(graph.event.values(), default=0) + 1
    if events * len(uses) > MAX_BITS:
        return graph, modules
    alone = graph.evaluate([1 << event for event in range(events)], events)
    lifted = {node for node, event in graph.event.items() if alone >> event & 1 and uses[node]}
    if not lifted:
        return graph, modules
    new = _rebuild(
        graph,
        [count and node not in lifted for node, count in enumerate(uses)],
        lambda new, node, moved: new.all_of([moved[each] for each in graph.inputs[node]]),
    )
    new.tops = (new.any_of([*(new.leaf(graph.event[node]) for node in sorted(lifted)), *new.tops]),)
    return simplify(new)


def _rebuild(old: Graph, wanted: Sequence[int], rule: _Rule) -> Graph:
    """A node that is not wanted becomes false."""
    new, moved = Graph(), [0, 1] * len(old.inputs)
    for node in range(1, len(old.inputs)):
        if not wanted[node]:
            continue
        if not old.inputs[node]:
            literal = new.leaf(old.event[node])
        elif old.need[node] == ALL:
            literal = rule(new, node, moved)
        else:
            literal = new.gate(old.need[node], [moved[each] for each in old.inputs[node]])
        moved[2 * node], moved[2 * node + 1] = literal, literal ^ 1
    new.tops = tuple(moved[top] for top in old.tops)
    return new


def _conjunctions(graph: Graph, uses: list[int]) -> list[int]:
    return [node for node, need in enumerate(graph.need) if need == ALL and uses[node] and graph.inputs[node]]


def _coalesce(graph: Graph) -> Graph:
    """a ∧ (b ∧ c) becomes a ∧ b ∧ c, where nothing else uses the inner gate."""
    uses = graph.uses()
    gates = _conjunctions(graph, uses)
    inner = {2 * node for node in gates if uses[node] == 1}
    inner.intersection_update(each for node in gates for each in graph.inputs[node])
    for literal in inner:
        uses[literal >> 1] = 0

    def rule(new: Graph, node: int, moved: list[int]) -> int:
        inputs, stack = [], list(graph.inputs[node][::-1])
        while stack:
            if (literal := stack.pop()) in inner:
                stack += graph.inputs[literal >> 1][::-1]
            else:
                inputs.append(moved[literal])
        return new.all_of(inputs)

    return _rebuild(graph, uses, rule) if inner else graph


def _factor(graph: Graph) -> Graph:
    """(a ∨ b) ∧ (a ∨ c) becomes a ∨ (b ∧ c), where nothing else uses the inner gates."""
    uses = graph.uses()
    gates = _conjunctions(graph, uses)
    private = {2 * node + 1 for node in gates if uses[node] == 1}
    plans: dict[int, list[list[int]]] = {}
    for node in gates:
        holders = defaultdict(list)
        for clause in graph.inputs[node]:
            for literal in graph.inputs[clause >> 1] if clause in private else ():
                holders[literal].append(clause)
        taken: set[int] = set()
        for clauses in sorted((each for each in holders.values() if len(each) > 1), key=len, reverse=True):
            if len(free := [clause for clause in clauses if clause not in taken]) > 1:
                plans.setdefault(node, []).append(free)
                taken.update(free)

    def rule(new: Graph, node: int, moved: list[int]) -> int:
        replaced: dict[int, int] = {}
        for clauses in plans.get(node, ()):
            parts = [graph.inputs[clause >> 1] for clause in clauses]
            counts = Counter(each for part in parts for each in part)
            rest = [new.all_of([moved[each] for each in part if counts[each] < len(parts)]) for part in parts]
            shared = [moved[each] for each in parts[0] if counts[each] == len(parts)]
            replaced |= dict.fromkeys(clauses, new.all_of([*shared, new.any_of(rest)]) ^ 1)
        return new.all_of([replaced.get(each, moved[each]) for each in graph.inputs[node]])

    return _rebuild(graph, uses, rule) if plans else graph


def _group_common_inputs(graph: Graph) -> Graph:
    """Inputs that always occur together, in several gates, become one gate."""
    uses = graph.uses()
    parents = defaultdict(list)
    for node in _conjunctions(graph, uses):
        for literal in graph.inputs[node]:
            parents[literal].append(node)
    families = defaultdict(list)
    for literal, nodes in parents.items():
        if len(nodes) > 1:
            families[tuple(nodes)].append(literal)
    twins = {literal: family for family in families.values() if len(family) > 1 for literal in family}

    def rule(new: Graph, node: int, moved: list[int]) -> int:
        return new.all_of(
            [
                new.all_of([moved[twin] for twin in twins[each]]) if each in twins else moved[each]
                for each in graph.inputs[node]
                if each not in twins or each == twins[each][0]
            ]
        )

    return _rebuild(graph, uses, rule) if twins else graph


class _VisitTimes(NamedTuple):
    """When a depth-first walk enters and leaves each node, and first and last meets it or anything below."""

    enter: list[int]
    leave: list[int]
    earliest: list[int]
    latest: list[int]

    def inside(self, node: int, gate: int) -> bool:
        return self.enter[gate] < self.earliest[node] and self.latest[node] < self.leave[gate]


def _visit_times(graph: Graph) -> _VisitTimes:
    enter, leave, latest = ([0] * len(graph.inputs) for _ in range(3))
    stack, date = [top >> 1 for top in graph.tops], 0
    while stack:
        node, date = stack.pop(), date + 1
        if node < 0:
            leave[~node] = latest[~node] = date
            continue
        latest[node] = date
        if not enter[node]:
            enter[node] = date
            if graph.inputs[node]:
                stack += [~node, *[each >> 1 for each in graph.inputs[node]]]
    earliest = enter.copy()
    for node, inputs in enumerate(graph.inputs):
        if inputs and enter[node]:
            earliest[node] = min(earliest[node], *[earliest[each >> 1] for each in inputs])
            latest[node] = max(latest[node], *[latest[each >> 1] for each in inputs])
    return _VisitTimes(enter, leave, earliest, latest)


def _split(graph: Graph) -> Graph:
    """Give each set of a gate's inputs that is independent of everything else a gate of its own."""
    dates = _visit_times(graph)

    def rule(new: Graph, node: int, moved: list[int]) -> int:
        clusters: list[list[int]] = []
        end = -1
        for literal in sorted(graph.inputs[node], key=lambda each: dates.earliest[each >> 1]):
            if dates.earliest[literal >> 1] > end:
                clusters.append([])
            clusters[-1].append(literal)
            end = max(end, dates.latest[literal >> 1])
        apart = [cluster for cluster in clusters if all(dates.inside(each >> 1, node) for each in cluster)]
        taken = {each for cluster in apart for each in cluster}
        module = new.all_of([new.all_of([moved[each] for each in cluster[::-1]]) for cluster in apart[::-1]])
        return new.all_of([module, *[moved[each] for each in graph.inputs[node] if each not in taken]])

    return _rebuild(graph, dates.enter, rule)
