"""Fault trees as a kind of analysis, and the studies of them that run on request."""
