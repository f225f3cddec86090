"""Incidents and scheduled outages. They are derived from state and results, and nothing of them is stored."""
