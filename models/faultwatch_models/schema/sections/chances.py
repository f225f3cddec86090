"""Temporary: import these from where they are defined."""

from faultwatch_models.schema.queries import leaves_under, links_of, top_of
from faultwatch_models.schema.sections.outcomes import Chance, shares

__all__ = ["Chance", "leaves_under", "links_of", "shares", "top_of"]
