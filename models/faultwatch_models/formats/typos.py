"""Detects typing and pasting mistakes that are valid YAML, but do not mean what they seem to."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from faultwatch_models.errors import InputError, Problem

CURLY_QUOTES = "“”„‘’«»"

_ODD_SPACE = re.compile(
    "^[ -]*+(?:[\\w.-]++:)?([\u00a0\u2000-\u200b\u202f\u3000\ufeff])[^\\S\n]*+\\S", re.MULTILINE
)
_ODD_BLANK_LINE = re.compile(r"^ *+[^\S \r\n][^\S\r\n]*+(?=\r*$)", re.MULTILINE)
_WHOLE_NUMBER = re.compile(r"[-+]?\d+")
_TIGHT_COLON = re.compile(r"\w+(?::(?!//)\S|:\u00a0|：)")


def strip_invisible(text: str) -> str:
    """Empty the lines that only look empty, and drop the end-of-file mark of DOS."""
    if "\t" in text or not text.isascii():
        text = _ODD_BLANK_LINE.sub("", text)
    return text.removesuffix("\x1a")


def refuse_unicode_spaces(text: str, file: str) -> None:
    """Refuse Unicode spaces, as pasted from web pages and chats, which YAML takes for letters."""
    if not text.isascii() and (found := _ODD_SPACE.search(text)):
        message = f"the space U+{ord(found[1]):04X} in this line is no ordinary one; retype it"
        raise InputError(Problem(message, file=file, line=text.count("\n", 0, found.start()) + 1))


def curly_quotes(text: str) -> str | None:
    if len(text) > 2 and text[0] in CURLY_QUOTES and text[-1] in CURLY_QUOTES:
        return f'curly quotes do not quote; write "{text[1:-1][:80]}"'
    return None


def decimal_comma(before: Any, after: Any) -> str | None:
    """Whether two scalars, as the parser's events, are one number that a comma has cut in two."""
    end, start = before.end_mark, after.start_mark
    touch = start.line == end.line and start.column == end.column + 1
    if not (touch and _is_plain(before) and _is_plain(after)):
        return None
    if _WHOLE_NUMBER.fullmatch(before.value) and after.value[:1].isdigit():
        return (
            f"the comma in {before.value[:20]},{after.value[:20]} ends the value; "
            "use a decimal point, as in 99.9%, and no separator for thousands"
        )
    return None


def decimal_comma_in_list(items: Sequence[Any]) -> str | None:
    """Find a decimal comma in a list by its spacing, as in `[0,5, 2]`. In `[0,5,2]` it cannot be told."""
    found = [decimal_comma(before, after) for before, after in pairwise(items)]
    spaced = (
        after.start_mark.line != before.end_mark.line or after.start_mark.column > before.end_mark.column + 1
        for before, after in pairwise(items)
        if _is_plain(before)
    )
    return next(filter(None, found)) if any(found) and any(spaced) else None


def _is_plain(event: Any) -> bool:
    return hasattr(event, "value") and not event.style


def hint(text: str, *, is_bare_key: bool = False) -> str:
    """What to add to the message for a key or a value that was refused."""
    if _TIGHT_COLON.match(text):
        return "; a key needs a plain colon and an ordinary space after it"
    return "; if this is the rest of a text with a comma in it, quote that text" if is_bare_key else ""
