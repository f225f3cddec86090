"""Parses the timestamps of log lines."""

import re
from datetime import UTC, datetime, tzinfo

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?)"
_OFFSET = r"(?: ?(?P<offset>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)(?![\w:]))?"
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})"
_CALENDAR_TIMES = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        rf"(?P<year>\d{{4}})[-/](?P<month>\d\d)[-/](?P<day>\d\d)[T ]{_CLOCK}{_OFFSET}",
        rf"(?P<year>\d{{4}})(?P<month>\d\d)(?P<day>\d\d)T(?P<clock>\d{{6}}(?:[.,]\d+)?){_OFFSET}",
        rf"(?P<day>\d\d)/{_MONTH}/(?P<year>\d{{4}}):{_CLOCK}{_OFFSET}",
        rf"[a-z]{{3}} {_MONTH} +(?P<day>\d\d?) {_CLOCK} (?P<year>\d{{4}})",
        rf"{_MONTH} +(?P<day>\d\d?) {_CLOCK}",
    )
]
_EPOCH = re.compile(r"(\d{10})(\d{9}|\d{6}|\d{3}|)(\.\d+)?(?!\d)", re.ASCII)
# A bracket, or syslog's priority and version.
_PREFIX = re.compile(r"\s*(?:<\d{1,3}>(?:1 )?)?\[?")
# A log's clock may be ahead of ours, and its zone may be set wrong.
_MAX_AHEAD = 2 * 86400
_OUT_OF_ORDER = 300


class TimestampParser:
    """Parses one file's timestamps, in order. A missing year or zone offset is inferred from context."""

    def __init__(self, zone: tzinfo | None, modified: float, last_time: float) -> None:
        self._zone = zone
        self._modified = modified
        self.last_time = last_time
        """About the earliest time that the next line can have."""
        self.assumed_utc = False

    def parse_leading(self, line: str) -> float | None:
        """The time at the start of a line, if there is one."""
        return self._parse(_PREFIX.sub("", line, count=1), whole=False)

    def parse(self, text: str) -> float:
        time = self._parse(text.strip(), whole=True)
        if time is None:
            raise ValueError("its time is not ISO 8601, Unix time or a syslog time")
        return time

    def _parse(self, text: str, *, whole: bool) -> float | None:
        for pattern in (*_CALENDAR_TIMES, _EPOCH):
            if found := pattern.fullmatch(text) if whole else pattern.match(text):
                if pattern is _EPOCH:
                    self.last_time = float(f"{found[1]}.{found[2]}{(found[3] or '')[1:]}")
                else:
                    self.last_time = self._seconds(found.groupdict())
                return self.last_time
        return None

    def _seconds(self, parts: dict[str, str]) -> float:
        month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.index(parts["month"].lower()) + 1
        clock = ("0" if parts["clock"][1] == ":" else "") + parts["clock"]
        offset = re.sub("UTC|GMT", "Z", (parts.get("offset") or "").upper())
        # With no year, it is the latest that does not put the line after the file's last write.
        # Leap days can be eight years apart.
        this_year = datetime.fromtimestamp(self._modified, UTC).year
        years = [int(parts["year"])] if parts.get("year") else range(this_year + 1, this_year - 9, -1)
        for year in years:
            try:
                moment = datetime.fromisoformat(f"{year:04}-{month:02}-{parts['day']:0>2}T{clock}{offset}")
                seconds = moment.timestamp() if offset else self._local_seconds(moment)
            except (ValueError, OverflowError):
                continue
            if seconds >= 0 and (parts.get("year") or seconds <= self._modified + _MAX_AHEAD):
                return seconds
        raise ValueError("its time is no real date since 1970")

    def _local_seconds(self, moment: datetime) -> float:
        """When clocks go back an hour comes twice: the line is in the first, unless that has gone by."""
        self.assumed_utc |= self._zone is None
        first, second = (moment.replace(tzinfo=self._zone or UTC, fold=fold).timestamp() for fold in (0, 1))
        return second if first < min(second, self.last_time - _OUT_OF_ORDER) else first
