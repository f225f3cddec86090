"""A source's reports as a checkpoint holds them: those that are settled, or all of them."""

import zlib
from base64 import b64decode, b64encode
from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

from faultwatch.store.changes import LOGGED_FIELDS
from faultwatch_models.status.reports import Arrival, Report
from faultwatch_models.status.source_log import SourceLog, SourceState

_saved_fields = attrgetter(*LOGGED_FIELDS, "repeats")


def settled_rows(log: SourceLog, through: Arrival) -> list[Sequence[Any]]:
    return [
        (*_saved_fields(report), report.dated) if report.dated > report.time else _saved_fields(report)
        for report in log.settled(through)
    ]


def from_settled_rows(rows: Sequence[Sequence[Any]]) -> SourceLog:
    return SourceLog([_settled_report(row) for row in rows])


def _settled_report(row: Sequence[Any]) -> Report:
    if len(row) <= len(LOGGED_FIELDS) + 1:
        return Report(*row)
    return Report(*row[:-1])._replace(dated=row[-1])


def whole(log: SourceLog) -> Sequence[Any]:
    """Each report with its arrival, so that it is settled when it would have been."""
    state = log.state()
    records = b64encode(zlib.compress(state.records, 1)).decode() if state.records else ""
    runs = [(detail, len(list(run))) for detail, run in groupby(state.details)]
    return state.reports, state.dated_until, records, runs


def from_whole(saved: Sequence[Any]) -> SourceLog:
    rows, dated_until, text, runs = saved
    reports = [Report._make((*fields, tuple(arrival), dated)) for *fields, arrival, dated in rows]
    records, details = zlib.decompress(b64decode(text)) if text else b"", []
    for detail, count in runs:
        details += [detail] * count
    return SourceLog.restored(SourceState(reports, dated_until, records, details))
