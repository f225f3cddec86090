"""A graph in one variable order, as a list of two-input ANDs that a builder runs from first to last."""

from dataclasses import dataclass, field

from faultwatch_models.engine.building.ordering import Order
from faultwatch_models.engine.graph import ALL, FALSE, ODD, TRUE, Graph

MAX_VOTES = 1 << 20
"""For all the at-least gates of a program, by `vote_size`."""

_VOTES_IN_A_BLOCK = 8


@dataclass
class Program:
    """Operands are literals of slots: slot 0 is false, slot 1 + i is level i, then comes one for each AND."""

    order: Order
    left: list[int] = field(default_factory=list)
    right: list[int] = field(default_factory=list)
    gate_ends: list[int] = field(default_factory=list)
    """How many ANDs there are up to the end of each gate. Gates are in the same sequence for every order."""
    results: dict[int, int] = field(default_factory=dict)
    """The operand that holds each gate."""
    tops: list[int] = field(default_factory=list)
    brackets: set[int] = field(default_factory=set)
    """The steps that are no AND, but stand for some function between `left` and `right`."""

    def both(self, left: int, right: int) -> int:
        if left <= TRUE or right <= TRUE:
            return max(left, right) if min(left, right) == TRUE else FALSE
        return self.step(left, right)

    def either(self, left: int, right: int) -> int:
        return self.both(left ^ 1, right ^ 1) ^ 1

    def step(self, left: int, right: int) -> int:
        self.left.append(left)
        self.right.append(right)
        return 2 * (len(self.order) + len(self.left))


def vote_sizes(graph: Graph) -> list[int]:
    return [
        vote_size(need, len(inputs))
        for need, inputs in zip(graph.need, graph.inputs, strict=True)
        if need > 0
    ]


def vote_size(need: int, inputs: int) -> int:
    """The nodes of an at-least gate over distinct events."""
    return need * (inputs - need + 1) if need > 0 else 0


def program_of(graph: Graph, order: Order, largest_vote: int | None = None) -> Program:
    """`largest_vote` replaces at-least gates above that size with brackets."""
    program, uses = Program(order), graph.uses()
    operand, height = [FALSE] * len(uses), [-1] * len(uses)
    for level, node in enumerate(order):
        operand[node], height[node] = 2 * level + 2, level
    for node, literals in enumerate(graph.inputs):
        if not (literals and uses[node]):
            continue
        # From the deepest input up, each step adds nodes on top instead of rebuilding what is below.
        ranked = sorted(literals, key=lambda each: height[each >> 1])
        inputs, need = [operand[each >> 1] ^ (each & 1) for each in ranked], graph.need[node]
        if largest_vote is not None and vote_size(need, len(inputs)) > largest_vote:
            result = _bracket_vote(program, need, inputs)
        else:
            result = _gate(program, need, inputs)
        program.results[node] = result
        program.gate_ends.append(len(program.left))
        if not operand[node]:
            operand[node], height[node] = result, height[ranked[-1] >> 1]
    program.tops = [operand[top >> 1] ^ (top & 1) for top in graph.tops]
    return program


def _gate(program: Program, need: int, inputs: list[int]) -> int:
    if need > 0:
        return _vote(program, need, inputs)
    result = inputs[0]
    for each in inputs[1:]:
        if need == ODD:
            result = program.either(program.both(result, each ^ 1), program.both(result ^ 1, each))
        else:
            result = program.both(result, each)
    return result


def _vote(program: Program, need: int, inputs: list[int]) -> int:
    at_least = [TRUE] + [FALSE] * need
    for done, each in enumerate(inputs, 1):
        # Counts that the remaining inputs cannot bring up to `need` are of no use.
        for count in range(min(done, need), max(0, need - (len(inputs) - done) - 1), -1):
            at_least[count] = program.either(program.both(each, at_least[count - 1]), at_least[count])
    return at_least[need]


def _bracket_vote(program: Program, need: int, inputs: list[int]) -> int:
    """Bound k-of-n by blocks: true if each has its share of k, and only if one exceeds that of k − 1."""
    enough, too_few = [], []
    for start in range(0, len(inputs), _VOTES_IN_A_BLOCK):
        block = inputs[start : start + _VOTES_IN_A_BLOCK]
        end = start + len(block)
        share, lesser = (k * end // len(inputs) - k * start // len(inputs) for k in (need, need - 1))
        enough.append(_vote(program, share, block))
        too_few.append(_vote(program, lesser + 1, block) ^ 1)
    lower, upper = _gate(program, ALL, enough), _gate(program, ALL, too_few) ^ 1
    program.brackets.add(len(program.left))
    return program.step(lower, upper)
