"""`type: log`: follow files, and turn the lines that match into observations."""

import asyncio
import math
from copy import deepcopy
from dataclasses import asdict, replace
from typing import Any, Literal

from faultwatch_collectors.collector import Context
from faultwatch_collectors.logs.reader import MAX_COMPONENTS, LogReader
from faultwatch_collectors.logs.settings import LineSettings
from faultwatch_collectors.logs.tally import Tally
from faultwatch_models.errors import FaultwatchError
from faultwatch_models.status.observation import Observation
from faultwatch_models.values import PositiveDuration, format_duration


class LogFollower(LineSettings):
    start: Literal["beginning", "end"] = "beginning"
    interval: PositiveDuration = 1.0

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

    async def collect(self, context: Context) -> list[Observation]:
        # The thread works on a copy, which is dropped if it does not come back in time.
        scratch = replace(context, state=deepcopy(context.state), problems=[])
        scratch.clock_step, scratch.last_success = context.clock_step, context.last_success
        scratch.samples = context.samples
        reader = LogReader(scratch, self, Tally.stored(scratch.state, self.digest))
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
            context.lines = reader.tally.report(self, context)
            context.state["tally"] = asdict(reader.tally)
        if failure:
            context.warn(failure)
        if not self.ttl:
            found = self._track_staleness(found, context.state, context.now, unreadable=bool(failure))
        # Lines often share a time, and then the later line must win.
        first = context.state.get("lines", 0) + 1
        context.state["lines"] = first + len(found) - 1
        return [
            each if each.seq == seq else each.model_copy(update={"seq": seq})
            for seq, each in enumerate(found, first)
        ]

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
