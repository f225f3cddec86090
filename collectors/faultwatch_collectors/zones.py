"""Time zones by name. The machine's own zone is never used: replicas must agree."""

from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator

from faultwatch_models.errors import unknown

_NAMES_BY_HOURS = {
    -10: "HST",
    -9: "AKST HDT",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST COT PET",
    -4: "EDT CLT VET",
    -3.5: "NST",
    -3: "ADT ART BRT CLST UYT",
    -2.5: "NDT",
    -2: "BRST",
    0: "UTC GMT UT Z WET",
    1: "CET MET MEZ WAT WEST",
    2: "CEST MEST MESZ EET CAT SAST",
    3: "EEST EAT IDT MSK TRT",
    3.5: "IRST",
    5: "PKT UZT YEKT",
    5.75: "NPT",
    7: "ICT WIB NOVT KRAT",
    8: "AWST HKT MYT PHT SGT WITA",
    9: "JST KST WIT",
    9.5: "ACST",
    10: "AEST ChST VLAT",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST FJT",
    13: "NZDT",
}
ABBREVIATIONS = {
    name: timezone(timedelta(hours=hours))
    for hours, names in _NAMES_BY_HOURS.items()
    for name in names.split()
}
"""Those with one usual meaning."""
AMBIGUOUS_ABBREVIATIONS = {
    "AMT": "America/Manaus or Asia/Yerevan",
    "AST": "America/Halifax or Asia/Riyadh",
    "BST": "Europe/London or Asia/Dhaka",
    "CDT": "America/Chicago or America/Havana",
    "CST": "America/Chicago or Asia/Shanghai",
    "GST": "Asia/Dubai or Atlantic/South_Georgia",
    "IST": "Asia/Kolkata or Europe/Dublin",
    "SST": "Pacific/Pago_Pago or Asia/Singapore",
}
_HALF_YEAR = timedelta(days=182)


@cache
def _zone_names() -> dict[str, str]:
    return {name.casefold(): name for name in sorted(available_timezones() - {"localtime"})}


def parse_zone(text: str) -> str:
    """The IANA name of a zone that is given by that, or by its Windows name."""
    if name := _zone_names().get(text.strip().casefold()):
        return name
    # Slow to import, and seldom needed.
    from icalendar.timezone.windows_to_olson import WINDOWS_TO_OLSON

    if name := WINDOWS_TO_OLSON.get(text.strip()):
        return name
    raise ValueError(unknown("time zone", text, _zone_names().values()))


def zone_written_as(name: str, moment: datetime, home: tzinfo | None) -> tzinfo:
    """What a zone's name or abbreviation means at about that time. `home` has the first say on the latter."""
    if "/" in name:
        return ZoneInfo(parse_zone(name))
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if home:
        for shift in (0, -1, 1):
            local = (moment + shift * _HALF_YEAR).replace(tzinfo=home)
            # The IANA database has only numbers for some zones, whose clocks do write letters.
            is_suggested = str(home) in AMBIGUOUS_ABBREVIATIONS.get(name, "").split()
            if local.tzname() == name or (is_suggested and not (local.tzname() or "").isalpha()):
                return timezone(local.utcoffset() or timedelta())
    if name in ABBREVIATIONS:
        return ABBREVIATIONS[name]
    examples = AMBIGUOUS_ABBREVIATIONS[name]
    raise ValueError(f"{name} names several time zones; set timezone to the one meant, such as {examples}")


Zone = Annotated[str, AfterValidator(parse_zone)]
