"""The downs, models, windows and permits of a state, and which of them another state lacks."""

from collections.abc import Mapping
from zlib import crc32

from typing_extensions import TypedDict

from faultwatch.live.state.ledger import Ledger
from faultwatch.store.changes import StoredModel
from faultwatch.store.memories import Holdings
from faultwatch_models import Status


class LostPermitJson(TypedDict):
    id: str
    holder: str
    components: list[str]


class DiscardedJson(TypedDict):
    downs: list[str]
    """Components that a source had down, and that none has down afterwards."""
    models: list[str]
    """Those that are gone, or are of another version."""
    windows: list[str]
    """Components that lose an open or coming window."""
    permits: list[LostPermitJson]
    """Those that were open or awaited a component, and are gone or end earlier."""


def holdings_of(ledger: Ledger, models: Mapping[str, StoredModel], now: float) -> Holdings:
    logs = [(name, log) for name, each in ledger.timelines.items() for log in each.sources.values()]
    return Holdings(
        sorted({name for name, log in logs if log.status_at(now).status is Status.DOWN}),
        [(name, crc32(model.document.encode())) for name, model in models.items()],
        [(name, end) for name, log in logs for _, end, _ in log.windows(now)],
        [(each.id, each.end, each.holder, each.components) for each in ledger.permits.active.values()],
    )


def discarded(before: Holdings, after: Holdings, now: float) -> DiscardedJson:
    ends = {permit_id: end for permit_id, end, _, _ in after.permits}
    return {
        "downs": sorted(set(before.downs) - set(after.downs)),
        "models": sorted(name for name, _ in set(before.models) - set(after.models)),
        "windows": sorted({name for name, end in set(before.windows) - set(after.windows) if end > now}),
        "permits": [
            {"id": permit_id, "holder": holder, "components": list(components)}
            for permit_id, end, holder, components in before.permits
            if ends.get(permit_id, 0.0) < end
        ],
    }
