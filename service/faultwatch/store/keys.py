"""The stored format: its version, and every key. `docs/architecture.md` describes their contents."""

FORMAT = 2

PREFIX = "faultwatch:"
META = PREFIX + "meta"
CHANGES = PREFIX + "changes"
COMPONENTS = PREFIX + "components"
MODELS = PREFIX + "models"
CURSORS = PREFIX + "cursors"
RUNS = PREFIX + "runs"
LEASES = PREFIX + "leases"
REPLICAS = PREFIX + "replicas"
FOLDERS = PREFIX + "folders"
PROBE = PREFIX + "probe"
"""Written and deleted in one step, to test the disk."""
STEPS = PREFIX + "steps:"
"""Followed by `model/tree`."""
