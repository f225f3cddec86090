"""Takes messages out of what Docker, CRI, journald and java.util.logging put around them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from faultwatch_collectors.logs.files import MAX_LINE_BYTES, without_colours
from faultwatch_collectors.logs.records import parse_json

Pending = dict[str, dict[str, str]]
"""By stream, the fields of a message whose end has not been read."""

_CRI = re.compile(r"(\d{4}-\d\d-\d\dT\S+) (stdout|stderr) ([PF])(?::\S*)?(?: |$)")
_JAVA_HEADER = re.compile(
    r"([A-Za-z]{3,4}\.? \d\d?, \d{4},? \d\d?:\d\d:\d\d(?:\s[AP]M)?) [\w.$]+(?: \S+)?\s*"
)
_JAVA_LEVEL = re.compile(r"[A-Z]{4,13}: ")
_JOURNAL_FIELD = re.compile(r"([A-Z_][A-Z0-9_]{0,63})(?:=(.*))?", re.DOTALL)
_JOURNAL_STARTS = ("__CURSOR=", "__REALTIME_TIMESTAMP=")
_JOURNAL_TIME = "__REALTIME_TIMESTAMP"
_BINARY_LENGTH = re.compile(r"^.{0,3}\0+", re.DOTALL)
_MAX_JOURNAL_FIELDS = 256
# Docker cuts a line into pieces of 16 KiB.
_DOCKER_PIECE = 16_000
_JOURNAL, _JAVA, _BINARY, _MULTILINE = "journal", "java", "binary", "multiline"


@dataclass(slots=True)
class Entry:
    """One message of a log."""

    text: str
    time: str | None = None
    """The wrapper's time, as it is written."""
    raw: str | None = None
    """The line with its wrapper."""
    outer: dict[str, Any] | None = None
    """The wrapper's fields."""


class Unwrapper:
    """Turns one file's lines, in order, into entries. `pending` is kept between runs."""

    def __init__(self, pending: Pending) -> None:
        self.pending = {stream: dict(fields) for stream, fields in pending.items()}

    def entries(self, line: str) -> list[Entry]:
        if self.pending:
            if _JOURNAL in self.pending:
                return self._export_line(line)
            if (header := self.pending.pop(_JAVA, None)) and _JAVA_LEVEL.match(line):
                return [Entry(line, header["time"])]
        if not line:
            return []
        first = line[0]
        if first == "{":
            if ('"stream"' in line and '"log"' in line) or _JOURNAL_TIME in line:
                return self._json_line(line)
        elif first.isdigit():
            if " std" in line and (found := _CRI.match(line)):
                return self._piece(found[2], line[found.end() :], found[1], line, is_last=found[3] == "F")
        elif first == "_":
            if line.startswith(_JOURNAL_STARTS):
                self.pending[_JOURNAL] = {}
                return self._export_line(line)
        elif found := _JAVA_HEADER.fullmatch(line):
            self.pending[_JAVA] = {"time": found[1]}
        return [Entry(line)]

    def flush(self, *, finished: bool) -> Iterator[Entry]:
        """At the end of an idle file: what will not be continued. `finished` means that nothing will."""
        for stream, fields in list(self.pending.items()):
            if stream == _JOURNAL and finished:
                yield from self._export_line("")
            elif "log" in fields and (finished or fields.get("short")):
                yield self._joined(stream)

    def _json_line(self, line: str) -> list[Entry]:
        record = parse_json(line) or {}
        if _JOURNAL_TIME in record and isinstance(record[_JOURNAL_TIME], str):
            return [Entry(_journal_message(record.get("MESSAGE")), record[_JOURNAL_TIME], line, record)]
        text, stream, time = record.get("log"), record.get("stream"), record.get("time")
        if not (isinstance(text, str) and isinstance(time, str) and stream in ("stdout", "stderr")):
            return [Entry(line)]
        is_last = text.endswith("\n")
        if is_last and stream not in self.pending:
            return [Entry(without_colours(text.rstrip("\r\n")), time, line, record)]
        # A program's last words may lack a line feed. The pieces of one line bear one time.
        held = self.pending.get(stream, {})
        ended = [self._joined(stream)] if held.get("short") and held["time"][:19] != time[:19] else []
        found = self._piece(stream, text.rstrip("\r\n"), time, line, is_last=is_last)
        if not found:
            self.pending[stream]["short"] = (
                "yes" if len(text.encode(errors="replace")) < _DOCKER_PIECE else ""
            )
        return ended + found

    def _piece(self, stream: str, text: str, time: str, line: str, *, is_last: bool) -> list[Entry]:
        if is_last and stream not in self.pending:
            return [Entry(text, time, line, {"log": text, "stream": stream, "time": time})]
        held = self.pending.setdefault(stream, {"log": "", "time": time})
        held["log"] = (held["log"] + text)[:MAX_LINE_BYTES]
        return [self._joined(stream)] if is_last else []

    def _joined(self, stream: str) -> Entry:
        held = self.pending.pop(stream)
        outer = {"log": held["log"], "stream": stream, "time": held["time"]}
        return Entry(without_colours(held["log"]), held["time"], outer=outer)

    def _export_line(self, line: str) -> list[Entry]:
        """The journal's export format has a line for each field, and an empty one after each entry."""
        fields = self.pending[_JOURNAL]
        if _BINARY in fields:
            # A value with control characters follows its name and its length. Its first line is kept.
            if line:
                fields[fields.pop(_BINARY)] = _BINARY_LENGTH.sub("", line)
            return []
        if not line:
            del self.pending[_JOURNAL]
            message = fields.get("MESSAGE", "")
            return [Entry(message, fields.get(_JOURNAL_TIME), f"MESSAGE={message}", fields)]
        found = _JOURNAL_FIELD.fullmatch(line)
        if not found or len(fields) >= _MAX_JOURNAL_FIELDS:
            # This is the rest of a value, or else the entry was cut short, and must not swallow the log.
            if _MULTILINE in fields and not found:
                return [Entry(line, fields.get(_JOURNAL_TIME))]
            return self._export_line("") + self.entries(line)
        ended = self._export_line("") if found[1] in fields and line.startswith(_JOURNAL_STARTS) else []
        fields = self.pending.setdefault(_JOURNAL, {})
        if found[2] is None:
            fields[_BINARY] = fields[_MULTILINE] = found[1]
        else:
            fields[found[1]] = found[2]
        return ended


def _journal_message(message: object) -> str:
    """The journal writes a message that has control characters as a list of bytes."""
    if isinstance(message, list):
        with suppress(ValueError, TypeError):
            message = bytes(map(int, message)).decode(errors="replace")
    return without_colours(message) if isinstance(message, str) else ""
