"""Bounds for a large topology, by conditioning on the events that its services share."""
