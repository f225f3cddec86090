"""Fills in a view's template, with times in the reader's zone."""

import asyncio
from datetime import datetime

from faultwatch.page.glossary import meaning_link
from faultwatch.page.query import PageQuery
from faultwatch.presentation.badges import link_to
from faultwatch.presentation.content import Figure, Table
from faultwatch.presentation.files import file_name
from faultwatch.presentation.html import templates
from faultwatch_models.formatting import format_rough_duration
from faultwatch_models.values import parse_time


class LocalTime:
    """Formats times in the reader's zone."""

    def __init__(self, query: PageQuery, now: float) -> None:
        self._zone, self.now = query.zone, now

    def at(self, time: str | float, *, seconds: bool = False, zone: bool = False) -> str:
        """Give the `zone` unless a note or another time beside it does."""
        moment, today = (datetime.fromtimestamp(each, self._zone) for each in (parse_time(time), self.now))
        year = "" if moment.year == today.year else f" {moment.year}"
        day = "" if moment.date() == today.date() else f"{moment:%a} {moment.day} {moment:%b}{year}, "
        text = day + moment.strftime("%H:%M:%S" if seconds else "%H:%M")
        return f"{text} {moment:%Z}" if zone else text

    def between(self, start: str, end: str | None = None) -> str:
        return format_rough_duration(max((parse_time(end) if end else self.now) - parse_time(start), 0) // 1)

    @property
    def zone(self) -> str:
        return str(self._zone)


async def render(template: str, query: PageQuery, now: float, **values: object) -> str:
    def save(part: Table | Figure, _extension: str) -> tuple[str, str]:
        name = file_name(part)
        return name, f"page/file{query.link(file=name)}"

    shared = {
        "query": query,
        "local_time": LocalTime(query, now),
        "link_to": link_to,
        "meaning_link": meaning_link,
        "save": save,
        "duration": format_rough_duration,
    }

    def render_template() -> str:
        return templates("faultwatch.page").get_template(template).render(shared | values)

    return await asyncio.to_thread(render_template)
