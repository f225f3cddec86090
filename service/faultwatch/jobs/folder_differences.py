"""Where the files of a models folder differ from the models that run."""

import re
from collections.abc import Collection, Mapping
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from faultwatch.jobs.folder import list_models
from faultwatch_models import InputError
from faultwatch_models.formats.text import read_bytes

# The words travel between replicas twice a second.
_MAX_WORDS = 20_000
# A number may be one that a topology adds to a name, as in `web-2`.
_WORD = re.compile(r"\b(?!\d+\b)\w+")


class Difference(NamedTuple):
    checksum: str
    """Of the file's bytes; empty if it is missing or cannot be read."""
    words: Collection[str] | None
    """A file that does not load cannot say what it reads, so its words stand for that. None is any word."""

    def may_name(self, names: Collection[str]) -> bool:
        if self.words is None:
            return True
        words = set(self.words)
        return bool(words) and any(words.issuperset(_WORD.findall(name)) for name in names)


class FolderScan:
    """Reads a file again only when it has changed. Threads may share it: a race only repeats work."""

    def __init__(self, folder: Path) -> None:
        self.size = 0
        self._folder = folder
        self._read: dict[str, tuple[tuple[int, ...], Difference]] = {}

    def differences(self, running: Mapping[str, str]) -> dict[str, Difference]:
        """By file. `running` gives the checksum of each file whose model runs."""
        try:
            listing = list_models(self._folder)
        except InputError:
            listing = {}
        found = {file: Difference("", ()) for file in sorted(running.keys() - listing.keys())}
        known, read, room = self._read, {}, _MAX_WORDS
        for file, signature in listing.items():
            read_at, content = known.get(file, (None, None))
            runs = running.get(file)
            if content is None or read_at != signature or (content.words == () and content.checksum != runs):
                content = self._read_file(file, runs)
            if content.checksum and content.checksum == runs:
                content = content._replace(words=())
            else:
                room -= len(content.words or ())
                found[file] = content if room >= 0 else content._replace(words=None)
            read[file] = signature, content
        self._read, self.size = read, len(listing)
        return found

    def _read_file(self, file: str, runs: str | None) -> Difference:
        try:
            content = read_bytes(self._folder / file)
        except InputError:
            return Difference("", None)
        if (checksum := sha256(content).hexdigest()) == runs:
            return Difference(checksum, ())
        # Without its zero bytes, UTF-16 can be searched too.
        text = content.replace(b"\0", b"").decode(errors="replace")
        return Difference(checksum, sorted(set(_WORD.findall(text))))
