"""Shorter ways to write a model: modules and topology. Loading expands both into events and gates."""
