"""Time zones by name. The machine's own zone is never used: replicas must agree."""

from functools import cache
from typing import Annotated
from zoneinfo import available_timezones

from pydantic import AfterValidator

from faultwatch_models.errors import unknown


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


Zone = Annotated[str, AfterValidator(parse_zone)]
