"""Writes a model as YAML, JSON or Open-PSA, which loads back with the same figures."""

import json
from collections.abc import Mapping
from enum import StrEnum
from typing import Any

import yaml

from faultwatch_models.schema.model import Model
from faultwatch_models.schema.transfers import link
from faultwatch_models.values import format_duration, parse_duration

_DURATIONS = frozenset(
    ["mtbf", "mttr", "mttf", "mission", "age", "scale", "interval", "test_duration", "duration", "every"]
)
_DUMPER = yaml.CSafeDumper if yaml.__with_libyaml__ else yaml.SafeDumper


class Format(StrEnum):
    YAML = "yaml"
    JSON = "json"
    XML = "xml"
    """Open-PSA."""


def dumps(model: Model, form: Format, others: Mapping[str, Model] | None = None) -> str:
    """Open-PSA has no transfers, so there the trees of the `others` are written in their place."""
    if form is Format.XML:
        from faultwatch_models.formats.open_psa.writing import write_open_psa

        return write_open_psa(link(model, others or {})[0])
    document = to_document(model)
    if form is Format.JSON:
        return json.dumps(document, indent=2, ensure_ascii=False) + "\n"
    return yaml.dump(
        document, Dumper=_DUMPER, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110
    )


def to_document(model: Model) -> dict[str, Any]:
    """The model as plain data, with durations in units."""
    document = model.to_json()
    if "events" in document:
        document["events"] = {name: _with_units(event) for name, event in document["events"].items()}
    if "mission_time" in document:
        document["mission_time"] = _duration(document["mission_time"])
    return document


def _with_units(value: Any) -> Any:
    if isinstance(value, list):
        return [_with_units(each) for each in value]
    if not isinstance(value, dict):
        return value
    return {key: _duration(each) if key in _DURATIONS else _with_units(each) for key, each in value.items()}


def _duration(seconds: float) -> float | str:
    return text if seconds < 1e15 and parse_duration(text := format_duration(seconds)) == seconds else seconds
