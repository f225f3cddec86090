"""Shared causes, learned from history: which components fail together, how often, how widely and how long."""
