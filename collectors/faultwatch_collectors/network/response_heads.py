"""Mends the faults in a response's head that curl and browsers pass over, and that h11 refuses."""

# The parameters named timeout are httpcore's.
# ruff: noqa: ASYNC109

import re
from collections.abc import Callable
from typing import Any

import httpcore

from faultwatch_collectors.network.plain_text import without_markup

MAX_HEAD_BYTES = 300 * 1024
"""The same as curl's."""

_END_OF_HEAD = re.compile(rb"\n\r?\n")
_STATUS_LINE = re.compile(rb"HTTP/(\d)(?:\.(\d))?[ \t]+([1-9]\d\d)(?!\d)(.*)", re.IGNORECASE)
_FIELD = re.compile(rb"([\w!#$%&'*+.^`|~-]+)[ \t]*:(.*)")
_FOLD = re.compile(rb"\n[ \t]")
_CONTROLS = re.compile(rb"[\x00-\x08\x0b-\x1f\x7f]")
_TLS_RECORDS = (b"\x15\x03", b"\x16\x03")
_MAX_QUOTED = 100


class TolerantStream(httpcore.AsyncNetworkStream):
    """A connection for one response, whose head is mended. The body passes untouched."""

    def __init__(self, stream: httpcore.AsyncNetworkStream, redact: Callable[[str], str]) -> None:
        self._stream = stream
        self._redact = redact
        self._received = b""
        self._is_in_body = False

    async def read(self, max_bytes: int, timeout: float | None = None) -> bytes:
        if self._is_in_body:
            rest, self._received = self._received, b""
            return rest or await self._stream.read(max_bytes, timeout)
        searched = 0
        while not (end := _END_OF_HEAD.search(self._received, searched)):
            if len(self._received) > MAX_HEAD_BYTES:
                raise ConnectionError(f"the reply's headers exceed {MAX_HEAD_BYTES >> 10} KiB")
            searched = max(len(self._received) - 2, 0)
            more = await self._stream.read(max_bytes, timeout)
            self._received = (self._received + more).lstrip(b"\r\n")
            if not self._received and not more:
                raise ConnectionError("the server hung up without an answer")
            if not more or b"\n" in more:
                self._status_line()
            if not more:
                raise ConnectionError("the reply breaks off in its headers")
        major, minor, status, reason = self._status_line().groups(b"1")
        head, self._received = self._received[: end.start()], self._received[end.end() :]
        # Another head follows an interim one, such as 103 Early Hints.
        self._is_in_body = not status.startswith(b"1") or status == b"101"
        first = b"HTTP/%b.%b %b %b" % (major, minor, status, _CONTROLS.sub(b" ", reason).strip())
        return b"\r\n".join([first, *_mended_fields(head.partition(b"\n")[2]), b"", b""])

    def _status_line(self) -> re.Match[bytes]:
        line = self._received.partition(b"\n")[0]
        if found := _STATUS_LINE.match(line):
            return found
        if line.startswith(_TLS_RECORDS):
            raise ConnectionError("the server speaks TLS, so url must start with https")
        quoted = self._redact(without_markup(self._redact(line.decode(errors="replace"))))
        raise ConnectionError(f"the answer is not HTTP: {quoted[:_MAX_QUOTED]}".removesuffix(": "))

    async def write(self, buffer: bytes, timeout: float | None = None) -> None:
        await self._stream.write(buffer, timeout)

    async def aclose(self) -> None:
        await self._stream.aclose()

    def get_extra_info(self, info: str) -> Any:
        return self._stream.get_extra_info(info)


def _mended_fields(lines: bytes) -> list[bytes]:
    """Lines that are no header are dropped. No connection is used twice, so none can be smuggled into."""
    fields, codings = [], []
    for line in _CONTROLS.sub(b" ", _FOLD.sub(b" ", lines)).split(b"\n"):
        if not (field := _FIELD.match(line)):
            continue
        name, value = field[1], field[2].strip()
        if name.lower() == b"transfer-encoding":
            codings += [coding.strip().lower() for coding in value.split(b",")]
        else:
            fields.append(b"%b: %b" % (name, value))
    if b"chunked" in codings:
        fields = [field for field in fields if not field.lower().startswith(b"content-length:")]
        fields.append(b"Transfer-Encoding: chunked")
    # h11 knows no other transfer coding, and they are undone just as content codings are.
    return fields + [b"Content-Encoding: " + coding for coding in codings if coding not in (b"", b"chunked")]
