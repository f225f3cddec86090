"""Structured lines, in JSON or logfmt, and the fields in them."""

import json
import re
from typing import Any

# Numbers stay text: nanoseconds do not fit a float.
_JSON = json.JSONDecoder(parse_int=str, parse_float=str, strict=False)
_PAIR = r'([\w.@/-]++)=("(?:[^"\\]++|\\.)*+"|[^\s"]*+)(?:\s++|$)'
_PAIRS = re.compile(_PAIR)
_FIRST_KEY = re.compile(r"\s*+[\w.@/-]++=")
_QUOTED_OR_KEY = re.compile(r'"(?:[^"\\]++|\\.)*+"?|(?<!\S)([\w.@/-]++=)')
_WORD = re.compile(r'(?:[^\s"]++|"(?:[^"\\]++|\\.)*+"?)++\s*+')


def parse_json(text: str) -> dict[str, Any] | None:
    try:
        record, end = _JSON.raw_decode(text := text.strip())
    except (ValueError, RecursionError):
        return None
    return record if end == len(text) and isinstance(record, dict) else None


def starts_as_logfmt(text: str) -> bool:
    return bool(_FIRST_KEY.match(text))


def first_pair_at(text: str) -> int | None:
    """Where the first key=value is, outside quotes."""
    return next((found.start() for found in _QUOTED_OR_KEY.finditer(text) if found[1]), None)


def parse_logfmt(text: str) -> dict[str, str]:
    """Words that are no pair are passed over. Of two pairs with one key, the first counts."""
    record: dict[str, str] = {}
    for word in _WORD.findall(text):
        if pair := _PAIRS.match(word):
            record.setdefault(pair[1], _unquote(pair[2]))
    return record


def _unquote(value: str) -> str:
    if not value.startswith('"'):
        return value
    try:
        return str(_JSON.decode(value)) if "\\" in value else value[1:-1]
    except ValueError:
        return value[1:-1]


def parse_record(text: str) -> dict[str, Any] | None:
    """Text that is one record from its start."""
    return parse_logfmt(text) if starts_as_logfmt(text) else parse_json(text)


def field_of(record: Any, name: str) -> str | None:
    """A dot steps into an object, or into text that holds a record."""
    if isinstance(record, str):
        record = parse_record(record)
    if not isinstance(record, dict):
        return None
    if name in record:
        value = record[name]
        return value if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else None
    dot = name.find(".")
    while dot >= 0:
        if name[:dot] in record and (value := field_of(record[name[:dot]], name[dot + 1 :])) is not None:
            return value
        dot = name.find(".", dot + 1)
    return None
