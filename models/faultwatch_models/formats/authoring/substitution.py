"""Fills in the blanks of a module. There is no arithmetic, no condition and no call: only copying."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from faultwatch_models.errors import KeyPath, unknown
from faultwatch_models.formats.authoring.model_file import PARAMETER_NAME
from faultwatch_models.formats.authoring.source_map import Place
from faultwatch_models.formats.yaml import CHARACTERS_PER_VALUE, MAX_DEPTH

MAX_VALUES = 500_000

_BLANK = re.compile(rf"\$(?:\$|({PARAMETER_NAME})|\{{({PARAMETER_NAME})\}})")


class Guess(str):
    """A default that stands in for the user's own figure. It stays one when it is handed on."""


class Argument(NamedTuple):
    value: Any
    place: Place


Arguments = Mapping[str, Argument]


class Allowance:
    """How much all the parts of one model may still grow."""

    def __init__(self) -> None:
        self._left = MAX_VALUES

    def spend(self, values: int, place: Place) -> None:
        self._left -= values
        if self._left < 0:
            raise place.error(f"the parts expand to more than {MAX_VALUES:,} values; split the model")


def holds_guess(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(holds_guess, value.values() if isinstance(value, dict) else value))
    return isinstance(value, Guess)


class Filler:
    """Copies templates, and notes where each value of the copy came from."""

    def __init__(self, allowance: Allowance) -> None:
        self.origins: dict[KeyPath, Place] = {}
        self.keys: dict[KeyPath, Place] = {}
        self.named_by_user: list[KeyPath] = []
        """The keys that are wholly a parameter's value."""
        self._allowance = allowance

    def fill(self, template: Any, arguments: Arguments | None, place: Place, path: KeyPath) -> Any:
        """With no arguments, `template` is a user's value, and a $ in it is only a $."""
        self._allowance.spend(1 + len(path) // 8, place)
        if len(path) > MAX_DEPTH:
            raise place.error(f"nested more than {MAX_DEPTH} deep; give the inner parts names")
        self.origins[path] = place
        if isinstance(template, dict):
            return self._mapping(template, arguments, place, path)
        if isinstance(template, list):
            items: list[Any] = []
            for index, item in enumerate(template):
                for bound in self._repeats(item, arguments, place.below(index)):
                    items.append(self.fill(item, bound, place.below(index), (*path, len(items))))
            return items
        if isinstance(template, str) and arguments is not None and (name := _only_blank(template)):
            argument = _argument(name, arguments, place)
            return self.fill(argument.value, None, argument.place, path)
        return self._text(template, arguments, place) if isinstance(template, str) else template

    def _mapping(
        self, template: dict[str, Any], arguments: Arguments | None, place: Place, path: KeyPath
    ) -> dict[str, Any]:
        filled: dict[str, Any] = {}
        for key, value in template.items():
            at = place.below(key)
            for bound in self._repeats(key, arguments, at):
                if any(argument.value is None for argument in _used(value, bound, at).values()):
                    self._allowance.spend(1, at)
                    continue
                if (name := self._text(key, bound, at)) in filled:
                    raise at.error(f"this makes {name!r} twice")
                filled[name] = self.fill(value, bound, at, (*path, name))
                self.keys[*path, name] = at
                if bound is not None and _only_blank(key) not in (None, "name"):
                    self.named_by_user.append((*path, name))
        return filled

    def _repeats(self, text: Any, arguments: Arguments | None, place: Place) -> Iterator[Arguments | None]:
        """A key or list item stands once for each item of a list that it names, and not at all for none."""
        pending = [arguments]
        while pending:
            bound = pending.pop()
            used = _used(text, bound, place)
            lists = [name for name, argument in used.items() if isinstance(argument.value, list)]
            if used:
                self._allowance.spend(1 + len(text) // CHARACTERS_PER_VALUE, place)
            if any(argument.value is None for argument in used.values()):
                continue
            if not lists or bound is None:
                yield bound
                continue
            items, at = used[lists[0]]
            self._allowance.spend(len(items) * (1 + len(bound) // 16), place)
            each = [{**bound, lists[0]: Argument(item, at.below(i))} for i, item in enumerate(items)]
            pending += reversed(each)

    def _text(self, text: str, arguments: Arguments | None, place: Place) -> str:
        self._allowance.spend(len(text) // CHARACTERS_PER_VALUE, place)
        if arguments is None or "$" not in text:
            return text

        def value_of(blank: re.Match[str]) -> str:
            if not (name := blank[1] or blank[2]):
                return "$"
            value, at = _argument(name, arguments, place)
            if not isinstance(value, str):
                raise at.error(f"{name} is used inside the text {text[:80]!r}, so it must be one value")
            self._allowance.spend(len(value) // CHARACTERS_PER_VALUE, place)
            return value

        filled = _BLANK.sub(value_of, text)
        guessed = any(isinstance(each.value, Guess) for each in _used(text, arguments, place).values())
        return Guess(filled) if guessed else filled


def _only_blank(text: str) -> str | None:
    blank = _BLANK.fullmatch(text)
    return blank and (blank[1] or blank[2])


def _used(text: Any, arguments: Arguments | None, place: Place) -> dict[str, Argument]:
    if arguments is None or not isinstance(text, str):
        return {}
    names = (bare or braced for bare, braced in _BLANK.findall(text))
    return {name: _argument(name, arguments, place) for name in names if name}


def _argument(name: str, arguments: Arguments, place: Place) -> Argument:
    if name in arguments:
        return arguments[name]
    if starts := [known for known in arguments if name.startswith(f"{known}_")]:
        joined = f"${{{starts[0]}}}{name.removeprefix(starts[0])}"
        raise place.error(f'unknown parameter {name!r}; to join text to {starts[0]}, write "{joined}"')
    raise place.error(f"{unknown('parameter', name, arguments)} (for a plain $, write $$)")
