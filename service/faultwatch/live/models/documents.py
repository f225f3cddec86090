"""From a stored document to its `Model`, quickly and in little memory.

A document is only made from a model that was checked, so its plain events and gates are not
validated again. Names are interned, and models share the gates and components that they have in common.
Anything less plain goes through pydantic.
"""

import json
from collections.abc import Callable, Mapping
from functools import cache
from hashlib import sha256
from sys import intern
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from pydantic_core import from_json, to_json

from faultwatch_models import Model
from faultwatch_models.schema.gates import Formula
from faultwatch_models.schema.model import Component, Event
from faultwatch_models.values import Record

R = TypeVar("R", bound=Record)

_PLAIN_EVENT_FIELDS: Mapping[str, type] = {
    **dict.fromkeys(("probability", "availability", "mtbf", "mttr", "prior_weight"), float),
    **dict.fromkeys(("house", "guess", "learn"), bool),
    **dict.fromkeys(("component", "when", "kind", "description"), str),
}
_LISTING_FIELDS = {"and": "and_", "or": "or_", "xor": "xor", "of": "of"}

_models = WeakValueDictionary[bytes, Model]()
"""By the digest of the document, since the text as a key would keep a second copy of it alive."""
_gates = WeakValueDictionary[bytes, Formula]()
_components = WeakValueDictionary[bytes, Component]()


def model_of(document: str) -> Model:
    """All callers share one copy, for as long as any holds it. Threads may call: a race only repeats work."""
    key = sha256(document.encode()).digest()
    if (model := _models.get(key)) is None:
        try:
            model = _parse(document)
        except ValueError:
            # The quick parser refuses some text that a document may hold, such as very deep nesting.
            model = Model.model_validate(json.loads(document))
        _models[key] = model
    return model


def _parse(document: str) -> Model:
    rest = from_json(document)
    events, gates, components = (rest.pop(key, {}).items() for key in ("events", "gates", "components"))
    sections = {
        "events": {intern(name): _event(each) for name, each in events},
        "gates": {intern(name): _gate(name, each) for name, each in gates},
        "components": {intern(name): _component(each) for name, each in components},
    }
    return Model.model_validate(rest).model_copy(update={key: each for key, each in sections.items() if each})


def _shared(known: WeakValueDictionary[bytes, R], key: bytes, make: Callable[[Any], R], written: Any) -> R:
    if (record := known.get(key)) is None:
        record = known[key] = make(written)
    return record


def _event(written: dict[str, Any]) -> Event:
    for key, value in written.items():
        if type(value) is not _PLAIN_EVENT_FIELDS.get(key):
            return Event.model_validate(written)
        if type(value) is str and key != "description":
            written[key] = intern(value)
    return _unvalidated(Event, written)


def _gate(name: str, written: Any) -> str | Formula:
    if isinstance(written, str):
        return intern(written)
    # With the name in the key, no two gates of one model are one object; some code knows a gate by identity.
    return _shared(_gates, to_json((name, written)), _formula, written)


def _component(written: Any) -> Component:
    return _shared(_components, to_json(written), Component.model_validate, written)


def _operand(written: Any) -> str | Formula:
    return intern(written) if isinstance(written, str) else _formula(written)


def _formula(written: dict[str, Any]) -> Formula:
    fields: dict[str, object] = {}
    for key, value in written.items():
        if key in _LISTING_FIELDS:
            fields[_LISTING_FIELDS[key]] = tuple(map(_operand, value))
        elif key in ("atleast", "description"):
            fields[key] = value
        else:
            return Formula.model_validate(written)
    return _unvalidated(Formula, fields)


def _unvalidated(kind: type[R], fields: dict[str, object]) -> R:
    """As `model_construct` gives it, in a tenth of the time and a third of the memory."""
    record = kind.__new__(kind)
    object.__setattr__(record, "__dict__", _defaults(kind) | fields)
    object.__setattr__(record, "__pydantic_fields_set__", _fields_set(*fields))
    object.__setattr__(record, "__pydantic_extra__", None)
    object.__setattr__(record, "__pydantic_private__", None)
    return record


@cache
def _defaults(kind: type[Record]) -> dict[str, object]:
    """The dictionary of an ordinary object, since copies of that share its table of keys (PEP 412)."""
    holder: object = type("Defaults", (), {})()
    for name, field in kind.model_fields.items():
        setattr(holder, name, field.default)
    return vars(holder)


@cache
def _fields_set(*names: str) -> set[str]:
    return set(names)
