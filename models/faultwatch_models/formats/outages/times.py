"""Times as spreadsheets and other monitors write them. What is ambiguous is refused, never guessed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cached_property
from zoneinfo import ZoneInfo, available_timezones

from dateutil import parser

from faultwatch_models.errors import InputError, unknown
from faultwatch_models.values import parse_time

DATE_ORDERS = ("dmy", "mdy", "ymd")
TIME_UNITS = ("s", "ms", "days")

_LONGEST = 80
_NUMBER = re.compile(r"\d+([.,]\d*)?")
_ROUNDED = re.compile(r"\d([.,]\d{1,7})?e\+?\d+", re.IGNORECASE)
_SHORT_DATE = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)\.?")
_MONTH_NAME = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_UTC_NAME = re.compile(r"(?:UTC|GMT) ?(?=[+-]\d)|(?<=[+-]\d{4}) [A-Z]{3,5}$")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
# As spreadsheet days these are the years 1970 to 2119; as Unix seconds, one day of 1970.
_SPREADSHEET_DAYS = (25_569, 80_000)
_MILLISECONDS_FROM = 1e11


@dataclass(frozen=True)
class ParseOptions:
    """Options for what a file leaves ambiguous: its encoding, time zone, date order and time unit."""

    encoding: str | None = None
    timezone: str | None = None
    date_order: str | None = None
    time_unit: str | None = None

    def __post_init__(self) -> None:
        for option, value, valid in (
            ("date-order", self.date_order, DATE_ORDERS),
            ("time-unit", self.time_unit, TIME_UNITS),
        ):
            if value is not None and value not in valid:
                raise InputError(f"--{option}: {value!r} is not one of {', '.join(valid)}")

    @cached_property
    def zone(self) -> tzinfo | None:
        if self.timezone is None:
            return None
        try:
            return UTC if self.timezone.upper() in ("UTC", "Z") else ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            raise InputError(f"--timezone: {unknown('zone', self.timezone, available_timezones())}") from None


class TimeReader:
    """Reads the times of one file. Any date that can be read only one way settles the order of the rest."""

    def __init__(self, spelling: ParseOptions, cells: Iterable[str]) -> None:
        self._zone, self._unit = spelling.zone, spelling.time_unit
        self._order = spelling.date_order or _infer_date_order(cells)
        self.repeated_hour = False
        """Whether some time fell in the hour that the end of daylight saving repeats."""

    def read(self, text: str, not_before: float = 0.0) -> float:
        """Unix seconds. In a repeated hour, the first reading that is not before `not_before`."""
        if len(text) > _LONGEST:
            raise ValueError(f"{text[:_LONGEST]!r}... is not a time")
        if _ROUNDED.fullmatch(text):
            raise ValueError(f"{text!r} was rounded by a spreadsheet; format the column as whole numbers")
        moment = self._number(text) if _NUMBER.fullmatch(text) else self._date(text)
        if isinstance(moment, float):
            return parse_time(moment)
        if not 1970 <= moment.year < 3000:
            raise ValueError(f"{text!r} is not between the years 1970 and 3000")
        if moment.tzinfo is not None:
            return parse_time(moment.timestamp())
        if self._zone is None:
            raise ValueError(f"{text!r} has no time zone; give one, as in --timezone UTC or Europe/Berlin")
        first, second = (moment.replace(tzinfo=self._zone, fold=fold).timestamp() for fold in (0, 1))
        if second < first:
            raise ValueError(f"{text!r} was skipped by daylight saving in {self._zone}; check --timezone")
        self.repeated_hour |= first != second
        return parse_time(first if first >= not_before else second)

    def _number(self, text: str) -> float | datetime:
        number, unit = float(text.replace(",", ".")), self._unit
        if unit is None and re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?", text):
            return self._date(text)
        if unit is None and _SPREADSHEET_DAYS[0] <= number < _SPREADSHEET_DAYS[1]:
            raise ValueError(
                f"{text!r} may be a spreadsheet's day number or Unix seconds; give --time-unit days or s"
            )
        if unit == "days":
            return _SPREADSHEET_EPOCH + timedelta(seconds=round(min(number, 1e6) * 86400))
        return number / 1000 if unit == "ms" or (unit is None and number >= _MILLISECONDS_FROM) else number

    def _date(self, text: str) -> datetime:
        spelled = " ".join(text.split())
        if short := _SHORT_DATE.match(spelled):
            spelled = self._year_first(short, text) + spelled[short.end() :]
        try:
            return datetime.fromisoformat(spelled.upper())
        except ValueError:
            pass
        if not (spelled[:4].isdigit() or _MONTH_NAME.search(spelled)):
            raise _not_a_time(text)
        # dateutil reads GMT+2 as POSIX does, two hours west; people mean east.
        spelled = _UTC_NAME.sub("", spelled)
        try:
            # What the text leaves out comes from the default, so two defaults show it up.
            one, other = (
                parser.parse(spelled, default=datetime(n + 2000, n, n), tzinfos=_named_zone)  # noqa: DTZ001
                for n in (1, 3)
            )
        except _UnknownZone as error:
            raise ValueError(
                f"{text!r}: {error} names several zones; write an offset, or remove it and give --timezone"
            ) from None
        except (ValueError, ArithmeticError):
            raise _not_a_time(text) from None
        if one != other:
            raise ValueError(f"{text!r} lacks a year, month or day")
        return one

    def _year_first(self, date: re.Match[str], text: str) -> str:
        first, second, last = int(date[1]), int(date[3]), int(date[4])
        any_order = date[2] == "-" and len(date[4]) == 2
        order = self._order or ("dmy" if date[2] == "." or (first == second and not any_order) else None)
        if order is None:
            orders = "dmy, mdy or ymd" if any_order else "dmy or mdy"
            raise ValueError(f"{text!r} may have the day or the month first; give --date-order {orders}")
        day, month, year = {"dmy": (first, second, last), "mdy": (second, first, last)}.get(
            order, (last, second, first)
        )
        if month > 12 or day > 31:
            raise ValueError(f"{text!r} is no date in the order {order}; check it, or give --date-order")
        return f"{year if year >= 100 else 1970 + (year - 70) % 100:04}-{month:02}-{day:02}"


class _UnknownZone(Exception):
    pass


def _named_zone(name: str | None, offset: int | None) -> int | None:
    if offset is None and name is not None:
        raise _UnknownZone(name)
    return offset


def _not_a_time(text: str) -> ValueError:
    return ValueError(f"{text!r} is not a time; write, for example, 2030-01-31T22:00:00Z")


def _infer_date_order(cells: Iterable[str]) -> str | None:
    for cell in cells:
        # 24-04-13 may also have the year first, so it shows nothing.
        if (date := _SHORT_DATE.match(cell)) and (date[2] != "-" or len(date[4]) == 4):
            first, second = int(date[1]), int(date[3])
            if max(first, second) > 12:
                return "dmy" if first > 12 else "mdy"
    return None
