"""The flat arrays that `enumeration` reads and fills."""

from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.diagram import Ints, Nodes
from faultwatch_models.engine.results import Floats


class Layout(NamedTuple):
    """The parts, in flat arrays."""

    event: Nodes
    """The event that each node tests."""
    high: Nodes
    low: Nodes
    start: Ints
    """Part i has the nodes from start[i] up to start[i + 1]. The last is its root."""
    slots: Ints
    """How many shared events each part has."""
    shared: Ints
    first_use: Ints
    """The uses of shared[i] are those from first_use[i] up to first_use[i + 1]."""
    use_part: Ints
    use_slot: Ints


class Goal(NamedTuple):
    """When to stop. Work is counted, not timed, so that replicas agree."""

    size: int
    """Every set of up to this many events is wanted, however unlikely."""
    fine: float
    """The relative width to reach within `fine_steps`."""
    fine_steps: int
    relative: float
    absolute: float
    """Either width will do, within `steps`."""
    steps: int


class Sets(NamedTuple):
    """Set 0 is empty. The children of a set are consecutive, and come after it."""

    parent: Ints
    last: Ints
    """The position, in the order, of the event that it adds."""
    child: Ints
    """Its first child, or 0."""
    weight: Floats
    """The chance that its events fail, and that no other does up to its last."""
    least: Floats
    most: Floats
    """The logarithm of the chance that the top is false: for the lower bound, and for the upper."""
    gap: Floats
    """What it adds to the width of the bounds."""


class Cases(NamedTuple):
    """Case i is part i with no shared event true. The others follow."""

    part: Ints
    parent: Ints
    event: Ints
    """The one that it adds to its parent's."""
    least: Floats
    """The logarithm of the chance that the part is false, if no other shared event is true."""
    if_true: Floats
    if_false: Floats
    """How that changes, with the later shared events left to chance, as its event turns out true or false."""
    first_link: Ints
    links: Ints
    """For each case and slot, the case with that event true too; 0 until it is needed."""


def room_for(layout: Layout, steps: int) -> tuple[Sets, Cases]:
    """Room for a search of this many steps. Memory that it does not reach is never touched."""
    spare = len(layout.slots) + len(layout.use_part) + 1
    sets, cases = steps // 16 + spare, steps // 32 + 2 * spare
    links = steps // 8 + 2 * int(layout.slots @ (layout.slots.astype(np.int64) + 1)) + 1

    ints, floats = np.empty((3, sets), np.int32), np.empty((4, sets))
    found = Sets(ints[0], ints[1], ints[2], floats[0], floats[1], floats[2], floats[3])
    ints, floats = np.empty((4, cases), np.int32), np.empty((3, cases))
    return found, Cases(
        ints[0], ints[1], ints[2], floats[0], floats[1], floats[2], ints[3], np.empty(links, np.int32)
    )
