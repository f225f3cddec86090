"""Maps errors in generated sections to the source lines that they came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from faultwatch_models.errors import InputError, KeyPath, Problem
from faultwatch_models.formats.document import Document


class Location(NamedTuple):
    """A path in a document that the user wrote."""

    document: Document
    path: KeyPath
    note: str = ""
    """Added to each message, for a place that is used more than once."""
    has_same_keys: bool = True
    """Whether what was generated has the keys that are written here, so that a path may go on below."""

    def child(self, *steps: str | int) -> "Location":
        return Location(self.document, self.path + steps, self.note) if self.has_same_keys else self

    def collapsed(self) -> "Location":
        """The same location, for everything below it as well."""
        return self._replace(has_same_keys=False)

    def problem(self, message: str) -> Problem:
        noted = message if self.note in message else message + self.note
        return self.document.locate(Problem(noted, self.path))

    def error(self, message: str) -> InputError:
        return InputError(self.problem(message))


@dataclass(frozen=True)
class GeneratedDocument(Document):
    """Sections made from modules or topology, with their origins. The empty path must have one."""

    origins: Mapping[KeyPath, Location] = field(default_factory=dict)
    keys: Mapping[KeyPath, Location] = field(default_factory=dict)
    """Where a key was written, if that is not where its value was."""

    def locate(self, problem: Problem) -> Problem:
        if problem.path in self.keys and problem.message.startswith("unknown key"):
            return self.keys[problem.path].problem(problem.message)
        known = problem.path
        while known not in self.origins:
            known = known[:-1]
        return self.origins[known].child(*problem.path[len(known) :]).problem(problem.message)
