"""The text of `/metrics`."""
