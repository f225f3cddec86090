"""The data model: what a model file may say, and the checks on it."""

from faultwatch_models.schema.gates import Formula
from faultwatch_models.schema.model import Component, Event, Model, Thresholds, Tree

__all__ = ["Component", "Event", "Formula", "Model", "Thresholds", "Tree"]
