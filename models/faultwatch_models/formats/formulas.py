"""A gate's formula as plain data, as the readers generate it before the schema validates it."""

from typing import TypeAlias, TypedDict

RawOperand: TypeAlias = "str | RawFormula"
RawFormula = TypedDict(
    "RawFormula",
    {
        "and": list[RawOperand],
        "or": list[RawOperand],
        "xor": list[RawOperand],
        "not": RawOperand,
        "atleast": int,
        "of": list[RawOperand],
        "inhibit": RawOperand,
        "condition": RawOperand,
        "priority_and": list[RawOperand],
        "constant": bool,
        "description": str,
    },
    total=False,
)


def described(operand: RawOperand, description: str | None) -> RawOperand:
    """Add a description, if there is one. A bare name becomes an OR, so that it can hold it."""
    if not description:
        return operand
    formula: RawFormula = {"or": [operand]} if isinstance(operand, str) else operand
    return formula | {"description": description}
