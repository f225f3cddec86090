"""Open-PSA formulas and expressions, as a model file writes them."""

import math
from collections import defaultdict
from typing import Any

from faultwatch_models.errors import KeyPath, unknown
from faultwatch_models.formats.formulas import RawOperand
from faultwatch_models.formats.open_psa.definitions import EVENTS, Definitions
from faultwatch_models.formats.open_psa.files import Element, Files
from faultwatch_models.schema.laws.expressions import MISSION_TIME, Term
from faultwatch_models.schema.laws.operators import OPERATORS

_MAX_DEPTH = 20
"""What is nested deeper gets a name of its own, so that nothing that walks a formula recurses far."""

_CONNECTIVES = ("and", "or", "not", "xor", "nand", "nor", "iff", "imply", "atleast", "cardinality", "null")
_ARITY = {"not": 1, "null": 1, "imply": 2}
_KINDS: dict[object, tuple[str, ...]] = {kind: (kind,) for kind in EVENTS}
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_UNITS = ("bool", "int", "float", "hours", "hours-1", "years", "years-1", "fit", "demands")


class ExpressionReader:
    """Reads formulas and expressions, and holds the document that is being built."""

    def __init__(self, files: Files, definitions: Definitions) -> None:
        self.files, self.definitions, self.error = files, definitions, files.error
        self.data: dict[str, Any] = defaultdict(dict)
        """The model's document."""
        self.elements: dict[KeyPath, Element] = {}
        self.used: set[str] = set()
        """Collects the name of each event that a formula refers to."""
        self._hoisted = 0

    def put(self, section: str, name: str, element: Element, entry: object) -> None:
        self.data[section][name] = entry
        self.elements[section, name] = element

    def hoist(self, section: str, element: Element, entry: object) -> str:
        """Define a nested part under a generated name. Open-PSA allows no # in a name, so none clashes."""
        self._hoisted += 1
        owner = next((each.get("name") for each in element.iterancestors() if each.get("name")), None)
        self.put(section, name := f"{(owner or '').strip()[:200]}#{self._hoisted}", element, entry)
        return name

    def only_child(self, parent: Element, what: str, among: list[Element] | None = None) -> Element:
        """The one child of an element, or the one `among` some of them."""
        children = list(parent) if among is None else among
        if len(children) != 1:
            raise self.error(parent, f"<{parent.tag!s}> holds one {what}, but here it has {len(children)}")
        return children[0]

    def formula(self, element: Element, scope: str = "", depth: int = 0) -> RawOperand:
        """`scope` is the path of the container that the formula stands in."""
        tag = element.tag
        if tag in _KINDS or tag == "event":
            self._require_empty(element)
            name = self.definitions.find(element, _KINDS.get(tag) or self._kinds(element), scope).name
            self.used.add(name)
            return name
        if tag == "constant":
            return {"constant": self.boolean(element)}
        if tag not in _CONNECTIVES:
            raise self.error(element, unknown("connective", str(tag), (*_CONNECTIVES, *EVENTS, "constant")))
        if depth >= _MAX_DEPTH:
            return self.hoist("gates", element, self.formula(element, scope))
        inputs = [self.formula(child, scope, depth + 1) for child in element]
        if not inputs or len(inputs) != _ARITY.get(str(tag), len(inputs)):
            needs = _ARITY.get(str(tag), "one or more")
            raise self.error(element, f"<{tag}> has {len(inputs)} inputs, and takes {needs}")
        return self._connect(element, inputs)

    def _connect(self, element: Element, inputs: list[RawOperand]) -> RawOperand:
        match tag := str(element.tag):
            case "and":
                return {"and": inputs}
            case "or":
                return {"or": inputs}
            case "xor":
                return {"xor": inputs}
            case "not":
                return {"not": inputs[0]}
            case "null":
                return inputs[0]
            case "nand" | "nor":
                return {"not": {"and": inputs} if tag == "nand" else {"or": inputs}}
            case "iff":
                return {"xor": inputs} if len(inputs) % 2 else {"not": {"xor": inputs}}
            case "imply":
                return {"or": [{"not": inputs[0]}, inputs[1]]}
            case "atleast":
                return _at_least(self.integer(element, "min"), inputs)
        least, most = self.integer(element, "min"), self.integer(element, "max")
        if least > most:
            raise self.error(element, f"min is {least}, which is more than max, {most}")
        if most >= len(inputs):
            return _at_least(least, inputs)
        inputs = [each if isinstance(each, str) else self.hoist("gates", element, each) for each in inputs]
        return {"and": [_at_least(least, inputs), {"not": _at_least(most + 1, inputs)}]}

    def _kinds(self, element: Element) -> tuple[str, ...]:
        if (kind := element.get("type")) is None:
            return EVENTS
        if kind.strip() not in EVENTS:
            raise self.error(element, unknown("type of event", kind, EVENTS))
        return (kind.strip(),)

    def is_condition(self, element: Element, scope: str) -> bool:
        if element.tag not in ("event", "basic-event"):
            return False
        found = self.definitions.find(element, _KINDS.get(element.tag) or self._kinds(element), scope)
        return found.attributes.get("flavor") == "conditional"

    def expression(self, element: Element, scope: str = "", depth: int = 0) -> Term:
        match tag := str(element.tag):
            case "float" | "int":
                return self._number(element)
            case "bool":
                return float(self.boolean(element))
            case "parameter":
                found = self.definitions.find(element, ("parameter",), scope)
                self._check_unit(element, found.element.get("unit"))
                return MISSION_TIME if "derived" in found.metadata else found.name
            case "system-mission-time" | "mission-time":
                self._check_unit(element, "hours")
                return MISSION_TIME
        if tag not in OPERATORS:
            raise self.error(element, f"<{tag}> is not supported: {unknown('expression', tag, OPERATORS)}")
        if depth >= _MAX_DEPTH:
            return self.hoist("parameters", element, self.expression(element, scope))
        return {tag: [self.expression(each, scope, depth + 1) for each in self._arguments(element)]}

    def _arguments(self, element: Element) -> list[Element]:
        """The cases of a switch, and the bins of a histogram, are pairs of arguments."""
        children = list(element)
        if element.tag not in ("switch", "histogram"):
            return children
        tag, pairs = ("case", children[:-1]) if element.tag == "switch" else ("bin", children[1:])
        for pair in pairs:
            if pair.tag != tag or len(pair) != 2:
                raise self.error(pair, f"expected a <{tag}> of two expressions")
        paired = [each for pair in pairs for each in pair]
        return paired + children[-1:] if tag == "case" else children[:1] + paired

    def _check_unit(self, element: Element, defined: str | None) -> None:
        self._require_empty(element)
        if defined is not None and defined.strip() not in _UNITS:
            raise self.error(element, unknown("unit", defined, _UNITS))
        if (unit := element.get("unit")) is not None and unit.strip() != (defined or "").strip():
            message = (
                f"the unit here is {unit}, but it is defined with {defined or 'none'}; none is converted"
            )
            raise self.error(element, message)

    def _require_empty(self, element: Element) -> None:
        if len(element):
            raise self.error(element[0], f"<{element.tag!s}> cannot hold <{element[0].tag!s}>")

    def _number(self, element: Element) -> float:
        self._require_empty(element)
        text = element.get("value", "")
        try:
            if math.isfinite(number := float(text)) and (element.tag == "float" or number.is_integer()):
                return number
        except ValueError:
            pass
        example = "0.001" if element.tag == "float" else "3"
        raise self.error(
            element, f'<{element.tag!s}> has the value {text!r}; write, for example, value="{example}"'
        )

    def boolean(self, element: Element) -> bool:
        self._require_empty(element)
        if (text := element.get("value", "").strip().lower()) not in _BOOLEANS:
            raise self.error(element, f"<{element.tag!s}> has the value {text!r}; write true or false")
        return _BOOLEANS[text]

    def integer(self, element: Element, attribute: str) -> int:
        text = element.get(attribute, "").strip()
        if not (text.isdecimal() and len(text) < 10):
            raise self.error(element, f'<{element.tag!s}> needs a whole number, as in {attribute}="2"')
        return int(text)


def _at_least(count: int, inputs: list[RawOperand]) -> RawOperand:
    return {"atleast": count, "of": inputs} if count else {"or": [{"constant": True}, *inputs]}
