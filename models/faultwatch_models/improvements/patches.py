"""Edits as merge patches (RFC 7386): mappings merge, null removes a key, and all else is replaced."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, ClassVar

import yaml

from faultwatch_models.errors import InputError, Problem
from faultwatch_models.formats.text import decode
from faultwatch_models.formats.yaml import parse_yaml

Data = dict[str, Any]
"""A document as the YAML reader gives it: mappings, lists and text. It is never changed in place."""

_ONE_LINE = 1 << 30


class _Dumper(yaml.SafeDumper):
    """Our reader keeps scalars as text, so only what would be read as null or a merge needs quotes."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        first: [each for each in found if each[0].endswith((":null", ":merge"))]
        for first, found in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }

    def ignore_aliases(self, data: object) -> bool:
        return True


def as_text(value: Any) -> Any:
    """A value with its numbers and truth values as the YAML reader would give them."""
    if isinstance(value, Mapping):
        return {str(key): as_text(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [as_text(each) for each in value]
    if isinstance(value, bool):
        return str(value).lower()
    return None if value is None else str(value)


def patched(data: Any, patch: Any) -> Any:
    if not isinstance(patch, dict):
        return patch
    result = dict(data) if isinstance(data, dict) else {}
    for key, value in patch.items():
        if value is None:
            result.pop(key, None)
        else:
            result[key] = patched(result.get(key), value)
    return result


def difference(before: Data, after: Data) -> Data:
    """The patch that makes one of the other."""
    patch: Data = dict.fromkeys(key for key in before if key not in after)
    for key, value in after.items():
        if value != (old := before.get(key)):
            both = isinstance(old, dict) and isinstance(value, dict)
            patch[key] = difference(old, value) if both else value  # type: ignore[arg-type]
    return patch


def strings_in(value: Any) -> Iterator[str]:
    """Every value that is text, at any depth. Keys are left out."""
    pending = [value]
    for each in pending:
        if isinstance(each, str):
            yield each
        elif each:
            pending += each.values() if isinstance(each, dict) else each


def with_name(value: Any, old: str, new: str) -> Any:
    """With each use of a name replaced."""
    if isinstance(value, dict):
        return {
            key: each if key in ("description", "component") else with_name(each, old, new)
            for key, each in value.items()
        }
    if isinstance(value, list):
        return [with_name(each, old, new) for each in value]
    return new if value == old else value


def to_yaml(data: Data, *, flow: bool | None = None, width: int = 110) -> str:
    text: str = yaml.dump(
        data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=flow, width=width
    )
    return text


def apply_edit(text: bytes | str, edit: str) -> str:
    """A model file with an edit applied.

    Only the entries that change are rewritten. If that would change others too, as when they share an
    anchor, the whole file is written anew, with its aliases spelled out and without its comments.
    """
    text = decode(text, "<text>") if isinstance(text, bytes) else text
    if not (patch := parse_yaml(edit, "<edit>").data):
        return text
    data = parse_yaml(text, "<text>").data
    if not (isinstance(data, dict) and isinstance(patch, dict)):
        raise InputError(Problem("an edit is a YAML mapping, and applies to a model in YAML or JSON"))
    wanted = patched(data, patch)
    with suppress(InputError, yaml.YAMLError):
        spliced = _spliced(text, patch, wanted)
        if parse_yaml(spliced, "<text>").data == wanted:
            return spliced
    return to_yaml(wanted)


def _spliced(text: str, patch: Data, wanted: Data) -> str:
    text = text if text.endswith("\n") else f"{text}\n"
    for section, entries in patch.items():
        for name in entries if isinstance(entries, dict) else [None]:
            text = _with_entry(text, section, name, wanted)
    return text


def _with_entry(text: str, section: str, name: str | None, wanted: Data) -> str:
    """The text with one entry as it is wanted; or its whole section, unless that is a block mapping."""
    root: Any = yaml.compose(text, yaml.BaseLoader)
    body = next((value for key, value in root.value if key.value == section), None)
    if (
        name is not None
        and isinstance(body, yaml.MappingNode)
        and not body.flow_style
        and wanted.get(section)
    ):
        mapping, key, entries = body, name, wanted[section]
    else:
        mapping, key, entries = root, section, wanted
    flow = True if mapping is body else None
    written = to_yaml({key: entries[key]}, flow=flow, width=_ONE_LINE).strip() if key in entries else ""
    written = written[1:-1] if written.startswith("{") else written
    pair = next((each for each in mapping.value if each[0].value == key), None)
    if pair is None:
        last = mapping.value[-1]
        at = text.index("\n", _end(text, *last))
        indent = " " * last[0].start_mark.column
        return f"{text[:at]}\n{indent}{written}{text[at:]}" if written else text
    start, end = pair[0].start_mark.index, _end(text, *pair)
    if not written:
        start, end = text.rfind("\n", 0, start) + 1, text.index("\n", end) + 1
    return text[:start] + written + text[end:]


def _end(text: str, key: yaml.Node, value: yaml.Node) -> int:
    """Where an entry's last value ends. A block's own end lies after the comments that follow it."""
    if value.start_mark.index < key.start_mark.index:
        # An alias has the marks of its anchor.
        return text.index("\n", key.end_mark.index)
    if isinstance(value, yaml.MappingNode) and not value.flow_style:
        return _end(text, *value.value[-1])
    if isinstance(value, yaml.SequenceNode) and not value.flow_style:
        return _end(text, value, value.value[-1])
    return len(text[: value.end_mark.index].rstrip("\n"))
