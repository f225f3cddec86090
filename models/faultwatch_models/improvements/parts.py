"""Spells out the parts of a file, and writes changes to what they stand for back as their parameters."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from faultwatch_models.errors import InputError
from faultwatch_models.formats.authoring.model_file import ModelFile
from faultwatch_models.formats.authoring.modules import expand_parts, library
from faultwatch_models.formats.document import Document
from faultwatch_models.formats.merging import MergedModel
from faultwatch_models.improvements.patches import Data, as_text, difference

Entries = dict[tuple[str, str], Any]
"""By section and name."""

_WITH_EMPTY_ENTRIES = ("events", "zones", "hosts", "services")


class WrittenFile:
    """The documents of a model as they were written, and as `flat` data that has no parts."""

    def __init__(self, documents: Sequence[Data]) -> None:
        self._written: Data = {}
        for key, value in (item for each in documents for item in each.items()):
            first = self._written.setdefault(key, value)
            if first is not value and isinstance(value, dict | list):
                self._written[key] = _section(first) | _section(value)
        self._parts: Data = self._written.get("parts") or {}
        self._generated = {name: self._expand(name, part) for name, part in self._parts.items()}
        self.part_of = {key[1]: name for name, entries in self._generated.items() for key in entries}
        self._own = {
            key: _section(value) if key in _WITH_EMPTY_ENTRIES else value
            for key, value in self._written.items()
            if key not in ("parts", "modules")
        }
        self.flat = dict(self._own)
        for entries in self._generated.values():
            for (section, name), entry in entries.items():
                self.flat[section] = {**(self.flat.get(section) or {}), name: entry}

    def with_changes(self, flat: Data) -> Data:
        """The written data that stands for changed flat data. A part is spelled out only if it must be."""
        own = {key: dict(value) if isinstance(value, dict) else value for key, value in flat.items()}
        parts = {}
        for name, entries in self._generated.items():
            wanted = {key: flat[key[0]].get(key[1]) for key in entries}
            if (part := self._with_parameters(name, wanted)) is not None:
                parts[name] = part
        spelled_out = {key for name, each in self._generated.items() if name not in parts for key in each}
        # What several parts share is defined by all of them, or by none.
        while sharing := [name for name in parts if not spelled_out.isdisjoint(self._generated[name])]:
            for name in sharing:
                del parts[name]
                spelled_out.update(self._generated[name])
        for section, name in {key for each in parts for key in self._generated[each]}:
            del own[section][name]
        result = self._written | {"parts": parts} if self._parts else dict(self._written)
        for key, value in own.items():
            if (value or None) != (self._own.get(key) or None):
                result[key] = value
        if self._parts and not parts:
            del result["parts"]
        return result

    def _with_parameters(self, name: str, wanted: Entries) -> Data | None:
        """The part with arguments that give these entries, found by trying each new value in each blank."""
        part: Data = self._parts[name]
        if not (left := _changes(self._generated[name], wanted)):
            return part
        own = (self._written.get("modules") or {}).get(part["module"])
        parameters = own.get("parameters") or {} if own else library()[part["module"]].parameters
        for value in list(left):
            for parameter in parameters:
                trial = {key: each for key, each in (part | {parameter: value}).items() if each is not None}
                with suppress(InputError):
                    if len(changes := _changes(self._expand(name, trial), wanted)) < len(left):
                        part, left = trial, changes
        return None if left else part

    def _expand(self, name: str, part: Data) -> Entries:
        document = Document({"modules": self._written.get("modules"), "parts": {name: part}})
        merged = MergedModel(document)
        merged.add(document, ModelFile)
        return {
            (section, key): entry
            for each in expand_parts(merged)
            for section, entries in as_text(each.data).items()
            if section != "parts"
            for key, entry in _section(entries).items()
        }


def _section(entries: Any) -> Data:
    if isinstance(entries, list):
        return {name: {} for name in entries}
    return {name: {} if entry is None else entry for name, entry in (entries or {}).items()}


def _changes(entries: Entries, wanted: Entries) -> list[Any]:
    """The wanted value of each key that differs. Whether a number is a guess changes no figure."""
    found = []
    for key in dict.fromkeys([*entries, *wanted]):
        old, new = entries.get(key), wanted.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            found += [new.get(each) for each in difference(old, new) if each != "guess"]
        elif old != new:
            found.append(new)
    return found
