"""Joins a model with the trees of other models that it transfers to.

What comes from another model is named `model/name`. Events that stand for the same component and `when`
become one leaf, and `precedence` says whose numbers it has.
"""

from faultwatch_models.schema.transfers.linking import Origin, link

__all__ = ["Origin", "link"]
