"""From a history file to a record for each component."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import inf, isclose
from typing import TypeVar

from faultwatch_models.errors import InputError, Problem
from faultwatch_models.formats.outages.columns import ColumnOptions
from faultwatch_models.formats.outages.durations import read_duration
from faultwatch_models.formats.outages.events import Event, Period, pair_events
from faultwatch_models.formats.outages.extraction import extract
from faultwatch_models.formats.outages.kinds import EVENT_WORDS, OUTAGE_WORDS, KindReader, State
from faultwatch_models.formats.outages.names import NameReader
from faultwatch_models.formats.outages.rows import RawFile, RawRow
from faultwatch_models.formats.outages.tables import decode_text
from faultwatch_models.formats.outages.times import ParseOptions, TimeReader
from faultwatch_models.status.imported import ImportedHistory, ImportedOutage
from faultwatch_models.status.periods import Interval, Periods
from faultwatch_models.values import DAY, format_time

T = TypeVar("T")

_MAX_PROBLEMS = 10
_CLOCK_SKEW = 300.0
_LONGEST_OUTAGE = 30 * 365 * DAY


@dataclass(frozen=True)
class OutageFile:
    components: dict[str, ImportedHistory]
    start: float
    end: float
    """The period in which every component was observed, unless the file says that it was not."""
    rows: int
    notes: tuple[str, ...]
    """What was assumed or left out, for the user to check."""
    layout: str = "plain"


def read_outages(
    content: bytes,
    file: str,
    *,
    components: Collection[str] = (),
    start: str | None = None,
    end: str | None = None,
    spelling: ParseOptions | None = None,
    now: float = inf,
    columns: ColumnOptions | None = None,
) -> OutageFile:
    """Read a history. `components` adds those that never failed; `start` and `end` bound what was observed.

    They default to the file's first and last times. A time later than `now` is refused.
    """
    spelling, columns = spelling or ParseOptions(), columns or ColumnOptions()
    text, code_page = decode_text(content, file, spelling.encoding)
    raw = extract(text, file, columns)
    parser = _RowParser(raw, spelling, columns, now)
    periods = parser.periods()
    if not periods and raw.table.places and not parser.times_seen:
        reasons = "; ".join(parser.notes())
        raise InputError(Problem(f"has no row that can be used: {reasons}", file=file))
    first, last = _observed(parser.times_seen, start, end, spelling, now)
    outages: dict[str, list[ImportedOutage]] = {name: [] for name in (*components, *parser.components)}
    gaps: dict[str, list[Interval]] = {}
    outside = 0
    for name, begun, ended, state in periods:
        if state == "unknown":
            gaps.setdefault(name, []).append((begun, inf if ended is None else ended))
        elif state == "up" or state == "ignore":
            continue
        elif begun > last or (ended is not None and ended < first):
            outside += 1
        else:
            outages[name].append(ImportedOutage(begun, ended, state))
    if not outages:
        raise InputError(Problem("has no rows, and --components names none", file=file))
    notes = parser.notes()
    if code_page and (accented := [name for name in outages if not name.isascii()]):
        notes.append(
            f"read as Windows-1252, with the name {accented[0]!r}; if that is wrong, give --encoding"
        )
    if outside:
        notes.append(f"{outside} rows lie outside --from and --to, and were left out")
    if components and (extra := sorted(outages.keys() - set(components))):
        notes.append(f"{len(extra)} components have rows but are not in --components, such as {extra[0]!r}")
    whole = ((first, last),)
    records = {
        name: ImportedHistory(
            observed=tuple(Periods(whole) - Periods(gaps[name])) if name in gaps else whole,
            outages=tuple(own),
        )
        for name, own in outages.items()
    }
    rows = sum(map(len, outages.values()))
    return OutageFile(records, first, last, rows, tuple(notes), raw.match.layout.name)


class _RowParser:
    """Parses the text of each row, and reports the rows that are wrong together."""

    def __init__(self, raw: RawFile, spelling: ParseOptions, columns: ColumnOptions, now: float) -> None:
        self._raw, self._now = raw, now
        layout = raw.match.layout
        self._times = TimeReader(spelling, (cell for row in raw.rows for cell in (row.start, row.end)))
        # --column kind may name a column of an export that has other words than its own.
        usual = EVENT_WORDS if raw.match.is_log else OUTAGE_WORDS
        is_other = "kind" in columns.headers
        self._kinds = KindReader({**usual, **layout.kinds} if is_other else layout.kinds, columns.kinds)
        found = {name for row in raw.rows for name in row.components}
        self._names = NameReader(found, columns.names, is_export=bool(layout.marks))
        self._notes = list(raw.notes)
        self._field = ""
        self._contradicted: list[RawRow] = []
        self.components: dict[str, None] = {}
        """In order, with those whose rows are no outages: they were observed all the same."""
        self.times_seen: list[float] = []

    def periods(self) -> list[Period]:
        if not self._raw.match.is_log:
            return self._each_row(self._periods)
        try:
            periods = pair_events(self._each_row(self._events), self._notes)
        except ValueError as error:
            raise InputError(Problem(str(error), file=self._raw.table.file)) from None
        self.times_seen += [period.end for period in periods if period.end is not None]
        return periods

    def notes(self) -> list[str]:
        notes = [*self._notes, *self._kinds.notes(every_word=bool(self._raw.match.layout.marks))]
        if self._times.repeated_hour:
            notes.append(
                "some times fall in the hour that daylight saving repeats; the earlier was taken, "
                "unless that ran backwards or the row's duration says otherwise"
            )
        if date := self._times.bare_date:
            notes.append(f"a date with no time, such as {date!r}, was read as the midnight that begins it")
        if rows := self._contradicted:
            notes.append(
                f"{len(rows)} rows have a duration that disagrees with their start and end, which were used, "
                f"such as the row from {rows[0].start!r}"
            )
        return notes + self._names.notes()

    def _each_row(self, parse: Callable[[RawRow, list[str], State], list[T]]) -> list[T]:
        parsed: list[T] = []
        problems: list[Problem] = []
        asked_for: set[str] = set()
        for row in self._raw.rows:
            state = None
            try:
                self._field = "component"
                names = [self._names.read(name) for name in row.components]
                for name in names:
                    self.components[name] = None
                self._field = "kind"
                state = self._kinds.read(row.kind)
                parsed += parse(row, names, state)
            except ValueError as error:
                if state == "ignore":
                    continue
                # One option settles every row, so it is asked for once.
                asked = set(re.findall(r"give .*?(--[a-z-]+)", str(error))) or {str(error)}
                if not asked & asked_for:
                    problems.append(self._raw.table.problem(row.number, str(error), self._field))
                asked_for |= asked
                if len(problems) == _MAX_PROBLEMS:
                    break
        if problems:
            raise InputError(*problems)
        return parsed

    def _periods(self, row: RawRow, names: list[str], state: State) -> list[Period]:
        self._field = "start"
        start, end = _require_past(self._times.read(row.start), self._now), None
        if row.end:
            self._field = "end"
            end = _require_past(self._times.read(row.end, not_before=start), self._now)
            if end < start:
                raise ValueError(f"{row.end!r} is before the start, {row.start!r}")
            if row.stated_seconds is not None:
                start, end = self._checked_by_duration(row, start, end, row.stated_seconds)
        elif row.duration:
            end = _require_past(start + self._duration(row), self._now)
        self.times_seen += (start,) if end is None else (start, end)
        return [Period(name, start, end, state) for name in names]

    def _checked_by_duration(self, row: RawRow, start: float, end: float, seconds: float) -> Interval:
        """Of the readings that a repeated hour allows, the earliest that has the stated length."""
        starts, ends = [start], [end]
        if self._times.repeated_hour:
            starts.append(self._times.read(row.start, not_before=inf))
            ends.append(self._times.read(row.end, not_before=inf))
        for first, last in product(starts, ends):
            # Durations are rounded, and long ones more coarsely.
            if first <= last and isclose(last - first, seconds, rel_tol=0.02, abs_tol=60):
                return first, last
        self._contradicted.append(row)
        return start, end

    def _events(self, row: RawRow, names: list[str], state: State) -> list[Event]:
        self._field = "time"
        time = _require_past(self._times.read(row.start), self._now)
        late = self._times.read(row.start, not_before=inf) if self._times.repeated_hour else time
        duration = self._duration(row) if row.duration and state not in ("up", "unknown") else None
        self.times_seen.append(time)
        return [Event(name, time, late, state, duration) for name in names]

    def _duration(self, row: RawRow) -> float:
        self._field = "duration"
        seconds = read_duration(row.duration, self._raw.duration_unit)
        if seconds > _LONGEST_OUTAGE:
            raise ValueError(f"{row.duration!r} is over 30 years; if the unit is wrong, give --duration-unit")
        return seconds


def _require_past(time: float, now: float) -> float:
    if time > now + _CLOCK_SKEW:
        raise ValueError(f"{format_time(time)} is in the future, and only the past can be imported")
    return time


def _observed(
    times: Sequence[float], start: str | None, end: str | None, spelling: ParseOptions, now: float
) -> tuple[float, float]:
    typed = spelling.for_flags()
    if spelling.time_origin is not None:
        typed = replace(typed, time_origin=spelling.time_origin, time_unit=spelling.time_unit)
    reader = TimeReader(typed, ())
    edges = []
    for option, text, edge in (("--from", start, min), ("--to", end, max)):
        try:
            edges.append(edge(times) if text is None else _require_past(reader.read(text.strip()), now))
        except ValueError as error:
            raise InputError(
                f"{option}: {'is needed, as the file has no rows' if text is None else error}"
            ) from None
    first, last = edges
    if last < first or (last == first and start and end):
        raise InputError(
            f"--to must be after --from, but they are {format_time(last)} and {format_time(first)}"
        )
    return first, last
