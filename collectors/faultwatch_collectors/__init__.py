"""Collector and discovery plugins. They emit observations or an inventory, and never see the store."""

from faultwatch_collectors.collector import CannotTell, Collector, Context, Receiver
from faultwatch_collectors.discovery.source import Source
from faultwatch_collectors.probe import Probe
from faultwatch_collectors.secrets import Secret
from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import Observation
from faultwatch_models.status.schedule import Schedule, Window

__all__ = [
    "CannotTell",
    "Collector",
    "Context",
    "Observation",
    "Probe",
    "Receiver",
    "Schedule",
    "Secret",
    "Source",
    "Status",
    "Window",
]
