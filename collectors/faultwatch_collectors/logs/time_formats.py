"""The ways in which logs write a time, as regular expressions that share their groups' names."""

import re
from functools import cache
from typing import Annotated

from pydantic import AfterValidator

from faultwatch_collectors.zones import ABBREVIATIONS, AMBIGUOUS_ABBREVIATIONS

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_MONTH = (
    r"(?P<month>(?i:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?))\.?"
)
_WEEKDAY = r"(?i:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6})"
_DAY, _YEAR = r"(?P<day>\d\d?)", r"(?P<year>\d{4})"
_FRACTION = r"(?:(?:[.,]|:(?=\d{3}(?!\d)))(?P<fraction>\d+))?"
_CLOCK = rf"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d){_FRACTION})?"
_WORD_END = r"(?!\w|[-./][A-Za-z0-9])"
# Java writes a narrow space before AM and PM.
_SPACE = r"[ \u00a0\u202f]"
_MERIDIEM = rf"(?P<meridiem>[AaPp])(?:[Mm]|\.{_SPACE}?[Mm]\.|\.[Mm]){_WORD_END}"
# In syslog the next word is a host, which may well be called pm.
_SYSLOG_MERIDIEM = rf"(?P<meridiem>[AP])M{_WORD_END}"
_AREAS = "Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US"
_NAMES = "|".join([*ABBREVIATIONS, *AMBIGUOUS_ABBREVIATIONS, "(?i:z|utc|gmt)"])
_ZONE = (
    r"(?:(?:UTC|GMT)(?=[+-]\d)|(?=[+-]\d\d))(?P<offset>[+-](?:\d\d?:\d\d|\d{4}|\d\d?))(?!\w|:\d)"
    rf"(?: (?:{_NAMES}|[+-]\d\d(?:\d\d)?){_WORD_END}|\[[\w/+-]+\])?"
    rf"|(?P<zone>(?:{_AREAS})/[\w/+-]+|(?:{_NAMES}){_WORD_END})"
)
_OPTIONAL_MERIDIEM = rf"(?:{_SPACE}?{_MERIDIEM})?"
# Brackets also hold threads and tags, so there a name that is a word, or a short number, is no zone.
_BRACKET = (
    rf"\]?{_SPACE}?[\[(](?!(?:ART|CAT|COT|EAT|MET|PET|VET|WEST|WET|WIT|UT|[Zz])\b)"
    rf"(?=(?:{_NAMES}|(?:UTC|GMT)[+-][\d:]+|[+-]\d\d:?\d\d|(?:{_AREAS})/[\w/+-]+)[\])])"
)
_OPTIONAL_ZONE = rf"(?:(?:(?P<bracket>{_BRACKET})|{_SPACE}?)(?:{_ZONE})(?(bracket)[\])]))?"
_TIME = _CLOCK + _OPTIONAL_MERIDIEM + _OPTIONAL_ZONE
_EPOCH = r"(?P<epoch>\d{10})(?P<subsecond>\d{9}|\d{6}|\d{3}|)(?:\.(?P<fraction>\d+))?"

UNREAD_HOURS = re.compile(
    r"\+\d| ?(?:UTC|GMT)[+-]\d| [+-](?:\d\d?:\d|\d{3})| (?:nachm\.|μ\.?μ\.?|م)(?!\S)", re.ASCII
)
"""An offset that could not be read, or the PM of German, Greek or Arabic."""

REMNANT = re.compile(rf"{UNREAD_HOURS.pattern}|\d|(?<=\d)[-:.]\d", re.ASCII)
"""What follows a time that has been read only in part."""

STRANGE_ZONE_AND_YEAR = re.compile(r" [A-Z]{2,5} (?:19|20)\d\d\b", re.ASCII)

UNIX_TIME = re.compile(rf"{_EPOCH}(?![\dA-Za-z])", re.ASCII)
FORMS = tuple(
    re.compile(form, re.ASCII)
    for form in (
        # ISO 8601 and its relatives: Java's loggers, PostgreSQL, MySQL, nginx's errors, journalctl.
        rf"(?:{_WEEKDAY},? )?{_YEAR}[-/.](?P<month>\d\d?)[-/.]{_DAY}(?:[Tt_,-]|,? +|\t| - ){_TIME}",
        # syslog.
        rf"{_MONTH} +{_DAY} {_CLOCK}(?:{_SPACE}?{_SYSLOG_MERIDIEM})?{_OPTIONAL_ZONE}"
        r"(?: (?P<year>20\d\d)(?![^ :\]]))?",
        # Access logs, Tomcat, Redis and mail headers.
        rf"(?:{_WEEKDAY},? )?{_DAY}[-/ ]{_MONTH}(?:[-/ ]{_YEAR})?(?::|,? ){_TIME}",
        # ctime, date(1) and Apache's errors.
        rf"{_WEEKDAY} {_MONTH} +{_DAY} {_TIME}(?: {_YEAR})?",
        # java.util.logging, Cisco and JavaScript.
        rf"(?:{_WEEKDAY},? )?{_MONTH} +{_DAY},? {_YEAR},? {_TIME}",
        # klog and glog.
        rf"[IWEF]{_YEAR}?(?P<month>\d\d)(?P<day>\d\d) {_TIME}",
        # MySQL before 5.6.
        rf"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d) +(?=\d\d?:\d\d:\d\d ){_TIME}",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)[Tt](?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)"
        rf"{_FRACTION}{_OPTIONAL_ZONE}",
    )
)

_LEVEL = (
    r"(?:TRACE|DEBUG|INFO|NOTICE|WARN(?:ING)?|ERROR|SEVERE|CRIT(?:ICAL)?|FATAL|ALERT"
    r"|trace|debug|info|notice|warn(?:ing)?|error|fatal)"
)
OPENING = re.compile(r"\s*(?:<\d{1,3}>(?:1 |\d{1,9}: )?)?[\[(\"*]?", re.ASCII)
"""A bracket or quote, syslog's priority and version, or Cisco's sequence number and mark."""
HEADERS = tuple(
    re.compile(header, re.ASCII)
    for header in (
        # Redis's process and role; Ruby's level.
        r"\d{1,7}:[MSCX] |\[\d{1,7}\] |[DIWEF], \[",
        # A level and perhaps a thread, as Cassandra and Dropwizard write them.
        rf"(?:{_LEVEL}:?|\[{_LEVEL} *\]) *(?:\[[A-Za-z][^\]]{{0,80}}\] +)?[-|]? ?\[?",
        # The client of an access log or of HAProxy, after any virtual host.
        r"(?:[\w-]++[.:]\w[\w.:-]*+,? ){0,3}[\w.:-]++ [\w-]++ \S++ \[(?=\d\d/\w{3}/\d{4}:[^\]]{8,30}\] \")"
        r"|[\da-f.:]+:\d+ \[(?=\d\d/\w{3}/\d{4}:)",
        # The container, as docker compose and kubectl name it.
        r"[\w.-]++ +\| \[?|\[pod/[^\] ]++\] \[?",
    )
)
"""What else may stand before a line's own time. A time after anything else is part of the message."""

_DIRECTIVES = {
    "Y": _YEAR,
    "y": r"(?P<year>\d\d)",
    "m": r"(?P<month>\d\d?)",
    "b": _MONTH,
    "B": _MONTH,
    "d": _DAY,
    "e": rf" ?{_DAY}",
    "a": _WEEKDAY,
    "A": _WEEKDAY,
    "H": r"(?P<hour>\d\d?)",
    "I": r"(?P<hour>\d\d?)",
    "M": r"(?P<minute>\d\d?)",
    "S": r"(?P<second>\d\d?)",
    "f": r"(?P<fraction>\d+)",
    "p": _MERIDIEM,
    "z": f"(?:{_ZONE})",
    "Z": f"(?:{_ZONE})",
    "s": _EPOCH,
    "%": "%",
}
_SHORTHANDS = {"%F": "%Y-%m-%d", "%T": "%H:%M:%S"}
_LITERALS = {
    "z": re.compile(rf"(?<![A-Za-z])(?:{_ZONE})", re.ASCII),
    "p": re.compile(rf"(?<![A-Za-z]){_MERIDIEM}", re.ASCII),
}
"""Text that a format may spell out in place of a directive, as the Z of ISO 8601."""


@cache
def compile_format(time_format: str) -> re.Pattern[str]:
    """A format in strptime's notation. Unlike strptime, this needs no year, and ignores the locale."""
    expanded = re.sub("%.", lambda found: _SHORTHANDS.get(found[0], found[0]), time_format)
    pieces = re.findall(r"%.?|\s+|[^%\s]+", expanded, re.DOTALL)
    used = {piece[1:] for piece in pieces if piece.startswith("%")}
    if strange := sorted(used - _DIRECTIVES.keys()):
        known = " ".join(f"%{letter}" for letter in _DIRECTIVES)
        raise ValueError(f"%{strange[0]} is not known in a time format; use {known} %F %T")
    if "s" not in used and not all(used & set(letters) for letters in ("mbB", "de", "HI", "M")):
        raise ValueError("a time format needs a month, day, hour and minute, as in %d/%m/%Y %H:%M:%S")
    if "I" in used and "p" not in used:
        raise ValueError("%I needs %p, for AM or PM; use %H for a 24-hour clock")
    if "M" in used and not re.search("%[HI][^%]*%M", expanded):
        raise ValueError("%M is the minute, and must follow the hour; the month is %m")
    translated = list(map(_translate, pieces))
    for letter, literal in _LITERALS.items():
        for index, piece in enumerate(pieces):
            is_wanted = not used & {letter, letter.upper(), "s"} and not piece.startswith("%")
            if is_wanted and (found := literal.search(piece)):
                before, own, after = map(re.escape, (piece[: found.start()], found[0], piece[found.end() :]))
                translated[index] = f"{before}(?={own}){_DIRECTIVES[letter]}{after}"
                used.add(letter)
    pattern = "".join(translated)
    # What the format leaves out is still part of the time.
    if pieces[-1] == "%S" and "f" not in used:
        pattern += _FRACTION
    if "p" not in used:
        pattern += _OPTIONAL_MERIDIEM
    if not used & {"z", "Z"}:
        pattern += _OPTIONAL_ZONE
    try:
        return re.compile(pattern, re.ASCII)
    except re.error:
        raise ValueError("a time format can give each part of the time only once") from None


def _translate(piece: str) -> str:
    if piece.startswith("%"):
        return _DIRECTIVES[piece[1:]]
    return rf"(?:\s|{_SPACE})++" if piece.isspace() else re.escape(piece)


def _check_format(time_format: str) -> str:
    compile_format(time_format)
    return time_format


TimeFormat = Annotated[str, AfterValidator(_check_format)]
