"""Formulas, as plain data, that count failures."""

from collections.abc import Sequence
from typing import Any

from faultwatch_models.schema.sections.requirements import Requirement, must_be_up


def failure_of(need: str | Requirement) -> Any:
    if isinstance(need, str):
        return need
    failures = [{"or": [failure_of(each)]} for each in need.choices]
    min_up = len(failures) if need.all_of else must_be_up(need.min_up, len(failures))
    return at_least(len(failures) - min_up + 1, failures)


def at_least(count: int, failures: Sequence[Any]) -> dict[str, Any]:
    if not 0 < count <= len(failures):
        return {"constant": count <= 0}
    return {"atleast": count, "of": failures}


def exactly(count: int, failures: Sequence[Any]) -> dict[str, Any]:
    return {"and": [at_least(count, failures), {"not": at_least(count + 1, failures)}]}
