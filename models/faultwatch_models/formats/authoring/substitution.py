"""Substitutes arguments for a module's $placeholders. There is no arithmetic, condition or call."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from faultwatch_models.errors import KeyPath, unknown
from faultwatch_models.formats.authoring.model_file import PARAMETER_NAME
from faultwatch_models.formats.authoring.source_map import Location
from faultwatch_models.formats.yaml import CHARACTERS_PER_VALUE, MAX_DEPTH

MAX_VALUES = 500_000

_PLACEHOLDER = re.compile(rf"\$(?:\$|({PARAMETER_NAME})|\{{({PARAMETER_NAME})\}})")


class Guess(str):
    """A default value that is marked as a guess. The mark survives substitution."""


class Argument(NamedTuple):
    value: Any
    location: Location


Arguments = Mapping[str, Argument]


class ExpansionBudget:
    """Limits the number of values that all the parts of one model expand to."""

    def __init__(self) -> None:
        self._left = MAX_VALUES

    def spend(self, values: int, location: Location) -> None:
        self._left -= values
        if self._left < 0:
            raise location.error(f"the parts expand to more than {MAX_VALUES:,} values; split the model")


def contains_guess(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(contains_guess, value.values() if isinstance(value, dict) else value))
    return isinstance(value, Guess)


class TemplateExpander:
    """Expands templates, and records where each value of the result came from."""

    def __init__(self, budget: ExpansionBudget) -> None:
        self.origins: dict[KeyPath, Location] = {}
        self.keys: dict[KeyPath, Location] = {}
        self.named_by_user: list[KeyPath] = []
        """The keys that are wholly a parameter's value."""
        self._budget = budget

    def expand(self, template: Any, arguments: Arguments | None, location: Location, path: KeyPath) -> Any:
        """With no arguments, `template` is a user's value, and a $ in it is only a $."""
        self._budget.spend(1 + len(path) // 8, location)
        if len(path) > MAX_DEPTH:
            raise location.error(f"nested more than {MAX_DEPTH} deep; give the inner parts names")
        self.origins[path] = location
        if isinstance(template, dict):
            return self._mapping(template, arguments, location, path)
        if isinstance(template, list):
            items: list[Any] = []
            for index, item in enumerate(template):
                for bound in self._repeats(item, arguments, location.child(index)):
                    items.append(self.expand(item, bound, location.child(index), (*path, len(items))))
            return items
        if isinstance(template, str) and arguments is not None and (name := _sole_placeholder(template)):
            argument = _argument(name, arguments, location)
            return self.expand(argument.value, None, argument.location, path)
        return self._text(template, arguments, location) if isinstance(template, str) else template

    def _mapping(
        self, template: dict[str, Any], arguments: Arguments | None, location: Location, path: KeyPath
    ) -> dict[str, Any]:
        filled: dict[str, Any] = {}
        for key, value in template.items():
            at = location.child(key)
            for bound in self._repeats(key, arguments, at):
                if any(argument.value is None for argument in _used(value, bound, at).values()):
                    self._budget.spend(1, at)
                    continue
                if (name := self._text(key, bound, at)) in filled:
                    raise at.error(f"this makes {name!r} twice")
                filled[name] = self.expand(value, bound, at, (*path, name))
                self.keys[*path, name] = at
                if bound is not None and _sole_placeholder(key) not in (None, "name"):
                    self.named_by_user.append((*path, name))
        return filled

    def _repeats(
        self, text: Any, arguments: Arguments | None, location: Location
    ) -> Iterator[Arguments | None]:
        """The arguments for each copy of a key or item: one for each item of a list, and none for null."""
        pending = [arguments]
        while pending:
            bound = pending.pop()
            used = _used(text, bound, location)
            lists = [name for name, argument in used.items() if isinstance(argument.value, list)]
            if used:
                self._budget.spend(1 + len(text) // CHARACTERS_PER_VALUE, location)
            if any(argument.value is None for argument in used.values()):
                continue
            if not lists or bound is None:
                yield bound
                continue
            items, at = used[lists[0]]
            self._budget.spend(len(items) * (1 + len(bound) // 16), location)
            each = [{**bound, lists[0]: Argument(item, at.child(i))} for i, item in enumerate(items)]
            pending += reversed(each)

    def _text(self, text: str, arguments: Arguments | None, location: Location) -> str:
        self._budget.spend(len(text) // CHARACTERS_PER_VALUE, location)
        if arguments is None or "$" not in text:
            return text

        def value_of(placeholder: re.Match[str]) -> str:
            if not (name := placeholder[1] or placeholder[2]):
                return "$"
            value, at = _argument(name, arguments, location)
            if not isinstance(value, str):
                raise at.error(f"{name} is used inside the text {text[:80]!r}, so it must be one value")
            self._budget.spend(len(value) // CHARACTERS_PER_VALUE, location)
            return value

        filled = _PLACEHOLDER.sub(value_of, text)
        guessed = any(isinstance(each.value, Guess) for each in _used(text, arguments, location).values())
        return Guess(filled) if guessed else filled


def _sole_placeholder(text: str) -> str | None:
    placeholder = _PLACEHOLDER.fullmatch(text)
    return placeholder and (placeholder[1] or placeholder[2])


def _used(text: Any, arguments: Arguments | None, location: Location) -> dict[str, Argument]:
    if arguments is None or not isinstance(text, str):
        return {}
    names = (bare or braced for bare, braced in _PLACEHOLDER.findall(text))
    return {name: _argument(name, arguments, location) for name in names if name}


def _argument(name: str, arguments: Arguments, location: Location) -> Argument:
    if name in arguments:
        return arguments[name]
    if starts := [known for known in arguments if name.startswith(f"{known}_")]:
        joined = f"${{{starts[0]}}}{name.removeprefix(starts[0])}"
        raise location.error(f'unknown parameter {name!r}; to join text to {starts[0]}, write "{joined}"')
    raise location.error(f"{unknown('parameter', name, arguments)} (for a plain $, write $$)")
