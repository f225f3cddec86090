"""How a model says what something needs: a name, a list, or a choice such as `any_of`."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    model_validator,
)

from faultwatch_models.schema.gates import require_counted_once
from faultwatch_models.values import Name, Record


def shape_of(value: Any) -> str:
    if isinstance(value, dict | Record):
        return "<mapping>"
    return "<list>" if isinstance(value, list | tuple) else "<one>"


def _min_up(value: object) -> int | str:
    text = str(value).strip().lower()
    if text in ("all", "majority"):
        return text
    if not re.fullmatch(r"\d{1,9}", text) or int(text) < 1:
        raise ValueError(f"{value!r} is not a count; write a whole number from 1, majority or all")
    return int(text)


MinUp = Annotated[
    int | Literal["all", "majority"],
    BeforeValidator(_min_up),
    WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 1}, {"enum": ["all", "majority"]}]}),
]
One = Annotated[Name, Tag("<one>")]
_Nested = Annotated["Requirement", Tag("<mapping>")]
NAME_OR_MAPPING = Discriminator(lambda value: "<mapping>" if shape_of(value) == "<mapping>" else "<one>")
Need = Annotated[One | _Nested, NAME_OR_MAPPING]
Needs = Annotated[One | _Nested | Annotated[tuple[Need, ...], Tag("<list>")], Discriminator(shape_of)]
_Choices = Annotated[tuple[Need, ...], Field(min_length=1)]


def must_be_up(min_up: int | str | None, among: int) -> int:
    if isinstance(min_up, str):
        return among if min_up == "all" else among // 2 + 1
    return min_up or 1


class Choice(Record):
    all_of: _Choices | None = None
    any_of: _Choices | None = None
    min_up: MinUp | None = None
    of: Annotated[_Choices, AfterValidator(require_counted_once)] | None = None

    @property
    def choices(self) -> tuple["str | Requirement", ...]:
        return self.all_of or self.any_of or self.of or ()

    @property
    def choices_key(self) -> str:
        return "all_of" if self.all_of else "any_of" if self.any_of else "of"

    def check_choices(self) -> None:
        if sum(each is not None for each in (self.all_of, self.any_of, self.of)) != 1:
            raise ValueError("give exactly one of all_of, any_of, or min_up with of, as in {any_of: [a, b]}")
        if (self.min_up is None) != (self.of is None):
            raise ValueError("min_up and of go together, as in {min_up: 2, of: [a, b, c]}")
        if must_be_up(self.min_up, len(self.choices)) > len(self.choices):
            raise ValueError(f"min_up is {self.min_up}, but only {len(self.choices)} are listed")


class Requirement(Choice):
    """What must be up: all of a list, any one of it, or a number of it."""

    @model_validator(mode="after")
    def _is_one_choice(self) -> Self:
        self.check_choices()
        return self


def listed(needs: "str | Requirement | tuple[str | Requirement, ...]") -> tuple["str | Requirement", ...]:
    return needs if isinstance(needs, tuple) else (needs,)


def names_needed(needs: "str | Requirement | tuple[str | Requirement, ...]") -> list[str]:
    """Every name in some needs, alone or as one of a choice."""
    pending = list(listed(needs))
    for need in pending:
        pending += () if isinstance(need, str) else need.choices
    return [need for need in pending if isinstance(need, str)]
