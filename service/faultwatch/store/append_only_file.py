"""Finds damage in the embedded server's append-only file, and trims a write that a power cut tore."""

import logging
import mmap
import os
import re
import shlex
import shutil
import time
from pathlib import Path

from faultwatch.store.errors import StoreUnusable

logger = logging.getLogger(__name__)

_ARRAY = re.compile(rb"\*([1-9]\d{0,9})\r\n")
_BULK = re.compile(rb"\$(\d{1,10})\r\n")
_LATER_COMMAND = re.compile(rb"\*\d+\r\n\$\d+\r\n[A-Za-z]+\r\n")

ADVICE = "move the data folder aside and run `faultwatch restore FILE`"


def newest_file(folder: Path) -> Path | None:
    """The file to which the server appends. Its name is `appendonly.aof.NUMBER.incr.aof`."""
    files = folder.glob("appendonlydir/appendonly.aof.*.incr.aof")
    return max(files, key=lambda file: (len(file.name), file.name), default=None)


def trim_torn_tail(folder: Path, *, thorough: bool) -> bool:
    """Returns whether there was one. Unless `thorough`, a file that ends in a line break is not read."""
    if (file := newest_file(folder)) is None or not (size := file.stat().st_size):
        return False
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if not thorough and content[-2:] == b"\r\n":
            return False
        committed, parsed = _scan(content)
        if committed == size:
            return False
        if _LATER_COMMAND.search(content, parsed + 1):
            raise StoreUnusable(
                f"{file} is damaged at byte {parsed}, and later writes follow. Nothing was changed. "
                f"Either {ADVICE}; or, to give up the later writes, copy the folder and run "
                f"`truncate -s {committed} {shlex.quote(str(file))}`"
            )
    copy = folder / f"torn-{time.time_ns()}.aof"
    try:
        shutil.copyfile(file, copy)
    except OSError:
        copy.unlink(missing_ok=True)
        raise
    os.truncate(file, committed)
    logger.warning(
        "%s ended in %d bytes of an unfinished write, as after a power cut. They were trimmed; "
        "the file as it was is kept as %s",
        file,
        size - committed,
        copy,
    )
    return True


def _scan(content: mmap.mmap) -> tuple[int, int]:
    """Where the last whole transaction ends, and where the last whole command does."""
    committed = parsed = 0
    in_transaction = False
    while command := _command_at(content, parsed):
        name, parsed = command
        in_transaction = name == b"MULTI" or (in_transaction and name != b"EXEC")
        if not in_transaction:
            committed = parsed
    return committed, parsed


def _command_at(content: mmap.mmap, position: int) -> tuple[bytes, int] | None:
    """The name and the end of the command that starts here, if it is whole."""
    if not (array := _ARRAY.match(content, position)):
        return None
    name, position = b"", array.end()
    for _ in range(int(array[1])):
        if not (bulk := _BULK.match(content, position)):
            return None
        end = bulk.end() + int(bulk[1])
        if content[end : end + 2] != b"\r\n":
            return None
        name, position = name or content[bulk.end() : end].upper(), end + 2
    return name, position
