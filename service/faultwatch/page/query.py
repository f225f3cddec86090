"""The page's query string. It holds all that is shown, so that any view can be linked to."""

from collections.abc import Iterable, Mapping
from datetime import UTC, tzinfo
from functools import cache, cached_property
from urllib.parse import urlencode
from zoneinfo import ZoneInfo, available_timezones

from faultwatch.live.models.compiler import AnalysisKey
from faultwatch_models import InputError, Problem
from faultwatch_models.analyses import LABELS
from faultwatch_models.forecast import MAX_HORIZON
from faultwatch_models.risk.what_if import Assignments, parse_assignments
from faultwatch_models.values import format_duration, parse_duration, parse_name

_zones = cache(available_timezones)

Change = str | int | list[str] | None


class PageQuery:
    def __init__(self, pairs: Iterable[tuple[str, str]]) -> None:
        self._query: dict[str, list[str]] = {}
        for name, value in pairs:
            if value:
                self._query.setdefault(name, []).append(value)
        zone = self._query.pop("zone", [""])[-1]
        self.zone: tzinfo = ZoneInfo(zone) if zone in _zones() else UTC
        """The reader's time zone."""

    def text(self, name: str, default: str = "") -> str:
        return self._query.get(name, [default])[-1]

    def texts(self, name: str) -> list[str]:
        return self._query.get(name, [])

    def name(self, name: str) -> str:
        try:
            return parse_name(self.text(name)) if name in self._query else ""
        except ValueError as error:
            raise InputError(Problem(str(error), (name,), file="URL")) from None

    def count(self, name: str) -> int:
        text = self.text(name)
        return int(text) if text.isdecimal() and len(text) < 10 else 0

    def duration(self, name: str, default: str) -> float:
        try:
            if not 0 < (seconds := parse_duration(self.text(name, default))) <= MAX_HORIZON:
                raise ValueError(f"must be longer than zero and at most {format_duration(MAX_HORIZON)}")
        except ValueError as error:
            raise InputError(Problem(str(error), (name,), file="URL")) from None
        return seconds

    @property
    def key(self) -> AnalysisKey | None:
        """The analysis that it names, if any."""
        for section, label in LABELS.items():
            if label in self._query:
                if "model" not in self._query:
                    raise InputError(f"a {label} needs its model, as in ?model=mail&{label}=NAME")
                return AnalysisKey(self.name("model"), section, self.name(label))
        return None

    @cached_property
    def assignments(self) -> Assignments:
        """The what-if. Of two for one name, the later counts."""
        try:
            return parse_assignments(self._query.get("set", ()), later_wins=True)
        except InputError as error:
            raise InputError(Problem(str(error), ("set",), file="URL")) from None

    @cached_property
    def settings(self) -> dict[str, str]:
        """The same as it is written in a link, with a rate under a name such as `db.mtbf`."""
        flat: dict[str, str] = {}
        for name, value in self.assignments.items():
            flat |= (
                {name: value} if isinstance(value, str) else {f"{name}.{key}": value[key] for key in value}
            )
        return flat

    def pairs(self, **changes: Change) -> list[tuple[str, str]]:
        """With some parameters replaced; None removes one."""
        query: Mapping[str, Change] = {**self._query, **changes}
        return [
            (name, str(each))
            for name, value in query.items()
            for each in (value if isinstance(value, list) else [value])
            if each
        ]

    def link(self, **changes: Change) -> str:
        return f"?{urlencode(self.pairs(**changes))}"

    def what_if_link(self, name: str, value: str | None) -> str:
        """A link that adds to the what-if or, with no value, takes a name out of it."""
        return self.what_if_links({name: value})

    def what_if_links(self, changes: Mapping[str, str | None]) -> str:
        settings = {**self.settings, **changes}
        return self.link(set=[f"{each}={value}" for each, value in settings.items() if value])
