"""Cursors, which record how far each log file has been read, and follow it through rotation.

Names change with rotation, and inodes are reused and differ for a copy. So a cursor identifies its
file by a fingerprint of the first and the last bytes that it has read.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

from faultwatch_collectors.logs.files import READ_ERRORS, LogFile
from faultwatch_models.values import DAY

_SAMPLE_BYTES = 1024
_REMEMBER_FOR = 7 * DAY
_MAX_LOST = 200


@dataclass
class Cursor:
    path: str
    inode: int
    offset: int = 0
    inside_line: bool = False
    first_line: str = ""
    head: str = ""
    tail: str = ""
    version: str = ""
    """The file's version when nothing in it was left to read."""
    time: float = 0.0
    """About the earliest time that the next line can have."""
    lost_at: float | None = None
    latest: dict[str, float] = field(default_factory=dict)
    """By component, the time of its last line."""
    pending: dict[str, dict[str, str]] = field(default_factory=dict)
    """What has been read of messages that take several lines."""

    def fingerprint(self, stream: IO[bytes]) -> None:
        """Record digests of the first and last bytes before the offset."""
        head = _head(stream, self.offset)
        self.first_line, self.head = _digest(head.partition(b"\n")[0]), _digest(head)
        self.tail = _digest(_tail(stream, self.offset))

    def matches(self, stream: IO[bytes]) -> bool:
        return not self.offset or (
            _digest(_head(stream, self.offset)) == self.head
            and _digest(_tail(stream, self.offset)) == self.tail
        )


def _digest(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=8).hexdigest()


def _head(stream: IO[bytes], offset: int) -> bytes:
    stream.seek(0)
    return stream.read(min(offset, _SAMPLE_BYTES))


def _tail(stream: IO[bytes], offset: int) -> bytes:
    stream.seek(max(offset - _SAMPLE_BYTES, 0))
    return stream.read(min(offset, _SAMPLE_BYTES))


class CursorMatcher:
    """Matches files to their cursors. `on_error` is called for each file that cannot be read."""

    def __init__(self, cursors: list[Cursor], on_error: Callable[[LogFile, Exception], None]) -> None:
        self._unmatched = list(cursors)
        self._on_error = on_error
        self._failed: set[LogFile] = set()
        self._matched: dict[LogFile, Cursor] = {}

    def match(self, files: list[LogFile]) -> list[tuple[LogFile, Cursor]]:
        """The files to read, oldest first."""
        versions = {cursor.version: cursor for cursor in self._unmatched}
        for file in files:
            if cursor := versions.pop(file.version, None):
                self._assign(file, cursor)
        renamed = list(self._renamed_away(files))
        self._match_by([*files, *renamed], self._same_inode)
        # Of two with the same content, the original comes before its copy.
        originals_first = sorted(files, key=lambda file: (file.compressed, file.rotated))
        for rule in (self._same_content, self._shorter_copy, self._new_cursor):
            self._match_by(originals_first, rule)
        return sorted(self._matched.items(), key=lambda item: (item[0].modified_ns, not item[0].rotated))

    def lost(self, now: float) -> list[Cursor]:
        """Cursors with no file. It may be back: a mount returns, or a compressor finishes."""
        lost = [replace(cursor, lost_at=cursor.lost_at or now) for cursor in self._unmatched if cursor.offset]
        recent = [cursor for cursor in lost if now - (cursor.lost_at or now) < _REMEMBER_FOR]
        # All that went at once are kept, however many, since that is what a lost mount looks like.
        newest = max((cursor.lost_at or now for cursor in recent), default=now)
        recent.sort(key=lambda cursor: -(cursor.lost_at or now))
        return [cursor for rank, cursor in enumerate(recent) if rank < _MAX_LOST or cursor.lost_at == newest]

    def _match_by(self, files: list[LogFile], rule: Callable[[LogFile, IO[bytes]], Cursor | None]) -> None:
        for file in files:
            if file in self._matched or file in self._failed:
                continue
            try:
                with file.open() as stream:
                    cursor = rule(file, stream)
            except READ_ERRORS as error:
                self._failed.add(file)
                self._on_error(file, error)
            else:
                if cursor:
                    self._assign(file, cursor)

    def _assign(self, file: LogFile, cursor: Cursor) -> None:
        self._unmatched = [other for other in self._unmatched if other is not cursor]
        cursor.path, cursor.inode, cursor.lost_at = str(file.path), file.inode, None
        self._matched[file] = cursor

    def _renamed_away(self, files: list[LogFile]) -> Iterator[LogFile]:
        """Files that took a name outside the glob, in the same folder. Their writer may not have let go."""
        listed = {file.inode for file in files}
        sought = [c for c in self._unmatched if c.lost_at is None and c.inode not in listed]
        inodes = {cursor.inode for cursor in sought}
        for folder in {Path(cursor.path).parent for cursor in sought}:
            with suppress(OSError):
                for path in folder.iterdir():
                    file = LogFile.at(path, rotated=True)
                    if file and file.inode in inodes:
                        yield file

    def _same_inode(self, file: LogFile, stream: IO[bytes]) -> Cursor | None:
        # A cursor that has read nothing matches anything, such as an archive that was given a freed inode.
        same = (c for c in self._unmatched if c.inode == file.inode and (c.offset or not file.compressed))
        return next((cursor for cursor in same if cursor.matches(stream)), None)

    def _same_content(self, file: LogFile, stream: IO[bytes]) -> Cursor | None:
        matching = (cursor for cursor in self._candidates(file) if cursor.matches(stream))
        return max(matching, key=lambda cursor: cursor.offset, default=None)

    def _shorter_copy(self, file: LogFile, stream: IO[bytes]) -> Cursor | None:
        """Lines that came between a copy and the truncation were read by us, but are not in the copy."""
        head = _head(stream, _SAMPLE_BYTES)
        for cursor in self._candidates(file) if file.rotated else ():
            if len(head) < min(cursor.offset, _SAMPLE_BYTES):
                alike = _digest(head.partition(b"\n")[0]) == cursor.first_line
            else:
                alike = _digest(head[: cursor.offset]) == cursor.head
            if alike and (size := stream.seek(0, 2)) < cursor.offset:
                cursor.offset = size
                cursor.fingerprint(stream)
                return cursor
        return None

    def _candidates(self, file: LogFile) -> list[Cursor]:
        """The cursors that a file may take over. A new log gets no other path's lost cursor."""
        return [
            cursor
            for cursor in self._unmatched
            if cursor.offset and (file.rotated or cursor.lost_at is None or cursor.path == str(file.path))
        ]

    def _new_cursor(self, file: LogFile, stream: IO[bytes]) -> Cursor | None:
        """A copy waits until its original has been truncated or removed, and then takes over its cursor."""
        for other in self._matched if file.rotated else ():
            if other.path.parent == file.path.parent and _is_prefix_of(file, stream, other):
                return None
        return Cursor(str(file.path), file.inode)


def _is_prefix_of(file: LogFile, stream: IO[bytes], other: LogFile) -> bool:
    head = _head(stream, 4 * _SAMPLE_BYTES)
    with other.open() as original:
        if _head(original, len(head)) != head:
            return False
        size = stream.seek(0, 2) if file.compressed else file.size
        return _tail(original, size) == _tail(stream, size)
