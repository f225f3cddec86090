"""Discrete Bayesian networks: exact inference, and their events as dependent leaves of a tree."""
