"""From a model's gates to the game that an attacker plays, and from facts to that game's numbers."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import inf

from faultwatch_models.analyses.attack_trees.fronts import Game
from faultwatch_models.analyses.base import CompiledFormulas
from faultwatch_models.analyses.branch_encoding import GateBuilder
from faultwatch_models.engine.building.race import Budget
from faultwatch_models.engine.compiling import compile_in_order
from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.leaves.state import State
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.errors import InputError, Problem
from faultwatch_models.schema.checks.attack_trees import tree_problems
from faultwatch_models.schema.gates import Formula, rewrite
from faultwatch_models.schema.model import Derived, Event, Model
from faultwatch_models.schema.queries import dependent_groups, leaves_under, top_of, visible_failures

MAX_LEAVES = 300
MAX_DEPENDENT = 8
MAX_NODES = 100_000

_BUDGET = Budget(nodes=1 << 22, seconds=20.0)
_LUCK = "\nworks"

History = tuple[bool, ...]
"""The states of the dependent failures that have been decided so far."""


class CompiledAttack:
    """An attack-fault tree, compiled to the diagram on which fronts are solved.

    A failure that depends on others is a variable for each history of those before it.
    """

    def __init__(self, model: Model, name: str) -> None:
        self._place = ("attack_trees", name)
        if problems := list(tree_problems(model, name)):
            raise InputError(*problems)
        top = top_of(model, model.attack_trees[name].top)
        leaves, sights = leaves_under(model, top), visible_failures(model, name)
        if len(leaves) > MAX_LEAVES:
            raise self._error(f"the tree has {len(leaves):,} leaves, and may have {MAX_LEAVES}; split it")
        self.steps = {step: model.events[step] for step in sights}
        failures = [leaf for leaf in leaves if leaf not in sights]
        dependent = _dependent(model, failures, frozenset[str]().union(*sights.values()))
        if len(dependent) > MAX_DEPENDENT:
            raise self._error(
                f"{len(dependent)} of its failures depend on each other, and at most {MAX_DEPENDENT} may; "
                "combine some of them in one node of a network"
            )
        stages = _stages(sights)
        ordered = compile_in_order(*_plain(model, top), lambda event: stages.get(event, inf), budget=_BUDGET)
        if ordered is None or len(ordered.forest.diagram) > MAX_NODES:
            raise self._too_large()
        levels = [ordered.events[index] for index in ordered.forest.diagram.source.tolist()[::-1]]
        # A failure outside the diagram matters only for what it tells of the others.
        order = sorted(dict.fromkeys([*levels, *dependent]), key=lambda event: stages.get(event, inf))
        self._dependent = [event for event in order if event in dependent]
        self._variables: dict[tuple[str, History], int] = {(s, ()): i for i, s in enumerate(self.steps)}
        self.game = self._unfold(ordered, {event: rank for rank, event in enumerate(order)})
        self.names = [event for event, _ in self._variables]
        self._failures = {event: index for index, event in enumerate(failures)}
        builder = GateBuilder(model)
        cases = product(*([builder.negation(event), event] for event in self._dependent))
        tops = [*failures, top, *map(builder.all_of, cases)]
        self.formulas = CompiledFormulas(builder.model, tops)

    def values(self, facts: Facts, state: State) -> list[float]:
        """For `Game`: the cost of each step, and the probability of each other variable."""
        chances, index = self.formulas.probabilities(state), self.formulas.forest.leaves.index
        cases = product([False, True], repeat=len(self._dependent))
        joint: dict[History, float] = {}
        for case, chance in zip(cases, chances[len(self._failures) + 1 :], strict=True):
            for length in range(len(case) + 1):
                joint[case[:length]] = joint.get(case[:length], 0.0) + chance

        def value(event: str, history: History) -> float:
            if step := self.steps.get(event):
                blocked = facts.probabilities.get(event) == 0
                return -1.0 if facts.is_true(event) else inf if blocked else step.cost or 0.0
            if event in self._dependent:
                true, false = joint[*history, True], joint[*history, False]
                return true / (true + false) if true else 0.0
            if event in self._failures:
                return chances[self._failures[event]]
            if step := self.steps.get(name := event.removesuffix(_LUCK)):
                return 1.0 if facts.is_true(name) else step.success
            return float(state.row[index[event]])  # The order of a priority-AND.

        return [value(*variable) for variable in self._variables]

    def _unfold(self, ordered: CompiledTree, rank: Mapping[str, int]) -> Game:
        diagram, dependent = ordered.forest.diagram, self._dependent
        events = [ordered.events[index] for index in diagram.source.tolist()]
        levels, highs, lows = diagram.levels().tolist(), diagram.high.tolist(), diagram.low.tolist()
        nodes: list[tuple[int, int, int]] = []
        known: dict[tuple[int, History], int] = {}

        def visit(node: int, history: History) -> int:
            if node < 2:
                return node
            if (node, history) not in known:
                event, low, high = events[levels[node]], lows[node], highs[node]
                if len(history) < len(dependent) and rank[coming := dependent[len(history)]] <= rank[event]:
                    low, high = (low, high) if coming == event else (node, node)
                    key = coming, history
                    children = visit(low, (*history, False)), visit(high, (*history, True))
                else:
                    key, children = (event, ()), (visit(low, history), visit(high, history))
                nodes.append((self._variables.setdefault(key, len(self._variables)), *children))
                known[node, history] = len(nodes) + 1
                if len(nodes) > MAX_NODES:
                    raise self._too_large()
            return known[node, history]

        return _game(visit(diagram.tops[0], ()), nodes, len(self.steps))

    def _error(self, message: str) -> InputError:
        return InputError(Problem(message, self._place))

    def _too_large(self) -> InputError:
        return self._error(
            f"in the order in which the attacker sees things, the diagram has over {MAX_NODES:,} nodes; "
            "let the steps see less, give fewer of them a success below 1, or split the tree"
        )


def _game(root: int, nodes: Sequence[tuple[int, int, int]], steps: int) -> Game:
    """Moves the nodes that have no step below them to the front."""
    has_step = [False, False]
    for variable, low, high in nodes:
        has_step.append(variable < steps or has_step[low] or has_step[high])
    order = sorted(range(len(has_step)), key=has_step.__getitem__)
    place = {node: index for index, node in enumerate(order)}
    moved = [(variable, place[low], place[high]) for variable, low, high in (nodes[n - 2] for n in order[2:])]
    unseen = has_step.count(False) - 2
    return Game(moved[:unseen], moved[unseen:], place[root], steps)


def _stages(sights: Mapping[str, frozenset[str]]) -> dict[str, int]:
    """Each step comes after the failures that it sees, and before those that only later steps see."""
    stages: dict[str, int] = {}
    for step in sorted(sights, key=lambda step: len(sights[step])):
        for failure in sights[step]:
            stages.setdefault(failure, 2 * len(sights[step]))
        stages[step] = 2 * len(sights[step]) + 1
    return stages


def _dependent(model: Model, failures: Sequence[str], seen: frozenset[str]) -> list[str]:
    """The failures in the tree, or seen, that share a group with another and with one in the tree."""
    found, inside = [], set(failures)
    for members in dependent_groups(model).values():
        used = [event for event in members if event in inside or event in seen]
        if len(used) > 1 and not inside.isdisjoint(used):
            found += used
    return found


def _plain(model: Model, top: str) -> tuple[Model, str | Formula]:
    """The logic alone, with no groups. A step that may fail is the AND of trying it and of unseen luck."""
    fallible = {name for name, event in model.events.items() if event.success < 1}

    def with_luck(operand: str | Formula) -> str | Formula:
        if isinstance(operand, str) and operand in fallible:
            return Formula.model_construct(and_=(operand, operand + _LUCK))
        return operand

    names = [name for name, each in model.events.items() if not isinstance(each, Derived)]
    events = dict.fromkeys([*names, *(step + _LUCK for step in fallible)], Event(probability=0))
    gates = (
        {name: rewrite(gate, with_luck) for name, gate in model.gates.items()} if fallible else model.gates
    )
    return Model.model_construct(events=events, gates=gates), with_luck(top)
