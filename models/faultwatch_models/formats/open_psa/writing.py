"""Writes a model as Open-PSA. What the format cannot express goes into an attribute of our own, as JSON."""

import json
import re
import unicodedata
from collections.abc import Mapping

from lxml import etree

from faultwatch_models.engine.leaves.expansion import expand
from faultwatch_models.errors import InputError, Problem
from faultwatch_models.formats.open_psa.definitions import METADATA_ATTRIBUTE
from faultwatch_models.formats.open_psa.files import Element
from faultwatch_models.formats.open_psa.reading import FLAVORS, METHODS, MODEL_FIELDS
from faultwatch_models.schema.gates import Formula, names_in
from faultwatch_models.schema.laws.common_cause import CommonCause
from faultwatch_models.schema.laws.expressions import HOUR, MISSION_TIME, Term, is_random
from faultwatch_models.schema.laws.lifetimes import YEAR
from faultwatch_models.schema.model import LAWS, Event, Model

_WRITTEN = {
    *MODEL_FIELDS,
    "version",
    "description",
    "events",
    "gates",
    "common_cause",
    "parameters",
    "mission_time",
}
_CONTROLS = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_DERIVED = {"derived": True}


def write_open_psa(model: Model) -> str:
    """The model is checked, and has no transfers left."""
    document = model.to_json()
    if unwritten := [key for key in document if key not in _WRITTEN]:
        raise InputError(
            *(Problem("this cannot be written as Open-PSA; use YAML or JSON", (key,)) for key in unwritten)
        )
    root = _Writer(model).write({key: document[key] for key in MODEL_FIELDS if key in document})
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + etree.tostring(
        root, encoding="unicode", pretty_print=True
    )


class _Identifiers:
    """Maps names to unique identifiers, as Open-PSA allows few characters in one."""

    def __init__(self, names: list[str]) -> None:
        self._taken = {name for name in names if _identifier(name) == name}
        self._known = {name: name if name in self._taken else self.fresh(name) for name in names}

    def __getitem__(self, name: str) -> str:
        return self._known[name]

    def original(self, name: str) -> dict[str, object]:
        """The metadata that restores a name, if it had to be changed."""
        return {} if self._known[name] == name else {"name": name}

    def fresh(self, name: str) -> str:
        found, count = _identifier(name), len(self._taken)
        while found in self._taken:
            found, count = f"{_identifier(name)}-{count}", count + 1
        self._taken.add(found)
        return found


def _identifier(name: str) -> str:
    letters = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    words = "-".join(re.findall(r"\w+", letters[:200], re.ASCII))
    return words if re.match("[A-Za-z_]", words) else f"_{words}"


class _Writer:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._events = _Identifiers([*model.events, *model.gates])
        self._parameters = _Identifiers([*model.parameters, MISSION_TIME])
        self._groups = _Identifiers(list(model.common_cause))
        self._expansion = expand(model)
        self._orders: dict[str, str] = {}
        self._tree = etree.Element("define-fault-tree", name=_identifier(model.name))
        self._data = etree.Element("model-data")

    def write(self, fields: dict[str, object]) -> Element:
        model, root = self._model, etree.Element("opsa-mef", name=_identifier(self._model.name))
        if fields["name"] == root.get("name"):
            del fields["name"]
        _describe(root, model.description, fields)
        root.append(self._tree)
        for name, gate in model.gates.items():
            self._gate(self._events[name], gate, self._events.original(name))
        used = {name for gate in model.gates.values() for name in names_in(gate)}
        for name, tree in model.trees.items():
            if tree.top in used or tree.top in model.events:
                self._gate(self._events.fresh(name), tree.top, _DERIVED)
        for name, group in model.common_cause.items():
            self._group(root, name, group)
        members = {member for group in model.common_cause.values() for member in group.members}
        for name, event in model.events.items():
            if name not in members:
                self._event(self._events[name], event, self._events.original(name))
        for name, term in model.parameters.items():
            self._parameter(name, term, self._parameters.original(name))
        if model.mission_time != YEAR:
            self._parameter(MISSION_TIME, model.mission_time / HOUR, _DERIVED)
        root.append(self._data)
        return root

    def _gate(self, identifier: str, gate: str | Formula, metadata: Mapping[str, object]) -> None:
        element = etree.SubElement(self._tree, "define-gate", name=identifier)
        if isinstance(gate, str):
            _describe(element, None, metadata)
        else:
            metadata = {**metadata, "priority_and": True} if gate.priority_and else metadata
            _describe(element, gate.description, metadata, "inhibit" if gate.condition else None)
        self._formula(element, gate, nested=False)

    def _formula(self, parent: Element, operand: str | Formula, *, nested: bool = True) -> None:
        if isinstance(operand, str):
            event = self._model.events.get(operand)
            kind = "gate" if event is None else "basic-event" if event.house is None else "house-event"
            etree.SubElement(parent, kind, name=self._events[operand])
        elif operand.constant is not None:
            etree.SubElement(parent, "constant", value=str(operand.constant).lower())
        elif operand.priority_and and nested:
            # Only a gate can carry our attribute.
            self._gate(name := self._events.fresh("in-order"), operand, {})
            etree.SubElement(parent, "gate", name=name)
        elif operand.priority_and:
            self._connect(parent, "and", operand.priority_and)
            etree.SubElement(parent[-1], "basic-event", name=self._order(operand.priority_and))
        elif operand.atleast and 1 < operand.atleast < len(operand.operands):
            self._connect(parent, "atleast", operand.operands)
            parent[-1].set("min", str(operand.atleast))
        else:
            plain = operand.connective in ("or", "xor", "not")
            tag = operand.connective if plain else "or" if operand.atleast == 1 else "and"
            names = {each if isinstance(each, str) else id(each): each for each in operand.operands}
            self._connect(parent, tag, tuple(names.values()))

    def _connect(self, parent: Element, tag: str, operands: tuple[str | Formula, ...]) -> None:
        """Some programs refuse a connective over one input, and an xor over more than two."""
        if len(operands) == 1 and tag != "not":
            self._formula(parent, operands[0])
            return
        element = etree.SubElement(parent, tag)
        if tag == "xor" and len(operands) > 2:
            for half in (operands[: len(operands) // 2], operands[len(operands) // 2 :]):
                self._connect(element, tag, half)
        else:
            for each in operands:
                self._formula(element, each)

    def _order(self, operands: tuple[str | Formula, ...]) -> str:
        if (name := self._expansion.orders[operands]) not in self._orders:
            self._orders[name] = self._events.fresh(name)
            order = self._expansion.model.events[name]
            plain = Event(probability=order.probability, kind=order.kind, description=order.description)
            self._event(self._orders[name], plain, _DERIVED)
        return self._orders[name]

    def _event(self, identifier: str, event: Event, metadata: Mapping[str, object]) -> None:
        fields = {**metadata, **_fields(event)}
        fields.pop("description", None)
        if event.house is not None:
            element = etree.SubElement(self._data, "define-house-event", name=identifier)
            _describe(element, event.description, fields)
            etree.SubElement(element, "constant", value=str(event.house).lower())
            return
        flavor = {kind: flavor for flavor, kind in FLAVORS.items()}.get(str(fields.pop("kind", "")))
        element = etree.SubElement(self._data, "define-basic-event", name=identifier)
        _describe(element, event.description, fields, flavor)
        self._expression(element, event.uncertain_term())

    def _group(self, root: Element, name: str, group: CommonCause) -> None:
        events = [self._model.events[member] for member in group.members]
        if any(event.uncertain_term() != events[0].uncertain_term() for event in events):
            message = (
                "in Open-PSA the members of a group have one probability; give them the same, or use YAML"
            )
            raise InputError(Problem(message, ("common_cause", name)))
        model = next(key for key, method in METHODS.items() if method == group.method)
        element = etree.SubElement(root, "define-CCF-group", name=self._groups[name], model=model)
        members = {
            self._events[member]: fields
            for member, event in zip(group.members, events, strict=True)
            if (fields := self._events.original(member) | _fields(event))
        }
        metadata = self._groups.original(name) | ({"members": members} if members else {})
        _describe(element, group.description, metadata)
        listed = etree.SubElement(element, "members")
        for member in group.members:
            self._formula(listed, member)
        self._expression(etree.SubElement(element, "distribution"), events[0].uncertain_term())
        factors = etree.SubElement(element, "factors")
        lowest = group.sizes[0] if group.method in ("beta", "mgl") else 1
        for level, factor in enumerate(group.factors, lowest):
            self._expression(etree.SubElement(factors, "factor", level=str(level)), factor)

    def _parameter(self, name: str, term: Term, metadata: Mapping[str, object]) -> None:
        element = etree.SubElement(self._data, "define-parameter", name=self._parameters[name])
        _describe(element, None, metadata)
        self._expression(element, term)

    def _expression(self, parent: Element, term: Term) -> None:
        if term == MISSION_TIME and self._model.mission_time == YEAR:
            etree.SubElement(parent, "system-mission-time")
        elif isinstance(term, str):
            etree.SubElement(parent, "parameter", name=self._parameters[term])
        elif not isinstance(term, dict):
            etree.SubElement(parent, "float", value=repr(float(term)))
        else:
            [(operator, arguments)] = term.items()
            if len(arguments) == 1 and operator in ("add", "sub", "mul", "div", "min", "max", "mean"):
                self._expression(parent, arguments[0])
                return
            element = pair = etree.SubElement(parent, operator)
            # The cases of a switch come before its default, and the bins of a histogram after its start.
            tag, start = {"switch": ("case", 0), "histogram": ("bin", 1)}.get(operator, ("", len(arguments)))
            for index, argument in enumerate(arguments):
                paired = start <= index < start + len(arguments) - 1
                if paired and (index - start) % 2 == 0:
                    pair = etree.SubElement(element, tag)
                self._expression(pair if paired else element, argument)


def _fields(event: Event) -> dict[str, object]:
    """The keys of an event that its XML does not give."""
    fields = event.model_dump(mode="json", exclude_defaults=True)
    law = {key: fields.pop(key) for key in (*LAWS, "mttr", "error_factor") if key in fields}
    said_by_xml = list(law) in (["probability"], ["house"]) or (
        list(law) == ["expression"] and not is_random(event.term())
    )
    return fields if said_by_xml else fields | {"law": law}


def _describe(
    element: Element, label: str | None, metadata: Mapping[str, object], flavor: str | None = None
) -> None:
    if text := _CONTROLS.sub(" ", label or "").strip():
        etree.SubElement(element, "label").text = text
    given = {"flavor": flavor, METADATA_ATTRIBUTE: json.dumps(metadata) if metadata else None}
    if any(given.values()):
        attributes = etree.SubElement(element, "attributes")
        for name, value in given.items():
            if value:
                etree.SubElement(attributes, "attribute", name=name, value=value)
