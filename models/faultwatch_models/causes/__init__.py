"""Tells causes from symptoms, as a function of what was observed and of what needs what."""
