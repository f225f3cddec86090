"""What a discovered model inherits from its earlier versions. It is stored with it, so replicas agree."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from pydantic import TypeAdapter
from pydantic_core import to_json

from faultwatch_models.incidents.replay import Stretch
from faultwatch_models.incidents.services import JointFailures
from faultwatch_models.learning.folding import Folded
from faultwatch_models.values import DAY

WEAKENED_FOR = DAY
"""After this long, a new single point of failure counts as part of the design."""


class Departure(NamedTuple):
    """A component that has left the inventory, and whose reports are still stored."""

    time: float
    group: str | None
    was_unwell: bool
    """It has a part in an incident."""
    evidence: Folded | None


class SinglePoint(NamedTuple):
    """A single point of failure of a tree's design. The instances of a service count as the service."""

    component: str
    kind: str
    confined: Sequence[str]
    """For a node or a zone, the services that run nowhere else."""
    new_since: float | None
    """When a change of inventory made it; None if the design came with it."""
    ended: float | None = None


class InventoryChange(NamedTuple):
    text: str
    components: Sequence[str]
    """A tree that reads any of these is concerned."""


class Lineage(NamedTuple):
    departures: Mapping[str, Departure] = {}
    retired: Mapping[str, Folded] = {}
    """By group, the evidence of members that have been forgotten, and of the source's past."""
    single_points: Mapping[str, Sequence[SinglePoint]] = {}
    """By tree."""
    changes: Sequence[InventoryChange] | None = None
    """Those that made this version; None if the inventory was not the reason for it."""
    since: float | None = None
    """When this version took effect."""
    impacts: Mapping[str, Sequence[Stretch]] = {}
    """By tree, the latest times before that at which something was out, as the design then was."""
    joint_failures: Mapping[str, JointFailures] = {}
    """By instance, present or departed."""

    def dump(self) -> str:
        return to_json(self).decode()

    def weakened(self, tree: str, now: float) -> dict[str, float]:
        """The tree's new single points of failure, each with when it came."""
        return {
            point.component: point.new_since
            for point in self.single_points.get(tree, ())
            if point.ended is None and point.new_since is not None and now < point.new_since + WEAKENED_FOR
        }


_ADAPTER = TypeAdapter(Lineage)


@lru_cache(maxsize=16)
def read_lineage(text: str) -> Lineage:
    return _ADAPTER.validate_json(text) if text else Lineage()
