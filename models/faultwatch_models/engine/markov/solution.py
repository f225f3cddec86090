"""Temporary: import these from where they are defined."""

from faultwatch_models.engine.markov_solution import Solution, Transient

__all__ = ["Solution", "Transient"]
