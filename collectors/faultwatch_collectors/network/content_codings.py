"""Undoes a body's Content-Encoding, within a limit on the size of the result."""

import zlib
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Protocol

import brotli  # type: ignore[import-untyped]
import zstandard

from faultwatch_collectors.network.charsets import codec_for

# zstandard cannot limit its output, so it gets little input at a time. This much gives at most 8 MiB.
_STEP_BYTES = 256
_MAX_FRAMES = 100_000
_MAX_CODINGS = 5


class Body(NamedTuple):
    content: bytes
    whole: bool
    """False if it is cut at the limit."""


class DamagedBody(ValueError):
    """The compressed data is corrupt, or ends early."""


class _Decompressor(Protocol):
    @property
    def eof(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, /) -> bytes: ...


def listed_codings(names: Iterable[str]) -> list[str]:
    """The codings in the order applied. Some servers put a charset in this header, which codes nothing."""
    lowered = (name.strip().lower() for name in names)
    return [name for name in lowered if name not in ("", "identity", "none") and not codec_for(name)]


def can_decode(codings: Sequence[str]) -> bool:
    return len(codings) <= _MAX_CODINGS and all(coding in _DECODERS for coding in codings)


def decompress(body: Body, codings: Sequence[str], limit: int) -> Body:
    for coding in reversed(codings):
        try:
            content, has_ended = _DECODERS[coding](body.content, limit)
        except (zlib.error, brotli.error, zstandard.ZstdError):
            raise DamagedBody(f"the body is not valid {coding}") from None
        if body.whole and not has_ended and len(content) <= limit:
            raise DamagedBody(f"the body's {coding} data breaks off")
        body = Body(content[:limit], body.whole and len(content) <= limit)
    return body


def _frames(data: bytes, limit: int, new_decompressor: Callable[[], _Decompressor]) -> tuple[bytes, bool]:
    """The content of frames that follow each other, and whether the last has ended."""
    content, position, end = bytearray(), 0, len(data.rstrip(b"\0\r\n "))
    for _ in range(_MAX_FRAMES):
        decompressor = new_decompressor()
        while not decompressor.eof:
            if position == len(data) or len(content) > limit:
                return bytes(content), False
            piece = data[position : position + _STEP_BYTES]
            content += decompressor.decompress(piece)
            position += len(piece) - len(decompressor.unused_data)
        if position >= end:
            return bytes(content), True
    raise DamagedBody(f"the body has more than {_MAX_FRAMES:,} compressed frames")


def _gzip(data: bytes, limit: int) -> tuple[bytes, bool]:
    # The added 32 takes a zlib header as well as a gzip one.
    return _frames(data, limit, lambda: zlib.decompressobj(zlib.MAX_WBITS + 32))


def _deflate(data: bytes, limit: int) -> tuple[bytes, bool]:
    """Some servers leave out the zlib header."""
    try:
        return _gzip(data, limit)
    except zlib.error:
        return _frames(data, limit, lambda: zlib.decompressobj(-zlib.MAX_WBITS))


def _zstd(data: bytes, limit: int) -> tuple[bytes, bool]:
    return _frames(data, limit, zstandard.ZstdDecompressor().decompressobj)


def _brotli(data: bytes, limit: int) -> tuple[bytes, bool]:
    decompressor = brotli.Decompressor()
    content = decompressor.process(data, output_buffer_limit=limit + 1)
    return content, decompressor.is_finished()


_DECODERS = {"gzip": _gzip, "x-gzip": _gzip, "deflate": _deflate, "br": _brotli, "zstd": _zstd}
