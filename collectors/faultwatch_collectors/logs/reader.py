"""One pass over the log files, which reads the new lines and advances the cursors."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import IO

from faultwatch_collectors.collector import Context
from faultwatch_collectors.logs.cursors import Cursor, CursorMatcher
from faultwatch_collectors.logs.files import (
    MAX_LINE_BYTES,
    READ_ERRORS,
    FileReplaced,
    LogFile,
    encoding_of,
    find_files,
    read_lines,
)
from faultwatch_collectors.logs.interpreter import Interpreter
from faultwatch_collectors.logs.settings import LineSettings
from faultwatch_collectors.logs.tally import Tally
from faultwatch_collectors.logs.wrappers import Unwrapper
from faultwatch_models.status.observation import Observation

MAX_BATCH = 5000
MAX_COMPONENTS = 10_000
_BATCH_SECONDS = 2.0
# A rotated file that has been left alone for this long will not have its last line finished.
_ABANDONED_AFTER = 60.0
_IDLE_AFTER = 2.0
# A line that is read this late, as after a restart, is still dated well enough by when it is read.
_OLD_AFTER = 60.0


@dataclass
class LogReader:
    context: Context
    settings: LineSettings
    tally: Tally
    failure: str | None = None
    """Why the logs cannot be read, if they cannot."""
    _deadline: float | None = None
    _rotating: bool = False

    def run(self, patterns: Sequence[str], *, from_end: bool) -> list[Observation]:
        state = self.context.state
        state.setdefault("behind", "cursors" not in state)
        files, matched = find_files(patterns, self.context.folder, self._stat_failed)
        # A path that has never matched may be one of several places where a log could be.
        expected = state["matched"] = sorted({*matched, *state.get("matched", ())} & {*patterns})
        if missing := [pattern for pattern in expected or patterns if pattern not in matched]:
            self.failure = self.failure or f"no file matches {', '.join(missing)}"
        matcher = CursorMatcher([Cursor(**cursor) for cursor in state.get("cursors", ())], self._read_failed)
        if "cursors" not in state and from_end:
            state["skip"] = {str(file.inode): file.size for file in files}
        elif "cursors" in state and "tally" not in state:
            # An earlier release knew fewer names of rotated files. What it passed over is no news.
            reached = max((cursor["time"] for cursor in state["cursors"]), default=0.0)
            older = {str(file.inode): file.size for file in files if file.rotated and file.modified < reached}
            state["skip"] = older | state.get("skip", {})
        batch: list[Observation] = []
        cursors = []
        for file, cursor in matcher.match(files):
            if cursor.version != file.version and not (self.context.more or self._rotating):
                try:
                    with file.open() as stream:
                        found, cursor = self._read(file, stream, replace(cursor), MAX_BATCH - len(batch))
                    batch += found
                except READ_ERRORS as error:
                    self._read_failed(file, error)
            cursors.append(cursor)
        state["cursors"] = [asdict(cursor) for cursor in (*cursors, *matcher.lost(self.context.now))]
        waiting = {str(file.inode) for file in files} - {
            str(c.inode) for c in cursors if c.offset or c.version
        }
        state["skip"] = {inode: size for inode, size in state.get("skip", {}).items() if inode in waiting}
        state["behind"] = self._is_behind() and (self.context.more or bool(self.failure))
        return batch

    def _is_behind(self) -> bool:
        """Whether what is unread may have been written long ago, whatever its file's time."""
        context = self.context
        was_away = context.last_success is not None and self._is_old(context.last_success)
        was_blind = self._is_old(context.state.get("blind_since", context.now))
        return was_away or was_blind or bool(context.state["behind"])

    def _is_old(self, time: float) -> bool:
        return self.context.now - time > self.settings.cadence + _OLD_AFTER

    def _misses_line_feed(self, file: LogFile, cursor: Cursor) -> bool:
        """A writer may pause inside a line, so the service warns only of an old file that has none."""
        if file.compressed:
            return False
        return bool(self.context.samples) or (not cursor.offset and self._is_old(file.modified))

    def _stat_failed(self, path: Path, error: OSError) -> None:
        self.failure = f"{path} cannot be read: {error.strerror}"

    def _read_failed(self, file: LogFile, error: Exception) -> None:
        if isinstance(error, FileReplaced | FileNotFoundError):
            # Reading newer files first would put lines with no time out of order.
            self._rotating = True
            return
        message = f"{file.path} cannot be read: {getattr(error, 'strerror', None) or error}"
        if not file.rotated:
            self.failure = message
        elif self.context.now - file.modified > _ABANDONED_AFTER:
            self.context.warn(message)

    def _read(
        self, file: LogFile, stream: IO[bytes], cursor: Cursor, limit: int
    ) -> tuple[list[Observation], Cursor]:
        now, encoding = self.context.now, encoding_of(stream, self.settings.encoding)
        if not cursor.offset and (size := self.context.state.get("skip", {}).get(str(file.inode))):
            if file.compressed:
                return [], replace(cursor, version=file.version)
            cursor.offset = _last_line_end(stream, min(size, file.size), encoding)
            cursor.fingerprint(stream)
        before = replace(cursor)
        interpreter = Interpreter(self.settings, self.context, file, cursor.time)
        unwrapper = Unwrapper(cursor.pending)
        finished = file.compressed or (file.rotated and now - file.modified > _ABANDONED_AFTER)
        batch = interpreter.observations
        lines = read_lines(stream, cursor.offset, encoding, inside_line=cursor.inside_line, finished=finished)
        for line, end, inside_line in lines:
            # The deadline starts here, since finding the place in a compressed file takes long itself.
            self._deadline = self._deadline or time.monotonic() + _BATCH_SECONDS
            for entry in unwrapper.entries(line):
                interpreter.take(entry, cursor.offset)
            cursor.offset, cursor.inside_line = end, inside_line
            if len(batch) >= limit or time.monotonic() > self._deadline:
                self.context.more, cursor.time = True, interpreter.timestamps.last_time
                break
        else:
            cursor.time = min(file.modified, now)
            # A file's clock is coarse, so the version of one just written may outlast another write.
            if (file.compressed or cursor.offset == file.size) and now - file.modified > _IDLE_AFTER:
                for entry in unwrapper.flush(finished=finished):
                    interpreter.take(entry, cursor.offset)
                cursor.version = "" if unwrapper.pending and not finished else file.version
            elif cursor.offset < file.size and self._misses_line_feed(file, cursor):
                self.context.warn(f"{file.path}: the text from byte {cursor.offset} waits for a line feed")
        cursor.pending = unwrapper.pending
        cursor.fingerprint(stream)
        if not file.compressed and not _is_intact(file, before, cursor):
            raise FileReplaced
        is_old = self._is_old(file.modified)
        if is_backlog := is_old or self._is_behind():
            # The file's time is that of its last line, unless it is new to us, and may be a copy.
            interpreter.note_backlog(last_is_new=bool(before.offset) and not (is_old or self.context.more))
        interpreter.report_to(self.tally)
        batch = _in_written_order(batch, now)
        if before.offset:
            batch = _without_setbacks(batch, cursor.latest, now, is_backlog=is_backlog)
        latest = {} if file.rotated else cursor.latest | {each.component: each.time or now for each in batch}
        cursor.latest = dict(list(latest.items())[-MAX_COMPONENTS:])
        return batch, cursor


def _without_setbacks(
    batch: list[Observation], earlier: Mapping[str, float], now: float, *, is_backlog: bool
) -> list[Observation]:
    """A line dated before the last about its component counts from now: its writer's clock has gone back.

    In a backlog it counts from that last line, since now would outrank all the lines that follow it.
    """
    latest, kept = dict(earlier), []
    for each in batch:
        time, last = each.time or now, latest.get(each.component, 0.0)
        if is_set_back := time < last:
            time = min(last, now) if is_backlog else now
        latest[each.component] = time
        kept.append(each.model_copy(update={"time": time}) if is_set_back else each)
    return kept


def _in_written_order(batch: list[Observation], now: float) -> list[Observation]:
    """Date a line that has no timestamp no later than the next line about its component."""
    if all(each.time != now for each in batch):
        return batch
    ordered, next_time = [], dict[str, float | None]()
    for each in reversed(batch):
        time = next_time[each.component] = (
            next_time.get(each.component, now) if each.time == now else each.time
        )
        ordered.append(each if time == each.time else each.model_copy(update={"time": time}))
    return ordered[::-1]


def _is_intact(file: LogFile, start: Cursor, end: Cursor) -> bool:
    """False if the file was truncated while we read. Its copy then has those lines."""
    with file.open() as stream:
        return start.matches(stream) and end.matches(stream) and stream.seek(0, 2) >= end.offset


def _last_line_end(stream: IO[bytes], size: int, encoding: str) -> int:
    newline = "\n".encode(encoding)
    start = stream.seek(max(size - MAX_LINE_BYTES, 0))
    found = stream.read(size - start).rfind(newline)
    end = start + (found + len(newline) if found >= 0 else 0)
    return end - end % len(newline)
