"""The body of a scrape, plain or in gzip, from pieces of which the largest are kept compressed.

Deflate blocks that end on a byte can be joined into one stream. The body is then a single gzip member, as it
must be: some clients read only the first.
"""

import struct
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from zlib_ng import zlib_ng as zlib

# The event loop makes and sends a plain chunk in one step, of a millisecond or two.
_CHUNK_BYTES = 2 << 20
# A thread compresses, and waits for the interpreter's lock several times in each call.
_COMPRESSED_AT_ONCE = 16 << 20
_FASTEST = 1
_RAW_DEFLATE = -15
# From RFC 1952 and RFC 1951.
_GZIP_HEADER = b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff"
_EMPTY_FINAL_BLOCK = b"\x03\x00"


class Deflated(NamedTuple):
    """Text as deflate blocks that refer to nothing before them, and of which none is final."""

    blocks: bytes
    crc: int
    size: int
    """This and `crc` are those of the text."""


Piece = bytes | Deflated


def deflated(text: bytes) -> Deflated:
    compressor = zlib.compressobj(_FASTEST, zlib.DEFLATED, _RAW_DEFLATE)
    blocks = compressor.compress(text) + compressor.flush(zlib.Z_SYNC_FLUSH)
    return Deflated(blocks, zlib.crc32(text), len(text))


def text_size(pieces: Iterable[Piece]) -> int:
    return sum([len(each) if isinstance(each, bytes) else each.size for each in pieces])


def plain(pieces: Iterable[Piece]) -> Iterator[bytes]:
    """In chunks, since a fleet's text is tens of megabytes."""
    for run, size in _runs(pieces, _CHUNK_BYTES):
        if isinstance(run, bytes):
            yield run
        else:
            stream = b"".join([*(each.blocks for each in run), _EMPTY_FINAL_BLOCK])
            # A buffer that could fill up would be grown, and the text copied.
            yield zlib.decompress(stream, _RAW_DEFLATE, size + 1)


def gzipped(pieces: Iterable[Piece]) -> bytes:
    parts, crc, size = [_GZIP_HEADER], 0, 0
    for run, _ in _runs(pieces, _COMPRESSED_AT_ONCE):
        for each in [deflated(run)] if isinstance(run, bytes) else run:
            parts.append(each.blocks)
            crc, size = zlib.crc32_combine(crc, each.crc, each.size), size + each.size
    return b"".join([*parts, _EMPTY_FINAL_BLOCK, struct.pack("<II", crc, size % 2**32)])


def _runs(pieces: Iterable[Piece], enough: int) -> Iterator[tuple[bytes | Sequence[Deflated], int]]:
    """Neighbours of one form, until they have `enough` bytes of text, and how many they have."""
    for _, alike in groupby(pieces, type):
        texts, packed, size = list[bytes](), list[Deflated](), 0
        for each in alike:
            if isinstance(each, bytes):
                texts.append(each)
                size += len(each)
            else:
                packed.append(each)
                size += each.size
            if size >= enough:
                yield packed or b"".join(texts), size
                texts, packed, size = [], [], 0
        if size:
            yield packed or b"".join(texts), size
