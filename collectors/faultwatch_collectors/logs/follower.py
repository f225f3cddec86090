"""`type: log`: follow files, and turn the lines that match into observations."""

import asyncio
import codecs
import math
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from faultwatch_collectors.collector import Collector, Context, Several
from faultwatch_collectors.logs.parsing import Fields, Rule, parse_json, parse_text
from faultwatch_collectors.logs.reader import MAX_COMPONENTS, LogReader
from faultwatch_collectors.logs.timestamps import TimestampParser
from faultwatch_collectors.patterns import PatternTooSlow
from faultwatch_collectors.zones import Zone
from faultwatch_models.errors import FaultwatchError
from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import Observation, StatusName
from faultwatch_models.values import Name, PositiveDuration, format_duration, parse_name

_CLOCK_SKEW = 300.0
_WRITING_DELAY = 10.0


class LogFollower(Collector):
    path: Several[str]
    patterns: Several[Rule] | None = None
    fields: Fields | None = None
    component: Name | None = None
    statuses: dict[str, StatusName | None] = Field({})
    timezone: Zone | None = None
    encoding: str = "utf-8"
    start: Literal["beginning", "end"] = "beginning"
    interval: PositiveDuration = 1.0

    @field_validator("encoding")
    @classmethod
    def _parse_encoding(cls, encoding: str) -> str:
        try:
            name = codecs.lookup(encoding).name
            name = {"utf-16": "utf-16-le", "utf-8-sig": "utf-8"}.get(name, name)
            if len("\n".encode(name)) <= 2:
                return name
        except (LookupError, ValueError):
            pass
        raise ValueError(f"{encoding!r} is no encoding of logs; write, for example, utf-8 or windows-1252")

    @model_validator(mode="after")
    def _check_patterns_or_fields(self) -> Self:
        if (self.patterns is None) == (self.fields is None):
            raise ValueError("give either patterns, or fields for JSON lines; fields: {} takes the defaults")
        for index, rule in enumerate(self.patterns or ()):
            for part in ("status",) if self.component else ("status", "component"):
                if not rule.provides(part):
                    raise ValueError(f"patterns[{index}] needs a {part}, or a group (?P<{part}>...) in match")
        return self

    @property
    def target(self) -> str:
        return ",".join(self.path)

    @property
    def time_limit(self) -> float:
        return self.timeout or 30.0

    @property
    def time_to_live(self) -> float:
        """A log reports only changes, so a status holds for as long as the log can be read."""
        return self.ttl or math.inf

    @cached_property
    def _status_by_word(self) -> dict[str, Status | None]:
        own = {word.strip().casefold(): status for word, status in self.statuses.items()}
        return {**{str(status): status for status in Status}, **own}

    async def collect(self, context: Context) -> list[Observation]:
        # The thread works on a copy, which is dropped if it does not come back in time.
        scratch = replace(context, state=deepcopy(context.state), problems=[])
        scratch.clock_step = context.clock_step
        zone = ZoneInfo(self.timezone) if self.timezone else None
        reader = LogReader(scratch, self.encoding, zone, partial(self._parse_line, scratch))
        found: list[Observation] = []
        try:
            async with asyncio.timeout(self.time_limit):
                found = await self.in_thread(lambda: reader.run(self.path, from_end=self.start == "end"))
        except TimeoutError:
            failure: str | None = f"the files gave no answer in {format_duration(self.time_limit)}"
        except (OSError, FaultwatchError) as error:
            failure = str(error)
        else:
            context.state.update(scratch.state)
            context.problems += scratch.problems
            context.more, failure = scratch.more, reader.failure
        if failure:
            context.warn(failure)
        if not self.ttl:
            found = self._track_staleness(found, context.state, context.now, unreadable=bool(failure))
        # Lines often share a time, and then the later line must win.
        first = context.state.get("lines", 0) + 1
        context.state["lines"] = first + len(found) - 1
        return [observation.model_copy(update={"seq": seq}) for seq, observation in enumerate(found, first)]

    def _parse_line(self, context: Context, line: str, timestamps: TimestampParser) -> Observation | None:
        try:
            parsed = parse_json(line, self.fields) if self.fields else parse_text(line, self.patterns or ())
        except PatternTooSlow as error:
            raise ValueError(str(error)) from None
        component = parsed and (parsed.component or self.component)
        if not parsed or not component:
            return None
        if "\N{REPLACEMENT CHARACTER}" in component:
            raise ValueError(f"its component is not valid {self.encoding}; set encoding")
        word = parsed.status.strip().casefold()
        if not isinstance(parsed.status, Status) and word not in self._status_by_word:
            raise ValueError(f"{word[:40]!r} is no status; map it under statuses")
        status = parsed.status if isinstance(parsed.status, Status) else self._status_by_word[word]
        if status is None:
            return None
        try:
            time = timestamps.parse(parsed.time) if parsed.time else timestamps.parse_leading(line)
        except ValueError as error:
            # What happened matters more than when.
            context.warn(f"a line counts from when it was read: {error}")
            time = None
        if time is not None and (step := context.clock_step):
            # A line that is new by the system's clock was dated by that, or by one that stepped with it.
            is_new = abs(context.now + step - time) <= self.cadence + _WRITING_DELAY
            time = time - step if is_new else time
        if time is not None and time > context.now + _CLOCK_SKEW:
            context.warn("a line from the future counts from when it was read; check timezone")
        time = context.now if time is None else min(time, context.now)
        return Observation(component=parse_name(component), status=status, time=time, detail=parsed.detail)

    def _track_staleness(
        self, found: list[Observation], state: dict[str, Any], now: float, *, unreadable: bool
    ) -> list[Observation]:
        """Make the last statuses stale once the logs have been unreadable for a while, and fresh after.

        They are repeated with their old times, so that they never outrank a line that is read later.
        """
        last: dict[str, list[Any]] = state.setdefault("last", {})
        # After the clock has gone back, these would be refused, and would outrank every new line.
        ahead = {component for component, (time, *_) in last.items() if time > now}
        for component in ahead:
            last[component][0] = now
        for observation in found:
            if (
                observation.component in ahead
                or observation.time >= last.get(observation.component, [0.0])[0]
            ):
                last[observation.component] = [observation.time, str(observation.status), observation.detail]
        for component in sorted(last, key=lambda component: last[component][0])[:-MAX_COMPONENTS]:
            del last[component]
        if not unreadable:
            state.pop("blind_since", None)
        elif state.setdefault("blind_since", now) > now:
            state["blind_since"] = now - 3 * self.interval
        stale = unreadable and state["blind_since"] <= now - 3 * self.interval
        changed, state["stale"] = stale != state.get("stale", False), stale
        # Lines read meanwhile are stale at once, or they would stay fresh when their file goes too.
        repeated = last if changed else {each.component for each in found if stale}
        return found + [
            Observation(
                component=component,
                status=status,
                time=time,
                ttl=max(state["blind_since"] - time, 0.001) if stale else None,
                detail=detail,
            )
            for component, (time, status, detail) in last.items()
            if component in repeated
        ]
