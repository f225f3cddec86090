"""Boolean functions as a graph of numbered nodes, with no names and no nesting.

A literal is 2·node, or 2·node + 1 for the node's negation. Node 0 is the constant false. OR is written as a
negated AND, so that every rewriting rule is needed only once.
"""

from collections.abc import Iterable, Sequence

FALSE, TRUE = 0, 1

ALL, ODD = 0, -1
"""What a gate needs of its inputs. A positive need k is at least k."""

MAX_BITS = 1 << 31
"""The memory limit of passes that keep, at each node, a bit for each event or each case."""


class Graph:
    """Equal gates are one node, and each node comes after its inputs."""

    def __init__(self) -> None:
        self.inputs: list[tuple[int, ...]] = [()]
        self.need: list[int] = [ALL]
        self.event: dict[int, int] = {}
        """For each leaf node, the index of its event."""
        self.tops: tuple[int, ...] = ()
        self._known: dict[tuple[int, tuple[int, ...]], int] = {}

    def __getstate__(self) -> dict[str, object]:
        """A graph that is pickled is finished, and its table of gates is half its size."""
        return self.__dict__ | {"_known": {}}

    def leaf(self, event: int) -> int:
        self.event[len(self.inputs)] = event
        return self._add(ALL, ())

    def all_of(self, literals: Iterable[int]) -> int:
        inputs = dict.fromkeys(literals)
        inputs.pop(TRUE, None)
        if FALSE in inputs or not inputs.keys().isdisjoint([literal ^ 1 for literal in inputs]):
            return FALSE
        return self._gate(ALL, tuple(inputs)) if len(inputs) > 1 else next(iter(inputs), TRUE)

    def any_of(self, literals: Iterable[int]) -> int:
        return self.all_of([literal ^ 1 for literal in literals]) ^ 1

    def at_least(self, count: int, literals: Sequence[int]) -> int:
        count -= literals.count(TRUE)
        inputs = tuple(literal for literal in literals if literal > TRUE)
        if not 0 < count <= len(inputs):
            return TRUE if count <= 0 else FALSE
        if count == len(inputs):
            return self.all_of(inputs)
        return self.any_of(inputs) if count == 1 else self._gate(count, inputs)

    def odd(self, literals: Sequence[int]) -> int:
        inputs = tuple(literal & ~1 for literal in literals if literal > TRUE)
        negated = sum(literal & 1 for literal in literals) & 1
        return (self._gate(ODD, inputs) if len(inputs) > 1 else next(iter(inputs), FALSE)) ^ negated

    def gate(self, need: int, literals: Sequence[int]) -> int:
        if need == ALL:
            return self.all_of(literals)
        return self.odd(literals) if need == ODD else self.at_least(need, literals)

    def uses(self) -> list[int]:
        """How often each node is an input below the tops, or a top."""
        uses = [0] * len(self.inputs)
        for top in self.tops:
            uses[top >> 1] += 1
        for node in range(len(uses) - 1, 0, -1):
            if uses[node]:
                for literal in self.inputs[node]:
                    uses[literal >> 1] += 1
        return uses

    def evaluate(self, events: Sequence[int], cases: int, top: int = 0) -> int:
        """A top in many cases at once: bit i of an event, and of the result, is its value in case i."""
        everywhere = (1 << cases) - 1
        value = [0, everywhere]
        for node in range(1, len(self.inputs)):
            inputs, need = [value[literal] for literal in self.inputs[node]], self.need[node]
            bits = _combine(need, inputs, everywhere) if inputs else events[self.event[node]]
            value += [bits, bits ^ everywhere]
        return value[self.tops[top]]

    def _gate(self, need: int, inputs: tuple[int, ...]) -> int:
        key = need, tuple(sorted(inputs))
        if key not in self._known:
            self._known[key] = self._add(need, inputs)
        return self._known[key]

    def _add(self, need: int, inputs: tuple[int, ...]) -> int:
        self.inputs.append(inputs)
        self.need.append(need)
        return 2 * len(self.inputs) - 2


def _combine(need: int, inputs: list[int], everywhere: int) -> int:
    if need <= ALL:
        result = inputs[0]
        for bits in inputs[1:]:
            result = result & bits if need == ALL else result ^ bits
        return result
    # A binary counter in each case, started so that it overflows when `need` is reached.
    width = need.bit_length()
    digits = [everywhere * (((1 << width) - need) >> place & 1) for place in range(width)]
    result = 0
    for carry in inputs:
        for place in range(width):
            digits[place], carry = digits[place] ^ carry, digits[place] & carry
        result |= carry
    return result
