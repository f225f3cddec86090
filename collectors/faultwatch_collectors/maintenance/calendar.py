"""`type: calendar`: the events of an iCalendar file or URL are maintenance."""

import hashlib
import re
from collections.abc import Iterator
from typing import NamedTuple, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from faultwatch_collectors.addresses import HttpUrl
from faultwatch_collectors.collector import CannotTell, Context, Several
from faultwatch_collectors.maintenance.call_limit import CallLimitExceeded, call_limit
from faultwatch_collectors.maintenance.ical import EventText, Series, code_page_warning, read_series
from faultwatch_collectors.maintenance.schedule import HORIZON, schedule_of
from faultwatch_collectors.network.web import MAX_REPLY_BYTES, WebCollector
from faultwatch_collectors.patterns import Pattern, compiled, search
from faultwatch_collectors.secrets import OrSecret
from faultwatch_collectors.zones import Zone
from faultwatch_models.formats.text import read_bytes
from faultwatch_models.status.schedule import Schedule, Window
from faultwatch_models.values import Name, PositiveDuration, parse_name

_HOUR = 3600.0


class _Expansion(NamedTuple):
    digest: bytes
    since: float
    windows: list[Window]
    problems: list[str]
    failure: str | None = None


class Calendar(WebCollector):
    url: OrSecret[HttpUrl] | None = Field(None, repr=False)  # type: ignore[assignment]
    path: str | None = None
    component: Several[Name] | None = None
    match: Pattern | None = None
    rename: dict[str, Several[Name]] = Field({})
    timezone: Zone | None = None
    interval: PositiveDuration = 60.0
    _cached: _Expansion | None = PrivateAttr(None)

    @field_validator("url", mode="before")
    @classmethod
    def _webcal_is_https(cls, url: object) -> object:
        return re.sub(r"^webcal://", "https://", url) if isinstance(url, str) else url

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if bool(self.url) == bool(self.path):
            raise ValueError("give either path or url")
        if self.component and self._summary_names_components:
            raise ValueError("give component, or a group named component in match, not both")
        return self

    @property
    def _summary_names_components(self) -> bool:
        return "component" in compiled(self.match or "").groupindex

    @property
    def _naming_properties(self) -> list[str]:
        if self._summary_names_components:
            return ["SUMMARY"]
        selecting = [] if (self.match or "").isascii() else ["SUMMARY"]
        return selecting if self.component else [*selecting, "CATEGORIES"]

    @property
    def target(self) -> str:
        # The path of a private calendar's URL is its password.
        return self.path or "/".join(super().target.split("/")[2:3]) or super().target

    @property
    def components(self) -> frozenset[str] | None:
        return frozenset(self.component) if self.component else None

    @property
    def time_limit(self) -> float:
        return self.timeout or 30.0

    async def collect(self, context: Context) -> list[Schedule]:
        fetched = await self.fetch_body(context) if self.url else None
        return [await self.in_thread(lambda: self._schedule(fetched, context))]

    def _schedule(self, content: bytes | None, context: Context) -> Schedule:
        if content is None:
            path = context.folder / str(self.path)
            if path.exists() and not (path.is_file() and path.stat().st_size <= MAX_REPLY_BYTES):
                raise CannotTell(f"{path} must be a file of at most {MAX_REPLY_BYTES >> 20} MiB")
            content = read_bytes(path)
        # A large calendar takes seconds to expand, and seldom changes.
        digest, cached = hashlib.sha256(content).digest(), self._cached
        if not (cached and cached.digest == digest and 0 <= context.now - cached.since < _HOUR):
            cached = self._cached = self._expand(content, _Expansion(digest, context.now, [], []))
        if cached.failure:
            raise CannotTell(cached.failure)
        for problem in cached.problems:
            context.warn(problem)
        return schedule_of(cached.windows, context)

    def _expand(self, content: bytes, expansion: _Expansion) -> _Expansion:
        if warning := code_page_warning(content, self.target):
            expansion.problems.append(str(warning))
        for series in read_series(content, self.target, self._naming_properties):
            if self.match and not any(search(self.match, text.summary) for text in series.texts):
                continue
            event = f"the event {series.texts[0].summary[:100]!r}"
            try:
                with call_limit():
                    expansion.windows.extend(list(self._windows(series, expansion.since)))
            except (ValueError, TypeError, LookupError, AttributeError, OverflowError) as error:
                # One bad event must not keep all later changes to the calendar from us.
                expansion.problems.append(f"{event} is left out: {error}")
            except CallLimitExceeded:
                failure = f"{event} has a rule that never occurs, or has occurred too often; mend or end it"
                return expansion._replace(failure=failure)
        return expansion

    def _windows(self, series: Series, now: float) -> Iterator[Window]:
        for text, start, end in series.between(now, now + HORIZON + _HOUR, self.timezone):
            if end == start >= now:
                raise ValueError("it lasts no time; give it an end")
            if end > max(start, now):
                for component in self._components(text):
                    yield Window(component=component, start=start, end=end, detail=text.summary or None)

    def _components(self, text: EventText) -> list[str]:
        found = search(self.match or "", text.summary)
        if not found:
            return []
        if self.component:
            return list(self.component)
        names = list(text.categories)
        if self._summary_names_components:
            listed = ",".join(found.captures("component")).split(",")
            names = [name.strip() for name in listed if name.strip()]
        if not names:
            raise ValueError("it names no component; give it CATEGORIES, or set component or match")
        return sorted({new for name in names for new in self.rename.get(name) or [parse_name(name)]})
