"""Temporary: import these from where they are defined."""

from faultwatch_models.engine.dependence import seen_false
from faultwatch_models.schema.queries import groups_of

__all__ = ["groups_of", "seen_false"]
