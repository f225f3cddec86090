"""From a stored document to its `Model`, quickly and in little memory.

A document is only made from a model that was checked, so its plain events and gates are not
validated again. Names are interned, and models share the gates and components that they have in common.
Anything less plain goes through pydantic.
"""

import json
import marshal
from collections.abc import Mapping
from functools import cache, lru_cache
from hashlib import sha256
from sys import intern
from typing import Any, NamedTuple, TypeVar
from weakref import WeakValueDictionary

from pydantic import BaseModel
from pydantic_core import from_json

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
# It only makes keys, and nothing is read back. Later versions write equal values in different ways.
_MARSHAL_VERSION = 2
_SPARE_KEYS = 30

_set_dict, _set_fields_set, _set_extra, _set_private = (
    vars(BaseModel)[name].__set__
    for name in ("__dict__", "__pydantic_fields_set__", "__pydantic_extra__", "__pydantic_private__")
)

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
    events, gates, components = (rest.pop(key, {}) for key in ("events", "gates", "components"))
    sections = {
        "events": dict(zip(map(intern, events), map(_event, events.values()), strict=True)),
        "gates": dict(zip(map(intern, gates), map(_gate, gates, gates.values()), strict=True)),
        "components": dict(zip(map(intern, components), map(_component, components.values()), strict=True)),
    }
    return Model.model_validate(rest).model_copy(update={key: each for key, each in sections.items() if each})


class _Shape(NamedTuple):
    """What all events with the same keys have in common."""

    types: list[type | None]
    names: list[str]
    """The keys whose values are names."""
    fields_set: set[str]
    defaults: dict[str, object]


@lru_cache(maxsize=1024)
def _shape(*keys: str) -> _Shape:
    types = list(map(_PLAIN_EVENT_FIELDS.get, keys))
    names = [key for key in keys if key in ("component", "when", "kind")]
    return _Shape(types, names, set(keys), _defaults(Event))


def _event(written: dict[str, Any]) -> Event:
    types, names, fields_set, defaults = _shape(*written)
    if list(map(type, written.values())) != types:
        return Event.model_validate(written)
    for key in names:
        written[key] = intern(written[key])
    return _unvalidated(Event, defaults | written, fields_set)


def _gate(name: str, written: Any) -> str | Formula:
    if isinstance(written, str):
        return intern(written)
    # With the name in the key, no two gates of one model are one object; some code knows a gate by identity.
    key = marshal.dumps((name, written), _MARSHAL_VERSION)
    if (gate := _gates.get(key)) is None:
        gate = _gates[key] = _formula(written)
    return gate


def _component(written: Any) -> Component:
    key = marshal.dumps(written, _MARSHAL_VERSION)
    if (component := _components.get(key)) is None:
        component = _components[key] = Component.model_validate(written)
    return component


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
    return _unvalidated(Formula, _defaults(Formula) | fields, _fields_set(*fields))


def _unvalidated(kind: type[R], fields: dict[str, object], fields_set: set[str]) -> R:
    """As `model_construct` gives it, in a tenth of the time and a third of the memory."""
    record = object.__new__(kind)
    _set_dict(record, fields)
    _set_fields_set(record, fields_set)
    _set_extra(record, None)
    _set_private(record, None)
    return record


@cache
def _defaults(kind: type[Record]) -> dict[str, object]:
    """The dictionary of an ordinary object, since copies of that share its table of keys (PEP 412)."""
    holder_class = type("Defaults", (), {})
    holder: object = holder_class()
    for name, field in kind.model_fields.items():
        setattr(holder, name, field.default)
    # CPython leaves spare room in each copy, but one place less for each instance that the class has had.
    for _ in range(_SPARE_KEYS):
        holder_class()
    return vars(holder)


@cache
def _fields_set(*names: str) -> set[str]:
    return set(names)
