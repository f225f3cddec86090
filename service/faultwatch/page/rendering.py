"""Fills in a view's template, with times in the reader's zone."""

import asyncio
from datetime import datetime
from typing import Any

from faultwatch.page.address import Address, link_to
from faultwatch.presentation.files import file_name
from faultwatch.presentation.html import templates
from faultwatch.presentation.parts import Figure, Table
from faultwatch_models.formatting import format_rough_duration
from faultwatch_models.values import parse_time


class Clock:
    """Writes the RFC 3339 times of an answer."""

    def __init__(self, address: Address, now: float) -> None:
        self._zone, self.now = address.zone, now

    def at(self, time: str | float, *, seconds: bool = False) -> str:
        moment, today = (datetime.fromtimestamp(each, self._zone) for each in (parse_time(time), self.now))
        year = f" {moment.year}" * (moment.year != today.year)
        day = f"{moment:%a} {moment.day} {moment:%b}{year}, " * (moment.date() != today.date())
        return f"{day}{moment:%H:%M}" + f":{moment:%S}" * seconds

    def between(self, start: str, end: str | None = None) -> str:
        return format_rough_duration(max((parse_time(end) if end else self.now) - parse_time(start), 0) // 1)

    @property
    def zone(self) -> str:
        return str(self._zone)


async def render(template: str, address: Address, now: float, **values: Any) -> str:
    def save(part: Table | Figure, _extension: str) -> tuple[str, str]:
        name = file_name(part)
        return name, f"page/file{address.link(file=name)}"

    shared = {"address": address, "clock": Clock(address, now), "link_to": link_to, "save": save}

    def fill() -> str:
        return templates("faultwatch.page").get_template(template).render(shared | values)

    return await asyncio.to_thread(fill)
