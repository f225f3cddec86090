"""Parses the files of a models folder, each again only when it has changed."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from faultwatch.live.models.compiler import Compiler
from faultwatch.store.changes import StoredModel
from faultwatch_models import InputError, Problem
from faultwatch_models.formats.code_pages import code_page_warning
from faultwatch_models.formats.text import read_bytes

Listing = Mapping[str, tuple[int, ...]]


class ParsedFile(NamedTuple):
    name: str
    model: StoredModel
    warning: Problem | None = None


def _as_running(outcome: ParsedFile | str, running: ParsedFile | None) -> ParsedFile | str:
    """Once a file's model is stored, the catalog's copy of its document stands for the file's own."""
    if isinstance(outcome, ParsedFile) and running and running.model.document == outcome.model.document:
        return outcome._replace(model=outcome.model._replace(document=running.model.document))
    return outcome


class FolderFiles:
    def __init__(self, folder: Path, compiler: Compiler) -> None:
        self._folder = folder
        self._compiler = compiler
        self._parsed: dict[str, tuple[tuple[int, ...], ParsedFile | str]] = {}

    async def read_all(
        self, listing: Listing, running: Mapping[str, ParsedFile]
    ) -> dict[str, ParsedFile | str]:
        """By file, what it holds or why it does not load."""
        known: dict[str, ParsedFile | str] = {}
        for file, (signature, outcome) in self._parsed.items():
            if listing.get(file) == signature:
                known[file] = _as_running(outcome, running.get(file))
        unseen = {file: running[file] for file in (listing.keys() & running.keys()) - known.keys()}
        known |= await asyncio.to_thread(self._unchanged, unseen)
        unread = [file for file in listing if file not in known]
        known.update(zip(unread, await asyncio.gather(*map(self._read, unread)), strict=True))
        self._parsed = {file: (signature, known[file]) for file, signature in listing.items()}
        return {file: known[file] for file in listing}

    def _unchanged(self, running: Mapping[str, ParsedFile]) -> dict[str, ParsedFile]:
        """The files that hold the very bytes from which their models were made, and so need no parsing."""
        found = {}
        for file, parsed in running.items():
            with suppress(InputError):  # `_read` reports it.
                content = read_bytes(self._folder / file)
                if sha256(content).hexdigest() == parsed.model.checksum:
                    found[file] = parsed._replace(warning=code_page_warning(content, file))
        return found

    async def _read(self, file: str) -> ParsedFile | str:
        try:
            content = await asyncio.to_thread(read_bytes, self._folder / file)
            checksum = sha256(content).hexdigest()
            warning = code_page_warning(content, file)
            name, model = await self._compiler.read(content, file, Path(file).stem, force_name=False)
        except InputError as error:
            return str(error)
        return ParsedFile(name, model._replace(file=file, checksum=checksum), warning)
