"""Flags read by the same schemas as files and requests, with errors that name the flag."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import typer
from pydantic import BaseModel

from faultwatch_models import InputError, Problem
from faultwatch_models.formats.document import Document

RecordT = TypeVar("RecordT", bound=BaseModel)


def option(name: str, metavar: str, help: str) -> Any:
    """A flag that is taken as text, for `parse_flags` to read."""
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


def parse_flags(schema: type[RecordT], flags: Mapping[str, object]) -> RecordT:
    """Flags that are None were not given."""
    try:
        return Document({key: value for key, value in flags.items() if value is not None}).parse(schema)
    except InputError as error:
        raise InputError(
            *(
                Problem(each.message, file=f"--{each.path[0]}".replace("_", "-") if each.path else None)
                for each in error.problems
            )
        ) from None


def parse_pairs(
    flag: str, example: str, given: Iterable[str] | None, *, free_keys: bool = False
) -> dict[str, str]:
    """A repeated KEY=VALUE flag. An equals sign may be in the value or, with `free_keys`, in the key."""
    pairs: dict[str, str] = {}
    for text in given or ():
        key, sign, value = map(str.strip, text.rpartition("=") if free_keys else text.partition("="))
        if not sign:
            raise InputError(f"{flag}: {text!r} has no equals sign; write, for example, {flag} {example}")
        if pairs.setdefault(key, value) != value:
            raise InputError(f"{flag}: {key!r} is given twice, as {pairs[key]!r} and as {value!r}")
    return pairs
