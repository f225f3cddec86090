"""The inventory of a running system, and the model that follows from it."""

from faultwatch_models.inventory.records import Call, Instance, Inventory, Minimum, Node, Role, Service, Zone

__all__ = ["Call", "Instance", "Inventory", "Minimum", "Node", "Role", "Service", "Zone"]
