"""Sums the probability of an OR of parts over the sets of shared events that fail.

Given all the shared events, the parts are independent. The sets form a tree: a child adds one event that is
later in the order than its parent's last. A set that has no children stands for all that begin with it. The
top is then at least as likely as if no further shared event failed. It is at most as likely as if each part
had a copy of its own of the later ones, as the parts are associated (Esary, Proschan and Walkup, 1967).

A case is one part with some of its shared events true. Many sets have the same case, which is swept once.
"""

from math import exp, expm1, log1p

import numpy as np

from faultwatch_models.engine.conditioning.tables import Cases, Goal, Layout, Sets
from faultwatch_models.engine.diagram import Ints, Nodes
from faultwatch_models.engine.jit import Kernel
from faultwatch_models.engine.results import Floats

_NEARLY_ONE = 1 - 2.0**-53
"""Stands for 1 in a logarithm, so that a part that is true can be divided out of a product again."""
_CERTAIN = -36.7
"""The logarithm of a chance that the top is false, at or below which it is true."""
_THRESHOLD_STEP = 4.0
_TINY = 1e-250


@Kernel
def _chance(log_of_false: float) -> float:
    return 1.0 if log_of_false <= _CERTAIN else -expm1(log_of_false)


@Kernel
def _log_of_false(chance: float) -> float:
    return log1p(-min(chance, _NEARLY_ONE))


@Kernel
def _sweep(event: Nodes, high: Nodes, low: Nodes, first: int, end: int, p: Floats, value: Floats) -> float:
    """The probability of the part that has these nodes."""
    root = 0.0
    for node in range(first, end):
        root = value[node] = value[low[node]] + p[event[node]] * (value[high[node]] - value[low[node]])
    return root


@Kernel
def _path(parent: Ints, last: Ints, at: int, path: Ints) -> int:
    """Put a set's positions in `path`, last first. Returns how many there are."""
    size = 0
    while at:
        path[size], at, size = last[at], parent[at], size + 1
    return size


@Kernel
def _find(child: Ints, last: Ints, path: Ints, size: int, without: int) -> int:
    """The set of a path less one of its events; -1 if that was not made."""
    at = 0
    for index in range(size - 1, -1, -1):
        if index != without:
            if not child[at]:
                return -1
            at = child[at] + path[index] - last[at] - 1
    return at


@Kernel
def _follow(layout: Layout, order: Ints, sets: Sets, cases: Cases, at: int, current: Ints, path: Ints) -> int:
    """Put each part's case under a set in `current`, and fill `path`. Returns the set's size."""
    size = _path(sets.parent, sets.last, at, path)
    for part in range(len(current)):
        current[part] = part
    for index in range(size - 1, -1, -1):
        shared = order[path[index]]
        for use in range(layout.first_use[shared], layout.first_use[shared + 1]):
            part = layout.use_part[use]
            current[part] = cases.links[cases.first_link[current[part]] + layout.use_slot[use]]
    return size


@Kernel
def search(
    layout: Layout, p: Floats, order: Ints, after: Floats, beside: float, goal: Goal, sets: Sets, cases: Cases
) -> tuple[float, float, int, int]:
    """The lower bound, the upper, and how many sets and cases were made.

    `order` has the shared events that are uncertain, and after[i] is the chance that any from position i on
    fails. The width is measured against the lower bound plus `beside`.
    """
    event, high, low, start, slots, shared, first_use, use_part, use_slot = layout
    links, first_link, least = cases.links, cases.first_link, cases.least
    if_true, if_false = cases.if_true, cases.if_false
    none, free, parts = np.empty(len(p)), np.empty(len(p)), len(slots)
    for each in range(len(p)):
        none[each] = free[each] = p[each]
    for each in order:
        none[shared[each]] = 0.0
    value = np.zeros(len(high))
    value[1] = 1.0
    current, path = np.empty(parts, np.int32), np.empty(len(order), np.int32)
    made, linked, steps, room = 0, 0, 0, 0
    log_least, log_most = 0.0, 0.0
    for part in range(parts):
        least[made] = _log_of_false(_sweep(event, high, low, start[part], start[part + 1], none, value))
        log_most += _log_of_false(_sweep(event, high, low, start[part], start[part + 1], free, value))
        cases.part[made], cases.parent[made], first_link[made] = part, -1, linked
        for slot in range(slots[part]):
            links[linked + slot] = 0
        log_least += least[made]
        made, linked, room = made + 1, linked + slots[part], room + slots[part] * slots[part]
    lower = _chance(log_least)
    width = min(_chance(log_most) - lower, after[0] * (1 - lower))
    sets.parent[0], sets.last[0], sets.child[0], sets.weight[0] = 0, -1, 0, 1.0
    sets.least[0], sets.most[0], sets.gap[0] = log_least, log_most, width
    count, threshold, done = 1, np.inf, False
    # The first round takes the sets that are wanted for their size; each later one, those with a wide gap.
    wanted, size_now, end_of_size = goal.size > 0, 0, 1
    while not done:
        at, widest = -1, 0.0
        while at + 1 < count:
            at += 1
            if wanted and at == end_of_size:
                size_now, end_of_size = size_now + 1, count
                wanted = size_now < goal.size
            if sets.child[at] or sets.last[at] + 1 == len(order) or sets.least[at] <= _CERTAIN:
                continue
            if not wanted and sets.gap[at] < threshold:
                widest = max(widest, sets.gap[at])
                continue
            enough = goal.fine * (lower + beside)
            if steps > goal.fine_steps:
                enough = max(goal.relative * (lower + beside), goal.absolute)
            full = count + len(order) > len(sets.gap) or made + len(use_part) > len(least)
            if full or linked + room > len(links) or steps > goal.steps or (width <= enough and not wanted):
                done = True
                break
            size = _follow(layout, order, sets, cases, at, current, path)
            for position in range(len(order)):
                added = shared[order[position]]
                none[added], free[added] = 0.0, p[added] if position > sets.last[at] else 0.0
            for index in range(size):
                none[shared[order[path[index]]]] = free[shared[order[path[index]]]] = 1.0
            weight, own, passed = sets.weight[at], _chance(sets.least[at]), sets.most[at]
            sets.child[at], width, steps = count, width - sets.gap[at], steps + parts // 8
            for position in range(sets.last[at] + 1, len(order)):
                each = order[position]
                added, log_least, log_most = shared[each], sets.least[at], passed
                none[added], free[added] = 1.0, 0.0
                for use in range(first_use[each], first_use[each + 1]):
                    part = use_part[use]
                    old = current[part]
                    new = links[first_link[old] + use_slot[use]]
                    if not new:
                        new = links[first_link[old] + use_slot[use]] = made
                        first, end = start[part], start[part + 1]
                        least[new] = _log_of_false(_sweep(event, high, low, first, end, none, value))
                        free[added] = 1.0
                        yes = _sweep(event, high, low, first, end, free, value)
                        free[added] = 0.0
                        no = _sweep(event, high, low, first, end, free, value)
                        before = _log_of_false(no + p[added] * (yes - no))
                        if_true[new], if_false[new] = _log_of_false(yes) - before, _log_of_false(no) - before
                        cases.part[new], cases.parent[new], cases.event[new] = part, old, added
                        first_link[new] = linked
                        for slot in range(slots[part]):
                            links[linked + slot] = 0
                        made, linked = made + 1, linked + slots[part]
                        steps += end - first
                    log_least += least[new] - least[old]
                    log_most, passed = log_most + if_true[new], passed + if_false[new]
                none[added] = 0.0
                chance, share = _chance(log_least), weight * p[added]
                gap = share * max(min(_chance(log_most) - chance, after[position + 1] * (1 - chance)), 0.0)
                sets.parent[count], sets.last[count], sets.child[count] = at, position, 0
                sets.weight[count], sets.gap[count] = share, gap
                sets.least[count], sets.most[count] = log_least, log_most
                lower, width, weight = lower + share * (chance - own), width + gap, weight * (1 - p[added])
                count, steps = count + 1, steps + 8 + first_use[each + 1] - first_use[each]
            sets.gap[at] = 0.0
        done = done or widest == 0
        wanted, threshold = False, widest / _THRESHOLD_STEP
    # The running width has lost its digits to subtraction.
    return lower, lower + sets.gap[:count].sum(), count, made


@Kernel
def birnbaum(
    layout: Layout, p: Floats, order: Ints, after: Floats, sets: Sets, cases: Cases, count: int, made: int
) -> Floats:
    """Each event's Birnbaum importance within the sets that a search has made."""
    event, high, low, start, slots, shared, first_use, use_part, use_slot = layout
    links, first_link, parent, last, child = cases.links, cases.first_link, sets.parent, sets.last, sets.child
    share, spared, through = np.empty(count), np.zeros(count), np.zeros(made)
    # `spared` is the chance of a set or one below it, with the top false; `later`, of its later siblings.
    later = np.zeros(count)
    for at in range(count - 1, -1, -1):
        share[at] = sets.weight[at] * (1 - after[last[at] + 1] if child[at] else 1.0)
        spared[at] += share[at] * exp(sets.least[at])
        if at:
            later[at] = spared[parent[at]]
            spared[parent[at]] += spared[at]
    # `through` is the chance of being in a case with the top false.
    through[: len(slots)] = spared[0]
    current, path = np.empty(len(slots), np.int32), np.empty(len(order), np.int32)
    for at in range(count):
        if child[at]:
            _follow(layout, order, sets, cases, at, current, path)
            for position in range(last[at] + 1, len(order)):
                moved = spared[child[at] + position - last[at] - 1]
                for use in range(first_use[order[position]], first_use[order[position] + 1]):
                    old = current[use_part[use]]
                    through[old] -= moved
                    through[links[first_link[old] + use_slot[use]]] += moved
    row, result = np.empty(len(p)), np.zeros(len(p))
    for each in range(len(p)):
        row[each] = p[each]
    for each in order:
        row[shared[each]] = 0.0
    value, reach = np.zeros(len(high)), np.zeros(len(high))
    value[1] = 1.0
    for case in range(made):
        first, end = start[cases.part[case]], start[cases.part[case] + 1]
        _set(cases.parent, cases.event, case, row, 1.0)
        _sweep(event, high, low, first, end, row, value)
        reach[first:end] = 0.0
        reach[end - 1] = max(through[case], 0.0) * exp(-cases.least[case])
        for node in range(end - 1, first - 1, -1):
            weight = reach[node]
            if weight:
                result[event[node]] += weight * (value[high[node]] - value[low[node]])
                reach[high[node]] += weight * row[event[node]]
                reach[low[node]] += weight * (1 - row[event[node]])
        _set(cases.parent, cases.event, case, row, 0.0)
    # A shared event's is from the pairs of sets that differ in it alone.
    for each in order:
        result[shared[each]] = 0.0
    for at in range(1, count):
        size = _path(parent, last, at, path)
        for without in range(size):
            other = _find(child, last, path, size, without)
            if other >= 0:
                added = shared[order[path[without]]]
                rise = -exp(sets.least[other]) * expm1(sets.least[at] - sets.least[other])
                if sets.least[at] <= _CERTAIN and min(share[at], sets.weight[other]) > _TINY:
                    # It stands for every set that begins with it, so the other side must too.
                    if without:
                        rise = spared[other] / sets.weight[other]
                    else:
                        rest = later[at] + share[other] * exp(sets.least[other])
                        rise = rest * p[added] / (share[at] * (1 - p[added]))
                result[added] += share[at] / p[added] * max(rise, 0.0)
    return result


@Kernel
def _set(parent: Ints, event: Ints, case: int, row: Floats, value: float) -> None:
    """Give a value to the shared events that are true in a case."""
    while parent[case] >= 0:
        row[event[case]], case = value, parent[case]
