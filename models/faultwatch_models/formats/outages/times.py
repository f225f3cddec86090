"""Times as spreadsheets and other monitors write them. What is ambiguous is refused, never guessed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import cached_property
from zoneinfo import ZoneInfo, available_timezones

from dateutil import parser

from faultwatch_models.errors import InputError, unknown
from faultwatch_models.values import FRACTIONAL_CLOCK, format_time, parse_time

DATE_ORDERS = ("dmy", "mdy", "ymd")
_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
TIME_UNITS = (*_PER_SECOND, "days")

_LONGEST = 80
_NUMBER = re.compile(r"\d+([.,]\d*)?")
_ROUNDED = re.compile(r"\d([.,]\d{1,7})?e\+?\d+", re.IGNORECASE)
_SHORT_DATE = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)\.?")
_MONTH_NAME = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_UTC_NAME = re.compile(r"(?:UTC|GMT) ?(?=[+-]\d)|(?<=[+-]\d{4}) [A-Z]{3,5}$")
_DOTTED_CLOCK = re.compile(r"(\d{4}[^:]*? \d\d?)((?:\.\d\d){1,2})(?![\d.:])")
# The parsers would take the offset of 2030-01-31+02:00 for a clock, and the minutes of 10-05 for an offset.
_CLOCK_OR_OFFSET = re.compile(r"\d{4}-\d\d-\d\d(?:\+|[Tt_ ]\d\d?-)\d")
_NAME_AND_OFFSET = re.compile(r":\d\d[\d., ]*(?:[AaPp][Mm] )?[A-Z]{3,5}[+-]\d")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
# As spreadsheet days these are the years 1970 to 2119; as Unix seconds, one day of 1970.
_SPREADSHEET_DAYS = (25_569, 80_000)
_MILLISECONDS_FROM = 1e11
_TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d(:\d\d)?(\s?[AP]M)?", re.IGNORECASE)
_HAS_CLOCK = re.compile(r":|\dT\d|\d ?AM|\d{12}", re.IGNORECASE)
# A date of 1970 is a zero that stood for "none". A number of the 1970s is an offset, or in another unit.
_YEAR_1971, _YEAR_1980, _YEAR_2100 = 31_536_000, 315_532_800, 4_102_444_800


@dataclass(frozen=True)
class ParseOptions:
    """Options for what a file leaves ambiguous: its encoding, time zone, date order and time unit."""

    encoding: str | None = None
    timezone: str | None = None
    date_order: str | None = None
    time_unit: str | None = None
    time_origin: str | None = None
    """The time from which numbers count, if they are offsets."""
    today: str | None = None
    """The date of times that give only the time of day."""

    def __post_init__(self) -> None:
        for option, value, valid in (
            ("date-order", self.date_order, DATE_ORDERS),
            ("time-unit", self.time_unit, TIME_UNITS),
        ):
            if value is not None and value not in valid:
                raise InputError(f"--{option}: {value!r} is not one of {', '.join(valid)}")

    def for_flags(self) -> "ParseOptions":
        """Whoever types a date on the command line knows that it is UTC unless --timezone says otherwise."""
        return ParseOptions(timezone=self.timezone or "UTC", date_order=self.date_order)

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
        self.bare_date: str | None = None
        """The first date that had no time of day."""
        self._today: str | None = None
        self._origin: float | None = None
        try:
            flag = "--today"
            if spelling.today is not None:
                self._today = date.fromisoformat(spelling.today).isoformat()
            flag = "--time-origin"
            if spelling.time_origin is not None:
                self._origin = TimeReader(spelling.for_flags(), ())._seconds(
                    spelling.time_origin.strip(), 0.0
                )
        except ValueError:
            raise InputError(f"{flag}: expected a date, such as 2030-01-31") from None

    def read(self, text: str, not_before: float = 0.0) -> float:
        """Unix seconds. In a repeated hour, the first reading that is not before `not_before`."""
        time = self._seconds(text, not_before)
        if not _YEAR_1980 <= time < _YEAR_2100:
            self._refuse_implausible(text, time)
        return time

    def _refuse_implausible(self, text: str, time: float) -> None:
        if time < _YEAR_2100 and self._origin is not None and time >= self._origin:
            return
        if _NUMBER.fullmatch(text):
            raise _implausible_number(text, f"in {format_time(time)[:4]}")
        if not _YEAR_1971 <= time < _YEAR_2100:
            raise ValueError(f"{text!r} is not a plausible date; if it stands for no end, leave it empty")

    def _seconds(self, text: str, not_before: float) -> float:
        if len(text) > _LONGEST:
            raise ValueError(f"{text[:_LONGEST]!r}... is not a time")
        if _ROUNDED.fullmatch(text):
            raise ValueError(f"{text!r} was rounded by a spreadsheet; format the column as whole numbers")
        moment = self._number(text) if _NUMBER.fullmatch(text) else self._date(text)
        if isinstance(moment, float):
            if moment >= _YEAR_2100:
                raise _implausible_number(text, "after 2100")
            return parse_time(moment)
        if not 1970 <= moment.year < 3000:
            raise ValueError(f"{text!r} is not between the years 1970 and 3000")
        if self.bare_date is None and not (moment.hour or moment.minute or _HAS_CLOCK.search(text)):
            self.bare_date = text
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
        if self._origin is not None:
            if unit is None:
                raise ValueError(f"{text!r} is an offset with no unit; give --time-unit s, ms or days")
            return self._origin + (number * 86400 if unit == "days" else number / _PER_SECOND[unit])
        if unit is None and re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?", text):
            return self._date(text)
        if unit is None and _SPREADSHEET_DAYS[0] <= number < _SPREADSHEET_DAYS[1]:
            raise ValueError(
                f"{text!r} may be a spreadsheet's day number or Unix seconds; give --time-unit days or s"
            )
        if unit == "days":
            return _SPREADSHEET_EPOCH + timedelta(seconds=round(min(number, 1e6) * 86400))
        return number / _PER_SECOND[unit or ("ms" if number >= _MILLISECONDS_FROM else "s")]

    def _date(self, text: str) -> datetime:
        spelled = " ".join(text.split())
        if _TIME_OF_DAY.fullmatch(spelled):
            if self._today is None:
                raise ValueError(
                    f"{text!r} has no date; if it is of the day of the export, give --today DATE, "
                    "and if the date has its own column, join them, as in --column start=Date+Time"
                )
            spelled = f"{self._today} {spelled}"
        elif short := _SHORT_DATE.match(spelled):
            spelled = self._year_first(short, text) + spelled[short.end() :]
        if "." in spelled:
            # Finnish and Danish, among others, write 10.30 for 10:30.
            spelled = _DOTTED_CLOCK.sub(lambda found: found[1] + found[2].replace(".", ":"), spelled)
        if FRACTIONAL_CLOCK.match(spelled) or _CLOCK_OR_OFFSET.match(spelled):
            raise _not_a_time(text)
        try:
            return datetime.fromisoformat(spelled.upper())
        except ValueError:
            pass
        if not (spelled[:4].isdigit() or _MONTH_NAME.search(spelled)):
            raise _not_a_time(text)
        # dateutil reads GMT+2 as POSIX does, two hours west; people mean east.
        spelled = _UTC_NAME.sub("", spelled)
        if _NAME_AND_OFFSET.search(spelled):
            raise ValueError(f"{text!r} may be east or west of UTC; write the offset alone, as in +02:00")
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

    def _year_first(self, short: re.Match[str], text: str) -> str:
        first, second, last = int(short[1]), int(short[3]), int(short[4])
        any_order = short[2] == "-" and len(short[4]) == 2
        order = self._order or ("dmy" if short[2] == "." or (first == second and not any_order) else None)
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


def _implausible_number(text: str, when: str) -> ValueError:
    return ValueError(
        f"{text!r} would be {when}, which is not plausible; give --time-unit ({', '.join(TIME_UNITS)}) "
        "if the unit is wrong, and --time-origin TIME if numbers count from another time than 1970"
    )


def _not_a_time(text: str) -> ValueError:
    return ValueError(f"{text!r} is not a time; write, for example, 2030-01-31T22:00:00Z")


def _infer_date_order(cells: Iterable[str]) -> str | None:
    for cell in cells:
        # 24-04-13 may also have the year first, so it shows nothing.
        if (short := _SHORT_DATE.match(cell)) and (short[2] != "-" or len(short[4]) == 4):
            first, second = int(short[1]), int(short[3])
            if max(first, second) > 12:
                return "dmy" if first > 12 else "mdy"
    return None
