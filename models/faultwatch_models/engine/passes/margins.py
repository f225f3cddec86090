"""Temporary: import these from where they are defined."""

from faultwatch_models.engine.margins import flips

__all__ = ["flips"]
