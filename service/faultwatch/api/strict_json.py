"""JSON in which no object repeats a key. A parser would keep the last value, and say nothing."""

import json
import json.scanner
import re
from collections import Counter
from contextlib import suppress
from typing import Any, NoReturn

from pydantic_core import from_json

from faultwatch_models import InputError, Problem

# Compiled parsers hold the interpreter's lock to the end, even on a thread: about 30 ms for this many.
_MAX_CONTAINERS_AT_ONCE = 100_000
_END_OF_KEY = re.compile(r'"\s*:')


def loads(text: str, file: str) -> Any:
    try:
        if _has_many_containers(text):
            return _checked(text, file)
        data = from_json(text, allow_inf_nan=False, cache_strings="keys")
        # A count in the text is never too low, nor that in the data too high: if they agree, none was lost.
        keys = _count_keys(data)
        if text.count(":") != keys and len(_END_OF_KEY.findall(text)) != keys:
            _checked(text, file)
    except (ValueError, RecursionError) as error:
        raise _InvalidJson(Problem(f"is not valid JSON: {error}", file=file)) from None
    return data


def refuse_repeated_keys(body: bytes, file: str) -> None:
    """For a body that need not be JSON at all."""
    with suppress(_InvalidJson):
        loads(body.decode("utf-8-sig", errors="replace"), file)


class _InvalidJson(InputError):
    pass


class _RepeatedKey(Exception):
    pass


def _has_many_containers(text: str) -> bool:
    # Each takes two characters, so a short text needs no counting.
    return (
        len(text) > 2 * _MAX_CONTAINERS_AT_ONCE
        and text.count("[") + text.count("{") > _MAX_CONTAINERS_AT_ONCE
    )


def _count_keys(data: Any) -> int:
    """At most as many as there are: it looks no deeper than the items of a list."""
    if isinstance(data, dict):
        return len(data) + sum(map(_count_keys, data.values()))
    return sum([len(item) for item in data if isinstance(item, dict)]) if isinstance(data, list) else 0


def _checked(text: str, file: str) -> Any:
    """Parse with the standard library's scanner in Python, which lets other threads run."""
    decoder: Any = json.JSONDecoder(object_pairs_hook=_unique, parse_constant=_refuse_constant)
    decoder.scan_once = json.scanner.py_make_scanner(decoder)  # type: ignore[attr-defined]
    try:
        return decoder.decode(text)
    except _RepeatedKey as key:
        message = f"the key {str(key)[:80]!r} is given twice in one object; give it once"
        raise InputError(Problem(message, file=file)) from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(mapping := dict(pairs)) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise _RepeatedKey(key)
    return mapping


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is no number")
