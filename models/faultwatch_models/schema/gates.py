"""The formulas of gates, and ways to walk them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from faultwatch_models.errors import KeyPath
from faultwatch_models.values import Name, Record, parse_name

Connective = Literal["and", "or", "atleast", "not", "xor", "inhibit", "priority_and", "constant", "transfer"]

_FIELDS: dict[str, Connective] = {
    "or_": "or",
    "and_": "and",
    "of": "atleast",
    "not_": "not",
    "xor": "xor",
    "inhibit": "inhibit",
    "priority_and": "priority_and",
    "constant": "constant",
    "transfer": "transfer",
}


def require_counted_once(inputs: Sequence[object]) -> Sequence[object]:
    """Refuse a name that is repeated among inputs that are counted."""
    if inputs:  # Most gates count nothing, and a Counter is slow to make.
        for name, count in Counter(each for each in inputs if isinstance(each, str)).items():
            if count > 1:
                raise ValueError(f"{name!r} is listed twice, and would be counted twice")
    return inputs


def _transfer_target(target: str) -> str:
    model, slash, tree = target.partition("/")
    if not slash:
        raise ValueError(f"{target!r} names no tree; write MODEL/TREE, as in network/uplink")
    return f"{parse_name(model)}/{parse_name(tree)}"


def _operand_kind(value: Any) -> str:
    return "formula" if isinstance(value, dict | Formula) else "name"


Operand = Annotated[
    Annotated[Name, Tag("name")] | Annotated["Formula", Tag("formula")], Discriminator(_operand_kind)
]
Operands = Annotated[tuple[Operand, ...], Field(min_length=1)]


class Formula(Record):
    """One connective over names or further formulas."""

    and_: Operands | None = Field(None, alias="and")
    or_: Operands | None = Field(None, alias="or")
    xor: Operands | None = None
    not_: Operand | None = Field(None, alias="not")
    atleast: Annotated[int, Field(ge=1)] | None = None
    of: Operands | None = None
    inhibit: Operand | None = None
    condition: Name | None = None
    priority_and: Annotated[tuple[Operand, ...], Field(min_length=2)] | None = None
    constant: bool | None = None
    transfer: Annotated[str, AfterValidator(_transfer_target)] | None = None
    description: str | None = None

    @model_validator(mode="after")
    def _one_connective(self) -> Self:
        if (self.atleast is None) != (self.of is None):
            raise ValueError("atleast and of go together, as in {atleast: 2, of: [a, b, c]}")
        if (self.inhibit is None) != (self.condition is None):
            raise ValueError("inhibit and condition go together, as in {inhibit: leak, condition: spark}")
        if len([field for field in _FIELDS if self.__dict__[field] is not None]) != 1:
            raise ValueError(f"a gate has exactly one of {', '.join(_FIELDS.values())}, as in {{or: [a, b]}}")
        if self.atleast and self.of and self.atleast > len(self.of):
            raise ValueError(f"atleast is {self.atleast}, but there are only {len(self.of)} inputs")
        require_counted_once(self.of or self.xor or self.priority_and or ())
        return self

    @property
    def connective(self) -> Connective:
        return _FIELDS[self._field]

    @property
    def _field(self) -> str:
        for field in _FIELDS:
            if self.__dict__[field] is not None:
                break
        return field

    @property
    def operands(self) -> tuple["str | Formula", ...]:
        """For inhibit, the input and then the condition."""
        if listed := self.or_ or self.and_ or self.of or self.xor or self.priority_and:
            return listed
        return tuple(each for each in (self.not_, self.inhibit, self.condition) if each is not None)

    def places(self) -> list[KeyPath]:
        """Where each operand is written."""
        if self.not_ is not None:
            return [("not",)]
        if self.inhibit is not None:
            return [("inhibit",), ("condition",)]
        key = self._field.removesuffix("_")
        return [(key, index) for index in range(len(self.operands))]

    def over(self, operands: tuple["str | Formula", ...]) -> "Formula":
        """The same connective over other operands."""
        if self.inhibit is not None:
            return self.model_copy(update={"inhibit": operands[0], "condition": operands[1]})
        return self.model_copy(update={self._field: operands if self.not_ is None else operands[0]})

    @property
    def target(self) -> tuple[str, str]:
        """The model and the tree of a transfer."""
        model, _, tree = (self.transfer or "").partition("/")
        return model, tree


def formulas(operand: str | Formula, path: KeyPath = ()) -> Iterator[tuple[Formula, KeyPath]]:
    """A formula and every formula inside it, with its place."""
    if not isinstance(operand, str):
        yield operand, path
        if nested := [(i, each) for i, each in enumerate(operand.operands) if not isinstance(each, str)]:
            places = operand.places()
            for index, inner in nested:
                yield from formulas(inner, (*path, *places[index]))


def formulas_in(operands: Iterable[str | Formula]) -> list[Formula]:
    """Every formula among the operands or inside them, in the order of `formulas`, but much faster."""
    found, pending = [], list(operands)[::-1]
    while pending:
        if not isinstance(each := pending.pop(), str):
            found.append(each)
            pending += each.operands[::-1]
    return found


def rewrite(operand: str | Formula, change: Callable[[str | Formula], str | Formula]) -> str | Formula:
    """Apply a change to every name and formula, from the inside out."""
    if not isinstance(operand, str) and operand.operands:
        operand = operand.over(tuple(rewrite(each, change) for each in operand.operands))
    return change(operand)


def references(operand: str | Formula, path: KeyPath = ()) -> Iterator[tuple[str, KeyPath]]:
    """Every name that a formula uses, with its place."""
    if isinstance(operand, str):
        yield operand, path
    else:
        for inner, place in zip(operand.operands, operand.places(), strict=True):
            yield from references(inner, (*path, *place))


def names_in(operand: str | Formula) -> list[str]:
    """Every name that a formula uses. Much faster than `references`."""
    names, pending = [], [operand]
    for each in pending:
        if isinstance(each, str):
            names.append(each)
        else:
            pending += each.operands
    return names
