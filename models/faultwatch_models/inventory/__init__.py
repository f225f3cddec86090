"""The inventory of a running system, and the model that follows from it."""

from faultwatch_models.inventory.building import NothingFound, build_model, outline, read_overlay
from faultwatch_models.inventory.difference import difference
from faultwatch_models.inventory.memory import KEEP_CALLS, KEEP_GONE, remember
from faultwatch_models.inventory.observing import Notice, notices, observations
from faultwatch_models.inventory.overlay import Overlay
from faultwatch_models.inventory.records import Call, Instance, Inventory, Minimum, Node, Role, Service, Zone

__all__ = [
    "KEEP_CALLS",
    "KEEP_GONE",
    "Call",
    "Instance",
    "Inventory",
    "Minimum",
    "Node",
    "NothingFound",
    "Notice",
    "Overlay",
    "Role",
    "Service",
    "Zone",
    "build_model",
    "difference",
    "notices",
    "observations",
    "outline",
    "read_overlay",
    "remember",
]
