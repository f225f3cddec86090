"""Joins the sections of several documents, and remembers which one each entry came from."""

from copy import copy
from typing import Any

from faultwatch_models.errors import InputError, KeyPath, Problem
from faultwatch_models.formats.document import Document
from faultwatch_models.schema.model import Model


class MergedModel:
    """The sections of one model, merged from its documents, and the conflicts among them."""

    def __init__(self, first: Document) -> None:
        self.problems: list[Problem] = []
        self._first = first
        self._fields: dict[str, Any] = {}
        self._documents: dict[KeyPath, Document] = {}

    def add(self, document: Document, schema: type[Model]) -> None:
        """The first document to give a name or a description gives the model's."""
        parsed = document.parse(schema)
        for section, entries in parsed:
            if section not in parsed.model_fields_set:
                continue
            if not isinstance(entries, dict):
                self._set(document, section, entries)
                continue
            known = self.section(section)
            for key, entry in entries.items():
                first = self._documents.setdefault((section, key), document)
                if first is not document and (section != "labels" or known[key] != entry):
                    self._report_conflict(first, document, (section, key))
            known.update(entries)

    def copy(self) -> "MergedModel":
        """A copy whose sections can be changed."""
        other = MergedModel(self._first)
        other._fields = {key: copy(value) for key, value in self._fields.items()}
        other._documents = dict(self._documents)
        return other

    def _set(self, document: Document, key: str, value: Any) -> None:
        first = self._documents.setdefault((key,), document)
        if self._fields.setdefault(key, value) != value and key not in ("name", "description"):
            self._report_conflict(first, document, (key,))

    def _report_conflict(self, first: Document, second: Document, path: KeyPath) -> None:
        other = first.locate(Problem("", path))
        where = ":".join(str(part) for part in (other.file, other.line) if part is not None)
        self.problems.append(second.locate(Problem(f"{path[-1]!r} is also defined in {where}", path)))

    def section(self, name: str) -> dict[str, Any]:
        entries: dict[str, Any] = self._fields.setdefault(name, {})
        return entries

    def pop_section(self, section: str) -> list[tuple[str, Any, Document]]:
        """Remove a section's entries, which frees their names."""
        entries = self._fields.pop(section, {})
        return [(name, entry, self._documents.pop((section, name))) for name, entry in entries.items()]

    def pop_entry(self, section: str, name: str) -> Any:
        """Remove one entry, which frees its name. None if there is none."""
        self._documents.pop((section, name), None)
        return self.section(section).pop(name, None)

    def document_of(self, *path: str | int) -> Document:
        return self._documents.get(path[:2]) or self._documents.get(path[:1], self._first)

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*self.problems)

    def model(self) -> Model:
        return Model.model_construct(
            **{key: self._fields[key] for key in Model.model_fields if key in self._fields}
        )
