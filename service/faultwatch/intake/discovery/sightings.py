"""A source's last inventory and its warnings. They are stored as cursors, so every replica has them."""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pydantic import TypeAdapter

from faultwatch.store import keys
from faultwatch.store.log import Field
from faultwatch_models.inventory import Inventory


class Sighting(NamedTuple):
    """An inventory, with when it was found and how long its statuses last."""

    inventory: Inventory
    time: float
    """When the source last answered."""
    ttl: float
    forget_after: float | None


_ADAPTER = TypeAdapter(Sighting)


def inventory_key(source: str) -> str:
    return f"inventory\n{source}"


def stored_sighting(cursors: Mapping[str, str], source: str) -> Sighting | None:
    text = cursors.get(inventory_key(source))
    return _ADAPTER.validate_json(text) if text else None


def sighting_field(source: str, sighting: Sighting | None) -> Field:
    text = _ADAPTER.dump_json(sighting, exclude_defaults=True).decode() if sighting else ""
    return Field(keys.CURSORS, inventory_key(source), text)


def stored_warnings(cursors: Mapping[str, str], source: str) -> list[str]:
    return list(json.loads(cursors.get(f"warnings\n{source}", "[]")))


def warnings_field(source: str, warnings: Sequence[str]) -> Field:
    return Field(keys.CURSORS, f"warnings\n{source}", json.dumps(warnings) if warnings else "")
