"""The ways to order some tasks that keep a plan's dependencies. An order is the edges that it adds."""

from collections.abc import Iterator, Sequence
from graphlib import CycleError
from itertools import combinations, permutations

from faultwatch_models.plans.schedule.precedence import Edge, Precedence

Order = frozenset[Edge]


def _waits(ancestors: Sequence[int], first: int, second: int) -> bool:
    return bool(ancestors[second] >> first & 1)


def free_pairs(ancestors: Sequence[int], tasks: Sequence[int]) -> list[Edge]:
    return [
        (a, b) for a, b in combinations(tasks, 2) if not (_waits(ancestors, a, b) or _waits(ancestors, b, a))
    ]


def _joined(ancestors: Sequence[int], first: int, second: int) -> list[int]:
    gained = ancestors[first] | 1 << first
    return [
        own | gained if task == second or own >> second & 1 else own for task, own in enumerate(ancestors)
    ]


def every_order(precedence: Precedence, tasks: Sequence[int]) -> Iterator[Order]:
    """Each partial order once: of any two tasks, one waits for the other, or neither does."""
    stack: list[tuple[list[int], Order, tuple[Edge, ...]]] = [(precedence.ancestors(), frozenset(), ())]
    pairs = free_pairs(stack[0][0], tasks)
    while stack:
        ancestors, edges, apart = stack.pop()
        free = [(a, b) for a, b in pairs if not (_waits(ancestors, a, b) or _waits(ancestors, b, a))]
        if not set(apart) <= set(free):
            continue
        if len(free) == len(apart):
            yield edges
            continue
        a, b = next(pair for pair in free if pair not in apart)
        stack += [(_joined(ancestors, *edge), edges | {edge}, apart) for edge in ((b, a), (a, b))]
        stack.append((ancestors, edges, (*apart, (a, b))))


def transitive_reduction(precedence: Precedence, order: Order) -> Order:
    """Without the edges that follow from others."""
    ordered = precedence.adding(order)
    ancestors = ordered.ancestors()
    return frozenset(
        (first, second)
        for first, second in order
        if first not in precedence.after[second]
        and not any(_waits(ancestors, first, other) for other in ordered.after[second])
    )


def parallel_chains(precedence: Precedence, tasks: Sequence[int]) -> Iterator[Order]:
    """One task at a time, then two, and so on: dealt out in turn, and in runs of neighbours."""
    ancestors = precedence.ancestors()
    queue = sorted(tasks, key=lambda task: ancestors[task].bit_count())
    for chains in range(1, len(queue)):
        yield frozenset(zip(queue, queue[chains:], strict=False))
        length = -(-len(queue) // chains)
        yield frozenset((queue[i - 1], queue[i]) for i in range(1, len(queue)) if i % length)


def neighbours(precedence: Precedence, tasks: Sequence[int], order: Order) -> Iterator[Order]:
    """Orders that differ by one edge, or by two tasks changing places."""

    def changes() -> Iterator[Order]:
        free = set(free_pairs(precedence.adding(order).ancestors(), tasks))
        yield from (order | {edge} for edge in permutations(tasks, 2) if edge in free or edge[::-1] in free)
        for edge in sorted(order):
            yield order - {edge}
            yield order - {edge} | {(edge[1], edge[0])}
        for a, b in combinations(tasks, 2) if order else ():
            swap = {a: b, b: a}
            yield frozenset((swap.get(first, first), swap.get(second, second)) for first, second in order)

    for changed in changes():
        try:
            yield transitive_reduction(precedence, changed)
        except CycleError:
            continue
