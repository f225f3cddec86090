"""Plain data that remembers where it came from, and its validation against a schema."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from faultwatch_models.errors import InputError, KeyPath, Problem, unknown
from faultwatch_models.formats.typos import hint

RecordT = TypeVar("RecordT", bound=BaseModel)

_MAX_PROBLEMS = 50
_EXPECTED = {
    "dict_type": "a mapping of keys to values",
    "model_type": "a mapping of keys to values",
    "list_type": "a list, such as [a, b]",
    "tuple_type": "a list, such as [a, b]",
    "string_type": "text",
    "int_parsing": "a whole number",
    "float_parsing": "a number",
    "bool_parsing": "true or false",
}


@dataclass(frozen=True)
class Document:
    data: Any
    file: str | None = None
    lines: Mapping[KeyPath, int] = field(default_factory=dict)

    def locate(self, problem: Problem) -> Problem:
        """Give a problem the file and line of its path, or of the nearest part that has one."""
        path = problem.path
        while path and path not in self.lines:
            path = path[:-1]
        return replace(problem, file=self.file, line=self.lines.get(path))

    def error(self, problems: Iterable[Problem]) -> InputError:
        return InputError(*map(self.locate, problems))

    def parse(self, schema: type[RecordT], at: KeyPath = ()) -> RecordT:
        """Validate the document, or the part of it at a path."""
        data = self.data
        for step in at:
            data = data[step]
        try:
            return schema.model_validate(data)
        except ValidationError as error:
            found = explain(error, schema, data)
            raise self.error(replace(problem, path=at + problem.path) for problem in found) from None


def explain(error: ValidationError, schema: type[BaseModel], data: Any) -> list[Problem]:
    """Turn pydantic's errors into problems, in the terms of the document."""
    details = error.errors(include_url=False)[:_MAX_PROBLEMS]
    found = [(d, _path(data, d["loc"], missing=d["type"] == "missing")) for d in details]
    # A list that is too short only because its items were refused is no problem of its own.
    parents = {path[:depth] for _, path in found for depth in range(len(path))}
    return [
        Problem(_message(detail, path, schema), path)
        for detail, path in found
        if not (detail["type"] == "too_short" and path in parents)
    ]


def _path(data: Any, location: KeyPath, *, missing: bool) -> KeyPath:
    """Drop the steps that name a branch of a union, which the user never wrote."""
    path: list[str | int] = []
    for step in location[:-1] if missing else location:
        if (isinstance(data, dict) and step in data) or (isinstance(data, list) and isinstance(step, int)):
            path.append(step)
            data = data[step]  # type: ignore[index]
    return (*path, location[-1]) if missing else tuple(path)


def _message(detail: ErrorDetails, path: KeyPath, schema: type[BaseModel]) -> str:
    kind, given = detail["type"], detail["input"]
    if kind == "extra_forbidden":
        key = str(path[-1])
        return unknown("key", key, _keys_at(schema, path[:-1])) + hint(key, is_bare_key=given is None)
    if kind == "missing":
        return "this key is required"
    if kind == "value_error":
        return str(detail["ctx"]["error"])
    if kind == "too_short" and not given:
        return "cannot be empty"
    shown = {dict: "a mapping", list: "a list", type(None): "nothing"}.get(type(given)) or repr(given)[:80]
    if kind in _EXPECTED:
        return f"expected {_EXPECTED[kind]}, but found {shown}{_advice(kind, given)}"
    return f"{detail['msg'].replace('Input should', 'must')}, but is {shown}"


def _advice(kind: str, given: Any) -> str:
    if kind == "string_type" and given is None:
        return '; a name such as "null" or "~" needs quotes'
    if kind == "float_parsing" and "," in given:
        return "; use a decimal point"
    return hint(given) if kind in ("dict_type", "model_type") and isinstance(given, str) else ""


@cache
def _json_schema(schema: type[BaseModel]) -> dict[str, Any]:
    return schema.model_json_schema()


def _keys_at(schema: type[BaseModel], path: KeyPath) -> list[str]:
    """The keys that the schema allows at a path."""
    root = _json_schema(schema)

    def branches(node: Any) -> Iterator[dict[str, Any]]:
        if not isinstance(node, dict):
            return
        if "$ref" in node:
            yield from branches(root["$defs"][node["$ref"].rpartition("/")[2]])
        for option in (*node.get("anyOf", ()), *node.get("oneOf", ())):
            yield from branches(option)
        yield node

    def below(node: dict[str, Any], step: str | int) -> Any:
        if isinstance(step, int):
            return node.get("items")
        return node.get("properties", {}).get(step) or node.get("additionalProperties")

    nodes = list(branches(root))
    for step in path:
        nodes = [branch for node in nodes for branch in branches(below(node, step))]
    return [key for node in nodes for key in node.get("properties", ())]
