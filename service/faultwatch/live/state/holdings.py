"""The downs, models and windows of a state, and which of them another state lacks."""

from collections.abc import Mapping
from zlib import crc32

from typing_extensions import TypedDict

from faultwatch.live.state.ledger import Ledger
from faultwatch.store.changes import StoredModel
from faultwatch.store.memories import Holdings
from faultwatch_models import Status


class DiscardedJson(TypedDict):
    downs: list[str]
    """Components that a source had down, and that none has down afterwards."""
    models: list[str]
    """Those that are gone, or are of another version."""
    windows: list[str]
    """Components that lose an open or coming window."""


def holdings_of(ledger: Ledger, models: Mapping[str, StoredModel], now: float) -> Holdings:
    logs = [(name, log) for name, each in ledger.timelines.items() for log in each.sources.values()]
    return Holdings(
        sorted({name for name, log in logs if log.status_at(now).status is Status.DOWN}),
        [(name, crc32(model.document.encode())) for name, model in models.items()],
        [(name, end) for name, log in logs for _, end, _ in log.windows(now)],
    )


def discarded(before: Holdings, after: Holdings, now: float) -> DiscardedJson:
    return {
        "downs": sorted(set(before.downs) - set(after.downs)),
        "models": sorted(name for name, _ in set(before.models) - set(after.models)),
        "windows": sorted({name for name, end in set(before.windows) - set(after.windows) if end > now}),
    }
