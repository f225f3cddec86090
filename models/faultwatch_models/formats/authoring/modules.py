"""Turns each part into the sections of its module. Modules come from the model's own files or the library."""

from collections import deque
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, get_origin

from faultwatch_models.errors import InputError, KeyPath, unknown
from faultwatch_models.formats.authoring.model_file import ModelFile, Module, Part
from faultwatch_models.formats.authoring.source_map import GeneratedDocument, Location
from faultwatch_models.formats.authoring.substitution import (
    Argument,
    Arguments,
    ExpansionBudget,
    Guess,
    TemplateExpander,
    contains_guess,
)
from faultwatch_models.formats.merging import MergedModel
from faultwatch_models.formats.yaml import parse_yaml

MAX_NESTING = 20

_BODY = [
    section
    for section, field in ModelFile.model_fields.items()
    if get_origin(field.annotation) is dict
    and section not in ("modules", "parameters", "labels", "provenance")
]
_WITH_NUMBERS = ("events", "zones", "hosts", "services")
# Checking a part takes about as long as copying this many values.
_COST_OF_A_PART = 20


@cache
def library() -> Mapping[str, Module]:
    """The shipped modules."""
    file = Path(__file__).with_name("library.yaml")
    return parse_yaml(file.read_bytes(), file.name).parse(ModelFile).modules


def expand_parts(merged: MergedModel) -> list[GeneratedDocument]:
    """Add what each part stands for, and then the parts that those hold. Returns what was added."""
    added: list[GeneratedDocument] = []
    own: Mapping[str, Module] = merged.section("modules")
    for name in own:
        _check_body(own[name], Location(merged.document_of("modules", name), ("modules", name)))
    budget = ExpansionBudget()
    shared: dict[KeyPath, Any] = {}
    pending = deque((*each, tuple[str, ...]()) for each in merged.pop_section("parts"))
    while pending:
        name, part, document, ancestors = pending.popleft()
        location = Location(document, ("parts", name))
        module = own.get(part.module) or library().get(part.module)
        if module is None:
            raise location.child("module").error(unknown("module", part.module, [*own, *library()]))
        if part.module in ancestors:
            raise location.error(f"the modules form a cycle: {' -> '.join([*ancestors, part.module])}")
        if len(ancestors) >= MAX_NESTING:
            raise location.error(f"modules are nested more than {MAX_NESTING} deep")
        if part.module in own:
            source = Location(
                merged.document_of("modules", part.module), ("modules", part.module), f" (in part {name!r})"
            )
        else:
            source = location._replace(note=f" (in module {part.module!r})", has_same_keys=False)
        budget.spend(_COST_OF_A_PART + len(module.parameters), location)
        arguments = _arguments(name, part, module, location, source, budget)
        added.append(_instantiate(module, arguments, source, budget, shared))
        merged.add(added[-1], ModelFile)
        merged.raise_problems()
        pending += ((*each, (*ancestors, part.module)) for each in merged.pop_section("parts"))
    return added


def _check_body(module: Module, location: Location) -> None:
    body = module.model_extra or {}
    for key in body:
        if key not in _BODY:
            raise location.child(key).error(unknown("key", key, [*Module.model_fields, *_BODY]))
    if not body:
        raise location.error("a module needs sections to fill in, as in events: {$name: {}}")


def _arguments(
    name: str, part: Part, module: Module, location: Location, source: Location, budget: ExpansionBudget
) -> Arguments:
    given = {key: value for key, value in (part.model_extra or {}).items() if value is not None}
    if unknown_keys := [key for key in part.model_extra or () if key not in module.parameters]:
        messages = {key: unknown("parameter", key, module.parameters) for key in unknown_keys[:20]}
        raise InputError(*(location.child(key).problem(message) for key, message in messages.items()))
    own_name = {"name": Argument(name, location.collapsed())}
    arguments = dict(own_name)
    for key, parameter in module.parameters.items():
        at = source.child("parameters", key).collapsed()
        if key in given:
            arguments[key] = Argument(given[key], location.child(key))
        elif parameter.required:
            about = f": {parameter.description}" if parameter.description else ""
            raise location.error(f"module {part.module!r} needs the parameter {key!r}{about}")
        elif parameter.guess is not None:
            arguments[key] = Argument(Guess(parameter.guess), at)
        else:
            arguments[key] = Argument(
                TemplateExpander(budget).expand(parameter.default, own_name, at, ()), at
            )
    return arguments


def _instantiate(
    module: Module,
    arguments: Arguments,
    source: Location,
    budget: ExpansionBudget,
    shared: dict[KeyPath, Any],
) -> GeneratedDocument:
    """A part's sections. An entry that an earlier part defined alike, as `shared` records, is left out."""
    expander = TemplateExpander(budget)
    sections: dict[str, Any] = expander.expand(module.model_extra, arguments, source, ())
    for section in _WITH_NUMBERS:
        if isinstance(entries := sections.get(section), dict):
            for entry in entries.values():
                _mark_guesses(entry)
    for section, name in (map(str, path) for path in expander.named_by_user if len(path) == 2):
        entries = sections[section]
        if (section, name) in shared and shared[section, name] == entries[name]:
            del entries[name]
        else:
            shared[section, name] = entries[name]
    return GeneratedDocument(sections, origins=expander.origins, keys=expander.keys)


def _mark_guesses(entry: Any) -> None:
    if not isinstance(entry, dict):
        return
    if isinstance(instances := entry.get("instances"), dict):
        for instance in instances.values():
            _mark_guesses(instance)
    if any(contains_guess(value) for key, value in entry.items() if key not in ("instances", "of", "min_up")):
        entry.setdefault("guess", True)
