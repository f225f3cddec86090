"""The permits on record."""

from pydantic_core import from_json, to_json

from faultwatch.store.changes import Permit, Permitted

PERMIT_KEY_PREFIX = "\t"
"""Begins a permit's key in the checkpoint. No component's name can."""

SOURCE_PREFIX = "permit:"
"""With a permit's id, the source of its window."""


class Permits:
    """Applying a run of changes again gives the same result, so a checkpoint may hold unsettled ones."""

    def __init__(self) -> None:
        self.active: dict[str, Permit] = {}
        """By id, those that are open, or whose components may still be awaited."""
        self.finished: dict[str, Permit] = {}

    def get(self, permit_id: str) -> Permit | None:
        return self.active.get(permit_id) or self.finished.get(permit_id)

    def held_by(self, holder: str, now: float) -> Permit | None:
        """A holder has at most one open permit."""
        return next((p for p in self.active.values() if p.holder == holder and p.is_open(now)), None)

    def apply(self, change: Permitted) -> list[str]:
        """Returns the keys of the permits that changed."""
        for permit_id, row in change.permits.items():
            self.active.pop(permit_id, None)
            self.finished.pop(permit_id, None)
            if row:
                self._add(Permit(*row))
        return [PERMIT_KEY_PREFIX + permit_id for permit_id in change.permits]

    def checkpoint_keys(self) -> list[str]:
        return [PERMIT_KEY_PREFIX + permit_id for permit_id in (*self.active, *self.finished)]

    def dump(self, key: str) -> bytes:
        permit = self.get(key.removeprefix(PERMIT_KEY_PREFIX))
        return to_json(permit) if permit else b""

    def load(self, text: str) -> None:
        self._add(Permit(*from_json(text)))

    def _add(self, permit: Permit) -> None:
        (self.finished if permit.finished else self.active)[permit.id] = permit
