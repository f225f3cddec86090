"""What an Open-PSA model defines, in which container, and what each reference means."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from faultwatch_models.errors import unknown
from faultwatch_models.formats.open_psa.files import Element, Files
from faultwatch_models.schema.laws.expressions import MISSION_TIME, parse_expression
from faultwatch_models.values import parse_name

METADATA_ATTRIBUTE = "faultwatch"
"""The attribute that holds, as JSON, what Open-PSA has no place for."""

EVENTS = ("gate", "basic-event", "house-event")
EVENT_TREE_PARTS = ("define-event-tree", "define-initiating-event", "define-rule")

_LEAVES = ("define-basic-event", "define-house-event", "define-parameter")
_IN_TREES = (*_LEAVES, "define-gate", "define-CCF-group", "define-component")
_CHILDREN = {
    "opsa-mef": (
        *_LEAVES,
        "define-gate",
        "define-CCF-group",
        "define-fault-tree",
        "model-data",
        *EVENT_TREE_PARTS,
    ),
    "model-data": (*_LEAVES, "define-CCF-group"),
    "define-fault-tree": _IN_TREES,
    "define-component": _IN_TREES,
}
_ROLES = ("public", "private")
_REFUSED = {
    "define-extern-library": "external libraries are never loaded",
    "define-extern-function": "external libraries are never loaded",
    "include": "name each file on the command line, or use XInclude",
}


@dataclass(slots=True)
class Definition:
    kind: str
    name: str
    """In the model: a private one has its containers in front."""
    element: Element
    scope: str
    """The path of its container."""
    body: list[Element]
    label: str | None
    attributes: dict[str, str]
    metadata: dict[str, Any]
    """The JSON of our own attribute, not yet validated."""


class Definitions:
    def __init__(self, files: Files) -> None:
        self.all: list[Definition] = []
        self.event_tree_parts: list[Element] = []
        self._files, self._error = files, files.error
        self._by_reference: dict[tuple[str, str], Definition] = {}
        self._first: dict[tuple[str, str], Element] = {}
        self.models = [self.read("model", root.get("name", ""), root, "") for root in files.roots]
        for model in self.models:
            self._collect(model, private=False)

    def read(self, kind: str, name: str, element: Element, scope: str) -> Definition:
        """Split an element into its label, its attributes and its body."""
        found = Definition(kind, name, element, scope, [], None, {}, {})
        for child in element:
            if (tag := child.tag) == "label":
                found.label = " ".join("".join(map(str, child.itertext())).split()) or None
            elif tag == "attributes":
                found.attributes |= self._attributes(child)
            else:
                found.body.append(child)
        if METADATA_ATTRIBUTE in found.attributes:
            try:
                found.metadata = dict(json.loads(found.attributes.pop(METADATA_ATTRIBUTE)))
            except (ValueError, TypeError, RecursionError):
                raise self._error(
                    element, f"the attribute {METADATA_ATTRIBUTE} is not a JSON object; remove it"
                ) from None
        return found

    def name_of(self, element: Element) -> str:
        return self._name(element, element.get("name"))

    def find(self, element: Element, kinds: tuple[str, ...], scope: str) -> Definition:
        """A name is looked for in its own container, then among the public ones, then further out."""
        if not scope.count(".") and len(kinds) == 1:
            reference, known = element.get("name"), self._by_reference
            found = known.get((kinds[0], f"{scope}.{reference}")) or known.get((kinds[0], reference or ""))
            if found:
                return found
        reference = self.name_of(element)
        for path in _paths(scope, reference):
            for kind in kinds:
                if found := self._by_reference.get((kind, path)):
                    return found
        for kind in EVENTS if kinds[0] in EVENTS else ():
            if any((kind, path) in self._by_reference for path in _paths(scope, reference)):
                raise self._error(element, f"{reference!r} is a {kind}, not a {kinds[0]}; write <{kind}>")
        names = [each.name for each in self.all if each.kind in kinds]
        raise self._error(element, unknown(kinds[0] if len(kinds) == 1 else "event", reference, names))

    def _name(self, element: Element, text: object) -> str:
        if not isinstance(text, str):
            raise self._error(element, f"<{element.tag!s}> needs a name")
        try:
            return parse_name(text)
        except ValueError as error:
            raise self._error(element, str(error)) from None

    def _attributes(self, element: Element) -> dict[str, str]:
        found: dict[str, str] = {}
        for each in element:
            if each.tag != "attribute" or (value := each.get("value")) is None:
                raise self._error(each, 'expected <attribute name="..." value="..."/>')
            if (name := self.name_of(each)) in found:
                raise self._error(each, f"the attribute {name!r} is given twice")
            found[name] = value.strip()
        return found

    def _collect(self, container: Definition, *, private: bool) -> None:
        scope, allowed = container.scope, _CHILDREN[str(container.element.tag)]
        for element in container.body:
            if (tag := str(element.tag)) not in allowed:
                hint = _REFUSED.get(tag) or f"<{container.element.tag!s}> can hold {', '.join(allowed)}"
                raise self._error(element, f"<{tag}> is not supported here; {hint}")
            if (role := element.get("role")) is not None and (role := role.strip()) not in _ROLES:
                raise self._error(element, unknown("role", role, _ROLES))
            hidden = private if role is None else role == "private"
            if tag in EVENT_TREE_PARTS:
                self.event_tree_parts.append(element)
            elif tag == "model-data":
                self._collect(self.read(tag, "", element, scope), private=False)
            elif tag in _CHILDREN:
                path = _join(scope, self.name_of(element))
                self._register("container", path, element)
                self._collect(self.read(tag, path, element, path), private=hidden)
            else:
                self._define(self.read(tag.removeprefix("define-"), "", element, scope), private=hidden)

    def _define(self, found: Definition, *, private: bool) -> None:
        name, kind = self.name_of(found.element), found.kind
        path = _join(found.scope, name)
        space = "event" if kind in EVENTS else kind
        found.name = path if private else name
        if "name" in found.metadata:
            found.name = self._name(found.element, found.metadata.pop("name"))
        if kind == "parameter" and (found.name == MISSION_TIME or _is_number(found.name)):
            found.name += "'"
        self._register(space, found.name, found.element)
        if found.scope:
            self._register(f"{space} path", path, found.element)
        self._by_reference[kind, path] = found
        if not private:
            self._by_reference[kind, name] = found
        self.all.append(found)
        if kind == "CCF-group":
            for member in (each for part in found.body if part.tag == "members" for each in part):
                if member.tag != "basic-event":
                    raise self._error(
                        member, f"the members of a group are <basic-event>, not <{member.tag!s}>"
                    )
                event = self.read("basic-event", "", member, found.scope)
                own = found.metadata.get("members")
                event.metadata = dict(own.get(self.name_of(member), {})) if isinstance(own, dict) else {}
                self._define(event, private=private)

    def _register(self, space: str, name: str, element: Element) -> None:
        if (first := self._first.setdefault((space, name), element)) is not element:
            place = self._files.problem(first, "")
            raise self._error(
                element, f"{name!r} is already defined, at {place.file}:{place.line}; rename one"
            )


def _is_number(name: str) -> bool:
    try:
        return not isinstance(parse_expression(name), str)
    except ValueError:
        return True


def _join(scope: str, name: str) -> str:
    return f"{scope}.{name}" if scope else name


def _paths(scope: str, reference: str) -> Iterator[str]:
    yield _join(scope, reference)
    yield reference
    while scope := scope.rpartition(".")[0]:
        yield _join(scope, reference)
