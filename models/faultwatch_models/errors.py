"""The exception tree. Every error about input says where, what, and what would work."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from heapq import nlargest

from typing_extensions import TypedDict

KeyPath = tuple[str | int, ...]
"""The keys and list indexes that lead to a value in a document."""

_MAX_PROBLEMS_SHOWN = 20
_MAX_NAMES_LISTED = 12
_MAX_NAMES_COMPARED = 200


class ProblemJson(TypedDict):
    file: str | None
    line: int | None
    path: str
    message: str


class FaultwatchError(Exception):
    """An error whose message is meant for the user, with no traceback."""


@dataclass(frozen=True)
class Problem:
    """One thing wrong with an input, and its place."""

    message: str
    path: KeyPath = ()
    file: str | None = None
    line: int | None = None

    @property
    def key(self) -> str:
        """The path as people write it: `gates.top.or[1]`."""
        steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.path)
        return "".join(steps).removeprefix(".")

    def to_json(self) -> ProblemJson:
        return {"file": self.file, "line": self.line, "path": self.key, "message": self.message}

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return ": ".join(part for part in (place, self.key, self.message) if part)


class InputError(FaultwatchError):
    """A model, config or request was refused."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:_MAX_PROBLEMS_SHOWN]]
        if hidden := len(self.problems) - len(lines):
            lines.append(f"... and {hidden} more")
        return "\n".join(lines)


def unknown(kind: str, name: str, valid: Iterable[str]) -> str:
    """Say that a name is not known, and offer the nearest ones that are."""
    names = {candidate.casefold(): candidate for candidate in valid}
    message = f"unknown {kind} {name!r}"
    if len(names) > _MAX_NAMES_COMPARED:
        # difflib is too slow for thousands, so it gets only those that share the most with this name.
        folded = name.casefold()[:256]
        pieces = [folded[at : at + 3] for at in range(0, len(folded), len(folded) // 12 + 1)]
        likely = nlargest(
            _MAX_NAMES_COMPARED,
            names,
            key=lambda each: sum(map(each.__contains__, pieces)) - len(each) / 999,
        )
        names = {each: names[each] for each in likely}
    if close := get_close_matches(name.casefold(), names, n=1, cutoff=0.6):
        return f"{message}; did you mean {names[close[0]]!r}?"
    if len(names) > _MAX_NAMES_LISTED:
        [nearest] = get_close_matches(name.casefold(), names, n=1, cutoff=0.0)
        return f"{message}; the nearest is {names[nearest]!r}"
    return f"{message}; use one of: {', '.join(names.values())}" if names else message
