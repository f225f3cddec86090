"""A draft from a Compose file."""
