"""Temporary: import these from where they are defined."""

from faultwatch_models.engine.dependence import Dependence, Facts

__all__ = ["Dependence", "Facts"]
