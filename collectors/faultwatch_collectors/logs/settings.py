"""The settings that say how the lines of a log are to be read."""

import codecs
import hashlib
from functools import cached_property
from typing import Self

from pydantic import Field, field_validator, model_validator

from faultwatch_collectors.collector import Collector, Several
from faultwatch_collectors.logs.parsing import Fields, Rule, TextParser
from faultwatch_collectors.logs.time_formats import TimeFormat
from faultwatch_collectors.zones import Zone
from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import StatusName
from faultwatch_models.values import Name


class LineSettings(Collector):
    path: Several[str]
    patterns: Several[Rule] | None = None
    fields: Fields | None = None
    component: Name | None = None
    statuses: dict[str, StatusName | None] = Field({})
    timezone: Zone | None = None
    time_format: TimeFormat | None = None
    encoding: str = "utf-8"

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
            raise ValueError(
                "give either patterns, or fields for JSON or logfmt; fields: {} takes the defaults"
            )
        for index, rule in enumerate(self.patterns or ()):
            for part in ("status",) if self.component else ("status", "component"):
                if not rule.provides(part):
                    raise ValueError(f"patterns[{index}] needs a {part}, or a group (?P<{part}>...) in match")
        return self

    @cached_property
    def status_by_word(self) -> dict[str, Status | None]:
        own = {word.strip().casefold(): status for word, status in self.statuses.items()}
        return {**{str(status): status for status in Status}, **own}

    @cached_property
    def pattern_warnings(self) -> list[str]:
        return [
            f"patterns[{index}]: the group {name!r} is not read; name it {meant}, or leave it unnamed"
            for index, rule in enumerate(self.patterns or ())
            for name, meant in rule.misnamed_groups()
        ]

    @cached_property
    def text_parser(self) -> TextParser:
        return TextParser(self.patterns or ())

    @cached_property
    def digest(self) -> str:
        """Changes when a line might be read another way."""
        own = LineSettings.model_fields.keys() - Collector.model_fields.keys()
        return hashlib.blake2b(self.model_dump_json(include=own).encode(), digest_size=8).hexdigest()
