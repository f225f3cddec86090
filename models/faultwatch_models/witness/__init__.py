"""Checks a tree against its witness: where the two differed, what that teaches, and what would explain it."""
