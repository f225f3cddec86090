"""Components' names: from a list of them, and from the cells of a history."""

import re
import unicodedata
from collections.abc import Collection, Mapping

from faultwatch_models.errors import InputError, Problem
from faultwatch_models.formats.outages.rows import RawName
from faultwatch_models.formats.outages.tables import decode_text
from faultwatch_models.formatting import format_names
from faultwatch_models.values import parse_name, tidy

_CONTROLS = re.compile(r" *[\x00-\x1f\x7f-\x9f\u2028\u2029]+ *")


def read_names(content: bytes, file: str, encoding: str | None = None) -> list[str]:
    """Components' names, one a line or with commas between."""
    names = []
    for line, text in enumerate(decode_text(content, file, encoding)[0].rstrip("\x1a").splitlines(), 1):
        cells = () if text.lstrip().startswith("#") else re.split("[,;\t]", text)
        try:
            names += [parse_name(name) for cell in cells if (name := cell.strip().strip('"'))]
        except ValueError as error:
            raise InputError(Problem(str(error), file=file, line=line)) from None
    return names[1:] if names and names[0].casefold() in ("component", "components") else names


class NameReader:
    """Names the components of one file. No two become one without a note."""

    def __init__(self, found: Collection[RawName], renames: Mapping[str, str], *, is_export: bool) -> None:
        self._renames = {tidy(old): new for old, new in renames.items()}
        self._unused = set(self._renames)
        self._is_export = is_export
        self._ids: dict[tuple[str, ...], set[str]] = {}
        for raw in found:
            self._ids.setdefault(raw.parts, set()).update(filter(None, [raw.id]))
        self._names: dict[RawName, str] = {}
        self._spellings: dict[str, set[tuple[str, ...]]] = {}
        self._changed: dict[str, str] = {}

    def read(self, raw: RawName) -> str:
        if raw not in self._names:
            self._names[raw] = self._name(raw)
        return self._names[raw]

    def _name(self, raw: RawName) -> str:
        written = text = "/".join(raw.parts)
        if raw.id and len(self._ids[raw.parts]) > 1:
            text = f"{text} ({raw.id})"
        # The user cannot mend another program's names at their source.
        if self._is_export:
            text = _CONTROLS.sub(" ", text)
        if (old := tidy(text)) in self._renames:
            self._unused.discard(old)
            return parse_name(self._renames[old])
        try:
            name = parse_name(text)
        except ValueError as error:
            raise ValueError(f"{error}; --rename OLD=NEW gives it another" if old else str(error)) from None
        if text != written:
            self._changed[name] = written
        self._spellings.setdefault(name, set()).add(raw.parts)
        return name

    def notes(self) -> list[str]:
        notes = []
        if self._changed:
            changes = [f"{old!r} is {new!r}" for new, old in self._changed.items()]
            notes.append(
                f"names that are shared or hold control characters were changed: {format_names(changes)}"
            )
        for name, spellings in self._spellings.items():
            if len(spellings) > 1:
                written = sorted(" + ".join(map(ascii, parts)) for parts in spellings)
                notes.append(f"{format_names(written)} are read as one component, {name!r}")
        alike: dict[str, list[str]] = {}
        for name in dict.fromkeys(self._names.values()):
            alike.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), []).append(name)
        if groups := [" and ".join(map(repr, names)) for names in alike.values() if len(names) > 1]:
            notes.append(
                f"alike names stay separate components unless --rename joins them: {format_names(groups)}"
            )
        if self._unused:
            notes.append(f"--rename gives names that no row has: {format_names(sorted(self._unused))}")
        return notes
