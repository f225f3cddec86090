"""Turns each part into the sections of its module. Modules come from the model's own files or the library."""

from collections import deque
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, get_origin

from faultwatch_models.errors import InputError, KeyPath, unknown
from faultwatch_models.formats.authoring.model_file import ModelFile, Module, Part
from faultwatch_models.formats.authoring.source_map import Generated, Place
from faultwatch_models.formats.authoring.substitution import (
    Allowance,
    Argument,
    Arguments,
    Filler,
    Guess,
    holds_guess,
)
from faultwatch_models.formats.merging import Joined
from faultwatch_models.formats.yaml import parse_yaml

MAX_NESTING = 20

_BODY = [
    section
    for section, field in ModelFile.model_fields.items()
    if get_origin(field.annotation) is dict and section not in ("modules", "parameters", "labels")
]
_WITH_NUMBERS = ("events", "zones", "hosts", "services")
# Checking a part takes about as long as copying this many values.
_COST_OF_A_PART = 20


@cache
def library() -> Mapping[str, Module]:
    """The shipped modules."""
    file = Path(__file__).with_name("library.yaml")
    return parse_yaml(file.read_bytes(), file.name).parse(ModelFile).modules


def expand_parts(joined: Joined) -> None:
    """Add what each part stands for, and then the parts that those hold."""
    own: Mapping[str, Module] = joined.section("modules")
    for name in own:
        _check_body(own[name], Place(joined.owner("modules", name), ("modules", name)))
    allowance = Allowance()
    shared: dict[KeyPath, Any] = {}
    pending = deque((*each, tuple[str, ...]()) for each in joined.take("parts"))
    while pending:
        name, part, document, trail = pending.popleft()
        place = Place(document, ("parts", name))
        module = own.get(part.module) or library().get(part.module)
        if module is None:
            raise place.below("module").error(unknown("module", part.module, [*own, *library()]))
        if part.module in trail:
            raise place.error(f"the modules form a cycle: {' -> '.join([*trail, part.module])}")
        if len(trail) >= MAX_NESTING:
            raise place.error(f"modules are nested more than {MAX_NESTING} deep")
        if part.module in own:
            source = Place(
                joined.owner("modules", part.module), ("modules", part.module), f" (in part {name!r})"
            )
        else:
            source = place._replace(note=f" (in module {part.module!r})", alike=False)
        allowance.spend(_COST_OF_A_PART + len(module.parameters), place)
        arguments = _arguments(name, part, module, place, source, allowance)
        joined.add(_filled(module, arguments, source, allowance, shared), ModelFile)
        joined.refuse_problems()
        pending += ((*each, (*trail, part.module)) for each in joined.take("parts"))


def _check_body(module: Module, place: Place) -> None:
    body = module.model_extra or {}
    for key in body:
        if key not in _BODY:
            raise place.below(key).error(unknown("key", key, [*Module.model_fields, *_BODY]))
    if not body:
        raise place.error("a module needs sections to fill in, as in events: {$name: {}}")


def _arguments(
    name: str, part: Part, module: Module, place: Place, source: Place, allowance: Allowance
) -> Arguments:
    given = {key: value for key, value in (part.model_extra or {}).items() if value is not None}
    if strays := [key for key in part.model_extra or () if key not in module.parameters]:
        messages = {key: unknown("parameter", key, module.parameters) for key in strays[:20]}
        raise InputError(*(place.below(key).problem(message) for key, message in messages.items()))
    own_name = {"name": Argument(name, place.whole())}
    arguments = dict(own_name)
    for key, parameter in module.parameters.items():
        at = source.below("parameters", key).whole()
        if key in given:
            arguments[key] = Argument(given[key], place.below(key))
        elif parameter.required:
            about = f": {parameter.description}" if parameter.description else ""
            raise place.error(f"module {part.module!r} needs the parameter {key!r}{about}")
        elif parameter.guess is not None:
            arguments[key] = Argument(Guess(parameter.guess), at)
        else:
            arguments[key] = Argument(Filler(allowance).fill(parameter.default, own_name, at, ()), at)
    return arguments


def _filled(
    module: Module, arguments: Arguments, source: Place, allowance: Allowance, shared: dict[KeyPath, Any]
) -> Generated:
    """Where two parts are given one name and define it alike, it is one thing. `shared` keeps track."""
    filler = Filler(allowance)
    sections: dict[str, Any] = filler.fill(module.model_extra, arguments, source, ())
    for section in _WITH_NUMBERS:
        if isinstance(entries := sections.get(section), dict):
            for entry in entries.values():
                _mark_guesses(entry)
    for section, name in (map(str, path) for path in filler.named_by_user if len(path) == 2):
        entries = sections[section]
        if (section, name) in shared and shared[section, name] == entries[name]:
            del entries[name]
        else:
            shared[section, name] = entries[name]
    return Generated(sections, origins=filler.origins, keys=filler.keys)


def _mark_guesses(entry: Any) -> None:
    if not isinstance(entry, dict):
        return
    if isinstance(instances := entry.get("instances"), dict):
        for instance in instances.values():
            _mark_guesses(instance)
    if any(holds_guess(value) for key, value in entry.items() if key not in ("instances", "of", "min_up")):
        entry.setdefault("guess", True)
