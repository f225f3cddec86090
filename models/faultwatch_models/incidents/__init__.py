"""Incidents: when each cause was out, what it did to each tree, and which outages are scheduled."""
