"""Turns what a server or a command has said into one line of plain text."""

import html
import re

_TERMINAL_CODES = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(?:\x07|\x1b\\))")
# Only HTML's own tags, so that `<nil>` and `load < 5` stay.
_TAGS = re.compile(
    r"</?(?:!doctype|a|b|body|br|center|code|div|em|font|h[1-6]|head|hr|html|i|img|li|link|meta|ol|p|pre"
    r"|script|small|span|strong|style|table|tbody|td|th|thead|title|tr|tt|u|ul)(?:\s[^<>]*)?/?>",
    re.IGNORECASE,
)
_ENTITY = re.compile(r"&#?\w{1,10};")


def one_line(text: str) -> str:
    """Text with no colour codes, line breaks or other control characters."""
    if text.isprintable():
        return text
    characters = _TERMINAL_CODES.sub("", text)
    return " ".join("".join(each if each.isprintable() else " " for each in characters).split())


def without_markup(text: str) -> str:
    """One line, with no HTML either."""
    bare = _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
    bare, tags = _TAGS.subn(" ", bare)
    return one_line(" ".join(bare.split()) if tags else bare).strip()
