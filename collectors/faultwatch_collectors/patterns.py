"""Regular expressions that cannot hang the service."""

import re
from functools import lru_cache
from typing import Annotated

import regex
from pydantic import AfterValidator

from faultwatch_collectors.collector import CannotTell

_FIRST_TRY_LIMIT = 0.01
_TIME_LIMIT = 1.0
# Flags, comments, fuzzy matching, nested sets and escapes with an argument change what plain text means.
_UNUSUAL = re.compile(r"\(\?(?!P<|:|<?[=!])|\(\*|\{(?![\d,]+\})|\\[^dDsSwWbBAZnrt\W]|\[\^?\]|\[[:=.]")
_TOKEN = re.compile(r"\\.|\[(?:\\.|[^\]\\])*\]|\{[\d,]+\}|.", re.DOTALL)


class PatternTooSlow(CannotTell):
    """A pattern was stopped before it had an answer."""


@lru_cache(maxsize=4096)
def compiled(pattern: str) -> regex.Pattern[str]:
    try:
        return regex.compile(pattern)
    except (regex.error, RecursionError, OverflowError) as error:
        raise ValueError(f"{pattern!r} is not a regular expression: {error}") from None


def required_text(pattern: str) -> str:
    """Text that every match holds, which is far quicker to look for. It is empty if in doubt."""
    if _UNUSUAL.search(pattern):
        return ""
    runs, depth = [""], 0
    for token in _TOKEN.findall(pattern):
        depth += (token == "(") - (token == ")")
        if depth == 0 and token == "|":
            return ""
        if depth == 0 and (token.isalnum() or token in " /:=,_-"):
            runs[-1] += token
            continue
        if token[0] in "?*{":
            runs[-1] = runs[-1][:-1]
        runs.append("")
    return max(runs, key=len)


def search(pattern: str, text: str) -> regex.Match[str] | None:
    """Find a pattern. This can take a second, so call it from a thread."""
    try:
        # Giving up the interpreter's lock costs more than most searches do, so only a long one does it.
        return compiled(pattern).search(text, concurrent=False, timeout=_FIRST_TRY_LIMIT)
    except TimeoutError:
        pass
    try:
        return compiled(pattern).search(text, concurrent=True, timeout=_TIME_LIMIT)
    except TimeoutError:
        raise PatternTooSlow(f"the pattern {pattern!r} took over a second; avoid nested repeats") from None


Pattern = Annotated[str, AfterValidator(lambda pattern: compiled(pattern).pattern)]
