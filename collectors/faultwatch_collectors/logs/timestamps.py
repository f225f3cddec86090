"""Parses the timestamps of log lines. A time is read whole, or not at all."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

from faultwatch_collectors.logs.time_formats import (
    FORMS,
    HEADERS,
    MONTHS,
    OPENING,
    REMNANT,
    STRANGE_ZONE_AND_YEAR,
    UNIX_TIME,
    UNREAD_HOURS,
    compile_format,
)
from faultwatch_collectors.zones import zone_written_as
from faultwatch_models.values import DAY

# A log's clock may be ahead of ours, and its zone may be set wrong.
_MAX_AHEAD = 2 * DAY
_OUT_OF_ORDER = 300
_LOOK_BACK = 128
_MAX_OFFSET_HOURS = 14
_WRAPPER_TIME = re.compile(r"20\d\d-\d\d-\d\dT(?!24)\d\d:\d\d:\d\d(?:\.\d{1,9})?Z", re.ASCII)
_NO_DATE = "its time is no real date since 1970"
_IN_PART = "only a part of its time can be read; set time_format"


class TimestampParser:
    """Parses one file's timestamps, in order. A missing year or zone offset is inferred from context."""

    def __init__(
        self, zone: tzinfo | None, modified: float, last_time: float, time_format: str | None = None
    ) -> None:
        self._zone = zone
        self._modified = modified
        self._this_year = datetime.fromtimestamp(modified, UTC).year
        self._forms = (*([compile_format(time_format)] if time_format else []), *FORMS, UNIX_TIME)
        self._minute: tuple[object, float] = (None, 0.0)
        self._passed: list[str] = []
        self.last_time = last_time
        """About the earliest time that the next line can have."""
        self.assumed_utc = False

    def parse_leading(self, line: str) -> float | None:
        """The time in the header of a line, if there is one."""
        if not (found := self.find_leading(line)):
            return None
        if REMNANT.match(line, found.end()) or (
            STRANGE_ZONE_AND_YEAR.match(line, found.end()) and found.groupdict().get("year", "") is None
        ):
            raise ValueError(_IN_PART)
        return self._seconds(found)

    def find_leading(self, line: str) -> re.Match[str] | None:
        # A format of the user's may start with a bracket.
        if found := self._forms[0].match(line):
            return found
        for header in (OPENING, *HEADERS):
            if before := header.match(line):
                # After a level, a long number is as likely a count as a time.
                for form in self._forms if header is OPENING else self._forms[:-1]:
                    if found := form.match(line, before.end()):
                        return found
        return None

    def parse(self, text: str, following: str = "") -> float:
        """A time that goes on into the text that follows it is read to its end."""
        whole, text = (text + following).strip(), text.strip()
        for form in self._forms:
            found = form.match(whole) if following else None
            if not found or found.end() < len(text):
                found = form.fullmatch(text)
            if found:
                if following and UNREAD_HOURS.match(whole, found.end()):
                    raise ValueError(_IN_PART)
                return self._seconds(found)
        raise ValueError("its time is in no known form; set time_format")

    def parse_wrapped(self, text: str) -> float:
        """The same as `parse`, but quicker for the form that Docker and CRI write."""
        if _WRAPPER_TIME.fullmatch(text):
            with suppress(ValueError):
                self.last_time = datetime.fromisoformat(text).timestamp()
                self._passed.clear()
                return self.last_time
        return self.parse(text)

    def pass_over(self, line: str) -> None:
        """Take note of a line that says nothing, since its time may show that the clocks have gone back."""
        if self._zone:
            self._passed.append(line)
            if len(self._passed) >= _LOOK_BACK:
                self._passed = [line]
                self._catch_up()

    def _catch_up(self) -> None:
        passed, self._passed = self._passed, []
        for line in passed:
            with suppress(ValueError):
                self.parse_leading(line)

    def _seconds(self, found: re.Match[str]) -> float:
        parts = found.groupdict()
        if epoch := parts.get("epoch"):
            self.last_time = float(f"{epoch}.{parts['subsecond']}{parts['fraction'] or ''}")
        else:
            second, fraction = int(parts.pop("second", None) or 0), parts.pop("fraction", None) or ""
            if second > 60:
                raise ValueError(_NO_DATE)
            # Lines often share their minute. Unix time has no leap second.
            start = self._minute[1] if parts == self._minute[0] else self._start_of_minute(parts)
            self.last_time = start + min(second, 59) + float(f"0.{fraction[:6]}")
        self._passed.clear()
        return self.last_time

    def _start_of_minute(self, parts: dict[str, str]) -> float:
        month = (
            int(parts["month"]) if parts["month"].isdigit() else MONTHS.index(parts["month"][:3].lower()) + 1
        )
        clock = _hour(int(parts["hour"]), parts.get("meridiem")), int(parts["minute"])
        written = parts.get("year")
        for year in self._years(written):
            try:
                moment = datetime(year, month, int(parts["day"]), *clock, tzinfo=UTC)
            except ValueError:
                continue
            try:
                seconds, repeated = self._in_zone(moment, parts.get("offset"), parts.get("zone"))
            except OverflowError:
                continue
            if seconds >= 0 and (written or seconds <= self._modified + _MAX_AHEAD):
                if repeated <= seconds:
                    self._minute = parts, seconds
                    return seconds
                # When clocks go back an hour comes twice: the line is in the first, unless that has gone by.
                self._catch_up()
                return repeated if seconds < self.last_time - _OUT_OF_ORDER else seconds
        raise ValueError(_NO_DATE)

    def _years(self, written: str | None) -> range | tuple[int]:
        if written:
            return (int(written) if len(written) > 2 else 1970 + (int(written) - 70) % 100,)
        # With no year, it is the latest that does not put the line after the file's last write.
        # Leap days can be eight years apart.
        return range(datetime.fromtimestamp(self._modified + _MAX_AHEAD, UTC).year, self._this_year - 9, -1)

    def _in_zone(self, moment: datetime, offset: str | None, name: str | None) -> tuple[float, float]:
        """The first and the last time at which the zone's clocks show what `moment` does."""
        zone = self._zone
        if offset:
            zone = _fixed_zone(offset)
        elif name:
            zone = zone_written_as(name, moment, zone)
        self.assumed_utc |= zone is None
        local = moment.replace(tzinfo=zone or UTC)
        return local.timestamp(), local.replace(fold=1).timestamp()


def _hour(hour: int, meridiem: str | None) -> int:
    if not meridiem:
        return hour
    is_afternoon = meridiem in "Pp"
    if hour > 12 and not is_afternoon:
        raise ValueError(_NO_DATE)
    return hour % 12 + (12 if is_afternoon else 0) if hour <= 12 else hour


@lru_cache(maxsize=256)
def _fixed_zone(offset: str) -> tzinfo:
    digits = offset[1:].replace(":", "")
    hours, minutes = (int(digits[:-2]), int(digits[-2:])) if len(digits) > 2 else (int(digits), 0)
    if hours > _MAX_OFFSET_HOURS or minutes >= 60:
        raise ValueError(f"{offset} is no offset of a time zone")
    length = timedelta(hours=hours, minutes=minutes)
    return timezone(-length if offset[0] == "-" else length)
