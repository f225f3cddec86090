"""Cuts imported history into entries of the change log that are each quick to apply."""

from collections.abc import Iterator, Mapping

from faultwatch_collectors import Observation, Status
from faultwatch_models import InputError, Problem
from faultwatch_models.status.imported import ImportedHistory, ImportedOutage
from faultwatch_models.status.reports import MAX_AHEAD
from faultwatch_models.values import format_time

IMPORT_SOURCE = "import"
_STILL_OPEN = "imported with no end; if it is over, import the row again with its end"

ROWS_AN_ENTRY = 2000
# A component costs a replica about as much as this many rows.
_ROWS_A_COMPONENT = 10


def check_is_past(records: Mapping[str, ImportedHistory], now: float) -> None:
    for component, record in records.items():
        times = [*(end for _, end in record.observed[-1:]), *(row.end or row.start for row in record.outages)]
        if (latest := max(times, default=0)) > now + MAX_AHEAD:
            message = f"{format_time(latest)} is in the future, and this is history"
            raise InputError(Problem(message, ("components", component)))


def batches(records: Mapping[str, ImportedHistory]) -> Iterator[dict[str, ImportedHistory]]:
    batch: dict[str, ImportedHistory] = {}
    rows = 0
    for component, record in records.items():
        for piece in record.pieces(ROWS_AN_ENTRY):
            if component in batch or rows >= ROWS_AN_ENTRY:
                yield batch
                batch, rows = {}, 0
            batch[component] = piece
            rows += len(piece.observed) + len(piece.outages) + _ROWS_A_COMPONENT
    yield batch


def open_outages(component: str, known: ImportedHistory, record: ImportedHistory) -> Iterator[Observation]:
    """Observations for the imported outages that have opened or closed, since an open one is live status."""
    for row in record.outages:
        before = known.version_of(row)
        if (before is None) if row.end is None else (before is not None and before.end is None):
            yield _observation(component, row)


def _observation(component: str, row: ImportedOutage) -> Observation:
    return Observation(
        component=component,
        status=Status(row.kind),
        time=row.start,
        until=None if row.end is None else max(row.end, row.start + 1e-3),
        # The higher seq puts the closed report in the place of the open one.
        seq=0 if row.end is None else 1,
        detail=_STILL_OPEN if row.end is None else None,
        source=f"{IMPORT_SOURCE}/{format_time(row.start)}",
    )
