"""Leads a problem in generated text back to what the user wrote."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from faultwatch_models.errors import InputError, KeyPath, Problem
from faultwatch_models.formats.document import Document


class Place(NamedTuple):
    document: Document
    path: KeyPath
    note: str = ""
    """Added to each message, for a place that is used more than once."""
    alike: bool = True
    """Whether what was generated has the keys that are written here, so that a path may go on below."""

    def below(self, *steps: str | int) -> "Place":
        return Place(self.document, self.path + steps, self.note) if self.alike else self

    def whole(self) -> "Place":
        return self._replace(alike=False)

    def problem(self, message: str) -> Problem:
        return self.document.place(Problem(message + self.note * (self.note not in message), self.path))

    def error(self, message: str) -> InputError:
        return InputError(self.problem(message))


@dataclass(frozen=True)
class Generated(Document):
    """Sections that nobody wrote. The empty path must have an origin."""

    origins: Mapping[KeyPath, Place] = field(default_factory=dict)
    keys: Mapping[KeyPath, Place] = field(default_factory=dict)
    """Where a key was written, if that is not where its value was."""

    def place(self, problem: Problem) -> Problem:
        if problem.path in self.keys and problem.message.startswith("unknown key"):
            return self.keys[problem.path].problem(problem.message)
        known = problem.path
        while known not in self.origins:
            known = known[:-1]
        return self.origins[known].below(*problem.path[len(known) :]).problem(problem.message)
