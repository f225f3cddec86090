"""Finds the log files that match a glob, rotated ones included, and reads their lines."""

import bz2
import codecs
import errno
import glob
import gzip
import lzma
import os
import re
import stat
import zlib
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

MAX_LINE_BYTES = 2**20

READ_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError)

_CHUNK_BYTES = 2**18
_SNIFF_BYTES = 4
_OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_UNSUPPORTED_SUFFIXES = (".zst", ".zip", ".lz4")
_ROTATION = re.compile(r"(?:[._-]\d[\d._:T-]*|\.old)?(?:\.gz|\.bz2|\.xz)?")
_ROTATED = re.compile(r"(?:[._-]\d+|\.old|\.gz|\.bz2|\.xz)$")
# logback, log4j and lumberjack put the date before the ending. A bare number may be another program's log.
_INFIX = re.compile(
    r"[._-](?:(?:\d{4}[._-]\d\d|\d{8}|\d\d-\d\d-\d{4})[\d._:T-]*Z?|\d+(?=\.\w+\.(?:gz|bz2|xz)$))"
    r"(?P<ending>\.[A-Za-z]\w*)(?:\.gz|\.bz2|\.xz)?$"
)
_ANSI_COLOURS = re.compile(r"\x1b\[[0-9;]{0,40}[mK]")
_BYTE_ORDER_MARKS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


class FileReplaced(OSError):
    """The path now leads to another file than the one that was listed."""


@dataclass(frozen=True)
class LogFile:
    path: Path
    inode: int
    size: int
    modified_ns: int
    rotated: bool
    """Its name is another's with a number, a date or a compressor's ending added."""

    @classmethod
    def at(cls, path: Path, *, rotated: bool) -> "LogFile | None":
        try:
            found = path.stat()
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ELOOP):
                return None
            raise
        if not stat.S_ISREG(found.st_mode) or path.suffix in _UNSUPPORTED_SUFFIXES:
            return None
        return cls(path, found.st_ino, found.st_size, found.st_mtime_ns, rotated)

    @property
    def compressed(self) -> bool:
        return self.path.suffix in _OPENERS

    @property
    def modified(self) -> float:
        return self.modified_ns / 1e9

    @property
    def version(self) -> str:
        """The same for as long as nobody writes to the file, whatever it is renamed to."""
        return f"{self.inode}:{self.size}:{self.modified_ns}"

    def open(self) -> IO[bytes]:
        stream: IO[bytes] = _OPENERS.get(self.path.suffix, open)(self.path, "rb")
        if os.fstat(stream.fileno()).st_ino != self.inode:
            stream.close()
            raise FileReplaced
        return stream


class Listing(NamedTuple):
    files: list[LogFile]
    """Oldest first. A file with several names is listed once."""
    matched: set[str]
    """The patterns that have a live file, and not only rotated ones."""


def find_files(patterns: Iterable[str], folder: Path, on_error: Callable[[Path, OSError], None]) -> Listing:
    """`on_error` is called for each file that cannot be examined."""
    named: dict[Path, set[str]] = defaultdict(set)
    rotated: set[Path] = set()
    for pattern in patterns:
        for path in _glob(pattern, folder):
            named[path].add(pattern)
        # The live file may be missing just now, so its rotated forms are found from the pattern.
        longer = set(_glob(pattern if pattern.endswith("*") else f"{pattern}?*", folder))
        for path in longer:
            stems = (
                path.name[:cut] for cut in range(1, len(path.name)) if _ROTATION.fullmatch(path.name, cut)
            )
            if _ROTATED.search(path.name) and any(
                _is_live_name(path.with_name(stem), pattern, named) for stem in stems
            ):
                rotated.add(path)
        rotated.update(_rotated_by_infix(pattern, folder, named))
    files: dict[tuple[int, int], LogFile] = {}
    matched: set[str] = set()
    for path in sorted(named.keys() | rotated, key=lambda path: (path in rotated, path)):
        try:
            if file := LogFile.at(path, rotated=path in rotated):
                files.setdefault((file.inode, file.modified_ns), file)
                matched.update(() if file.rotated else named[path])
        except OSError as error:
            on_error(path, error)
    return Listing(sorted(files.values(), key=lambda file: (file.modified_ns, not file.rotated)), matched)


def _rotated_by_infix(pattern: str, folder: Path, named: Container[Path]) -> Iterator[Path]:
    """Files such as app.2030-01-31.0.log.gz, for app.log."""
    ending = Path(pattern.rstrip("*")).suffix
    stem = pattern.rstrip("*").removesuffix(ending).rstrip("*")
    for path in _glob(f"{stem}*{ending}*", folder) if ending else ():
        for cut in range(1, len(path.name)):
            if infix := _INFIX.match(path.name, cut):
                live = path.with_name(path.name[:cut] + infix["ending"])
                # Under `*.log`, a dated file with no undated one beside it is itself the live one.
                if live in named or (path not in named and live.match(Path(pattern).name)):
                    yield path


def _glob(pattern: str, folder: Path) -> Iterator[Path]:
    # Path.glob takes no absolute pattern.
    return (folder / name for name in glob.iglob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207


def _is_live_name(live: Path, pattern: str, named: Container[Path]) -> bool:
    """Under `logs/*`, host-1 is no rotated form unless there is a file named host."""
    return live in named or (not pattern.endswith("*") and live.match(Path(pattern).name))


def encoding_of(stream: IO[bytes], default: str) -> str:
    """Detect UTF-16 by its byte order mark, or by the zeros in its first two characters."""
    stream.seek(0)
    start = stream.read(_SNIFF_BYTES)
    if len(start) == _SNIFF_BYTES and start.count(0) == 2:
        if not any(start[1::2]):
            return "utf-16-le"
        if not any(start[0::2]):
            return "utf-16-be"
    return _BYTE_ORDER_MARKS.get(start[:2], default)


def read_lines(
    stream: IO[bytes], offset: int, encoding: str, *, inside_line: bool, finished: bool
) -> Iterator[tuple[str, int, bool]]:
    """Each whole line, the offset after it, and whether that is inside a line that was cut for its length."""
    newline = "\n".encode(encoding)
    width = len(newline)
    stream.seek(offset)
    pending = b""
    while chunk := stream.read(_CHUNK_BYTES):
        pending += chunk
        if offset + len(pending) < _SNIFF_BYTES and b"\0" in pending:
            continue
        # A writer that keeps its place in a truncated file leaves a hole of zeros before its next line.
        if width == 1 and (zeros := len(pending) - len(pending.lstrip(b"\0"))):
            pending, offset = pending[zeros:], offset + zeros
            yield "", offset, inside_line
        start = searched = 0
        if encoding == "utf-8" and not inside_line and pending.isascii() and b"\x1b" not in pending:
            # Most logs are plain, and then a chunk is decoded at once.
            *lines, _ = pending.decode("ascii").split("\n")
            for line in lines:
                start += len(line) + 1
                yield line.strip("\0\r"), offset + start, False
            searched = start
        while (end := pending.find(newline, searched)) >= 0:
            searched = end + 1
            if end % width == 0:
                line = "" if inside_line else _decode_line(pending[start:end], encoding)
                start, inside_line = end + width, False
                yield line, offset + start, False
        pending, offset = pending[start:], offset + start
        if len(pending) >= MAX_LINE_BYTES:
            line = "" if inside_line else _decode_line(pending[:MAX_LINE_BYTES], encoding)
            pending, offset, inside_line = pending[MAX_LINE_BYTES:], offset + MAX_LINE_BYTES, True
            yield line, offset, True
    if pending and finished:
        yield "" if inside_line else _decode_line(pending, encoding), offset + len(pending), True


def _decode_line(line: bytes, encoding: str) -> str:
    return without_colours(line.decode(encoding, "replace")).strip("\ufeff\0\r")


def without_colours(text: str) -> str:
    return _ANSI_COLOURS.sub("", text) if "\x1b" in text else text
