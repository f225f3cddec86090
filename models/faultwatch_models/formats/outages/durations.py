"""Lengths of time as other monitors write them. A number with no unit is refused, never guessed."""

import re

from faultwatch_models.values import DAY

DURATION_UNITS = ("ms", "s", "m", "h", "d")

_SECONDS = {
    word: seconds
    for seconds, words in (
        (0.001, "ms msec millis millisecond milliseconds"),
        (1.0, "s sec secs second seconds"),
        (60.0, "m min mins minute minutes"),
        (3600.0, "h hr hrs hour hours"),
        (DAY, "d day days"),
        (604800.0, "w week weeks"),
    )
    for word in words.split()
}
_LONGEST = 80
_NUMBER = r"[0-9]+(?:[.,][0-9]+)?"
_PART = re.compile(rf"({_NUMBER}) ?([A-Za-z]+)\.?,? ?(?:and )?")
_CLOCK = re.compile(r"([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?")
_ISO = re.compile(rf"P((?:{_NUMBER}[WD])*)(?:T((?:{_NUMBER}[HMS])+))?")


def unit_in(header: str) -> str | None:
    """The unit that a header such as `Duration (in mins.)` or `durationSeconds` names, if only one."""
    words = (word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", header))
    units = {_SECONDS[word]: word for word in words if word in _SECONDS}
    return units.popitem()[1] if len(units) == 1 else None


def read_duration(text: str, unit: str | None) -> float:
    """Seconds, from `2h 1m`, `0 hrs, 5 mins`, `1 day, 02:03:04`, `PT5M`, or a number of `unit`."""
    rest = " ".join(text.split())
    if len(rest) > _LONGEST:
        raise _not_a_duration(f"{rest[:_LONGEST]}...")
    if re.fullmatch(f"{_NUMBER}(?:[Ee][+-]?[0-9]{{1,2}})?", rest):
        if unit is None:
            raise ValueError(f"{text!r} has no unit; give --duration-unit ms, s, m, h or d")
        return _number(rest) * _SECONDS[unit]
    if (iso := _ISO.fullmatch(rest)) and (iso[1] or iso[2]):
        rest = f"{iso[1]}{iso[2] or ''}".lower()
    seconds, previous = 0.0, None
    while part := _PART.match(rest):
        size = _SECONDS.get(part[2].lower())
        # Zabbix writes months as M, before any days or hours.
        if part[2] == "M" and previous is None:
            raise ValueError(f"{text!r} may count months, which have no fixed length; write days, or m")
        if size is None or (previous is not None and size >= previous):
            raise _not_a_duration(text)
        seconds, previous, rest = seconds + _number(part[1]) * size, size, rest[part.end() :]
    if not rest and previous is not None:
        return seconds
    if (clock := _CLOCK.fullmatch(rest)) is None:
        raise _not_a_duration(text)
    first = 3600.0 if clock[3] else _SECONDS.get(unit or "")
    if first not in (60.0, 3600.0):
        raise ValueError(f"{text!r} may begin with hours or with minutes; give --duration-unit h or m")
    return seconds + int(clock[1]) * first + int(clock[2]) * first / 60 + float(clock[3] or 0)


def _number(text: str) -> float:
    if re.fullmatch("[1-9][0-9]{0,2},[0-9]{3}", text):
        raise ValueError(f"the comma in {text!r} may mark thousands or decimals; remove it, or write a point")
    return float(text.replace(",", "."))


def _not_a_duration(text: str) -> ValueError:
    return ValueError(f"{text!r} is not a duration; write, for example, 90s, 1h 30m or 01:30:00")
