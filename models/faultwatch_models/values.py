"""The scalars that users write: names, probabilities, durations and times."""

import math
import re
import unicodedata
from datetime import UTC, datetime
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, WithJsonSchema

MAX_NAME_LENGTH = 256
DAY = 86400.0
"""In seconds."""

_SECONDS = {"y": 365 * DAY, "w": 7 * DAY, "d": DAY, "h": 3600, "m": 60, "s": 1, "ms": 0.001}
_DURATION_PART = re.compile(r"(\d+(?:\.\d+)?)\s*(ms|[ywdhms])\s*")
_DURATIONS = "write, for example, 90s, 1h30m or 7d"
# Within these, rates and their sums and products stay finite.
_SHORTEST, _LONGEST = 1e-9, 1e18
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
# What copying from a page or a chat leaves behind. The joiners stay: some scripts are spelled with them.
_LOOK_ALIKES = dict.fromkeys(
    map(ord, "\u00ad\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\ufeff"), ""
) | {
    **dict.fromkeys(range(0x2066, 0x206A), ""),
    **dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f"), " "),
}
_NUMBER_SIGNS = str.maketrans({"−": "-", "％": "%", "٪": "%", "．": ".", "٫": "."})
_NUMERIC = (float, int, str)
_YEAR_3000 = 32_503_680_000
_KEY_SETS: dict[frozenset[str], set[str]] = {}


class Record(BaseModel):
    """Input that has been parsed: frozen, and with no key that we do not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", serialize_by_alias=True, defer_build=True)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        # A service unpickles a record for each event and gate, and this set would be a fifth of each.
        given = state["__pydantic_fields_set__"]
        super().__setstate__(
            state | {"__pydantic_fields_set__": _KEY_SETS.setdefault(frozenset(given), given)}
        )


def tidy(text: str) -> str:
    """Trim text, compose its accents and drop what cannot be seen, so that what looks alike is alike."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.translate(_LOOK_ALIKES).strip())


def parse_name(text: str) -> str:
    name = tidy(text)
    if not name:
        raise ValueError("a name cannot be empty")
    if len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"a name has at most {MAX_NAME_LENGTH} characters, and this has {len(name)}")
    if _UNPRINTABLE.search(name):
        raise ValueError(f"the name {name!r} holds a control character")
    return name


def _tidy_number(value: object) -> object:
    return tidy(value).translate(_NUMBER_SIGNS) if isinstance(value, str) and not value.isascii() else value


def _shown(value: object) -> str:
    text = "a mapping" if isinstance(value, dict) else "a list" if isinstance(value, list) else repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def _number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, _NUMERIC):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def parse_probability(value: object) -> float:
    """Read `0.001`, `1e-3` or `0.1%`."""
    value = _tidy_number(value)
    number = _number(value)
    if isinstance(value, str) and value.strip().endswith("%"):
        try:
            number = _number(float(Decimal(value.strip()[:-1]).scaleb(-2)))
        except (ArithmeticError, InvalidOperation, ValueError):
            number = None
    if number is None:
        hint = (
            "use a decimal point, as in" if isinstance(value, str) and "," in value else "write, for example,"
        )
        raise ValueError(f"{_shown(value)} is not a probability; {hint} 0.001 or 99.9%")
    if not 0 <= number <= 1:
        hint = f"; for a percentage, write {value}%" if 1 < number <= 100 and "%" not in str(value) else ""
        raise ValueError(f"a probability lies between 0 and 1, and {value} does not{hint}")
    return number


@lru_cache(maxsize=256)
def complement(probability: float) -> float:
    """1 − p in decimal, so that an availability of 99.99% gives exactly 1e-4."""
    return float(1 - Decimal(repr(probability)))


def parse_duration(value: object) -> float:
    """Read `90s`, `1h30m`, `7d` or a number, as seconds."""
    value = _tidy_number(value)
    seconds = _number(value)
    if seconds is None and isinstance(value, str):
        text = value.strip()
        if 0 < len(text) < 64 and not _DURATION_PART.sub("", text):
            seconds = sum(float(count) * _SECONDS[unit] for count, unit in _DURATION_PART.findall(text))
    if seconds is None or seconds < 0:
        hint = "use a decimal point, as in 1.5h" if isinstance(value, str) and "," in value else _DURATIONS
        raise ValueError(f"{_shown(value)} is not a duration; {hint}")
    if seconds and not _SHORTEST <= seconds <= _LONGEST:
        raise ValueError(f"{_shown(value)} is not between a nanosecond and 1e18 seconds; {_DURATIONS}")
    return seconds


def format_duration(seconds: float) -> str:
    """Write seconds in Prometheus's style, to the millisecond."""
    rest, text = round(seconds * 1000), ""
    for unit in ("d", "h", "m", "s", "ms"):
        count, rest = divmod(rest, round(_SECONDS[unit] * 1000))
        text += f"{count}{unit}" if count else ""
    return text or "0s"


FRACTIONAL_CLOCK = re.compile(r"\d{4}-?\d\d-?\d\d[Tt ]\d\d?(?::?\d\d)?[.,]\d")
"""As in 10.5 or 10:30.5, which `fromisoformat` takes for a fraction of a second."""


def parse_time(value: object) -> float:
    """Read RFC 3339 or Unix seconds, as Unix seconds."""
    seconds = _number(value)
    if seconds is None:
        try:
            moment = datetime.fromisoformat(str(value).strip().upper())
        except ValueError:
            raise ValueError(
                f"{value!r} is not a time; write Unix seconds or, for example, 2030-01-31T22:00:00Z"
            ) from None
        if moment.microsecond and FRACTIONAL_CLOCK.search(str(value)):
            raise ValueError(f"{value!r} has a fraction of an hour or minute; write the time as 22:30:00")
        if moment.tzinfo is None:
            raise ValueError(f"{value!r} has no time zone; end it with Z or an offset such as +01:00")
        seconds = moment.timestamp()
    if not 0 <= seconds < _YEAR_3000:
        raise ValueError(f"{value!r} is not between the years 1970 and 3000; Unix time is in seconds")
    return seconds


def format_time(seconds: float) -> str:
    """Write Unix seconds as RFC 3339, in UTC."""
    return datetime.fromtimestamp(seconds, UTC).isoformat().replace("+00:00", "Z")


def finite(number: float) -> float | None:
    """JSON has no infinity: an unbounded figure is null."""
    return float(number) if math.isfinite(number) else None


def _positive(seconds: float) -> float:
    if seconds <= 0:
        raise ValueError("must be longer than zero")
    return seconds


def _number_or_text(description: str) -> WithJsonSchema:
    return WithJsonSchema({"type": ["number", "string"], "description": description})


Name = Annotated[str, AfterValidator(parse_name)]
Probability = Annotated[float, BeforeValidator(parse_probability), _number_or_text("0.001 or 0.1%")]
Duration = Annotated[float, BeforeValidator(parse_duration), _number_or_text("90s, 1h30m, 7d or seconds")]
PositiveDuration = Annotated[Duration, AfterValidator(_positive)]
Time = Annotated[float, BeforeValidator(parse_time), _number_or_text("RFC 3339 or Unix seconds")]
