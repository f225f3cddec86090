"""Regular expressions that cannot hang the service."""

import re
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import Annotated

import regex
from pydantic import AfterValidator

from faultwatch_collectors.collector import CannotTell

_FIRST_TRY_LIMIT = 0.01
_TIME_LIMIT = 1.0
# Flags, comments, fuzzy matching, nested sets and escapes with an argument change what plain text means.
_UNUSUAL = re.compile(r"\(\?(?!P<|:|<?[=!])|\(\*|\{(?![\d,]+\})|\\[^dDsSwWbBAZnrt\W]|\[\^?\]|\[[:=.]")
# A group that only lists words, and is not optional, is one token.
_WORD_GROUP = r"\((?:\?P<\w+>|\?:)?([\w |-]+)\)(?![?*{])"
_TOKEN = re.compile(_WORD_GROUP + r"|\\.|\[(?:\\.|[^\]\\])*\]|\{[\d,]+\}|.", re.DOTALL)
_LOOKS_AROUND = re.compile(r"\(\?(?!P<|:|i\)|i:)|\(\*|(?<!\[)\^|\\\[\^|\$|\\[^dDsSwWnrt\W]|[+*?}]\+")
_SIMPLE_PIECE = re.compile(
    r"\((?:\?P<\w+>|\?:)?|\)"
    r"|(?P<character>\\[dDsSwW\W]|\[(?:\\.|[^][\\])+\]|[^][(){}\\|?*+^$])(?P<repeat>\+?)"
)
_SHORT_TEXT = 512


class PatternTooSlow(CannotTell):
    """A pattern was stopped before it had an answer."""


@lru_cache(maxsize=4096)
def compiled(pattern: str) -> regex.Pattern[str]:
    try:
        return regex.compile(pattern)
    except (regex.error, RecursionError, OverflowError) as error:
        raise ValueError(f"{pattern!r} is not a regular expression: {error}") from None


def prefilter(pattern: str) -> Callable[[str], bool]:
    """A test that is far quicker than the pattern, and passes every text in which that is found."""
    plain = pattern.removeprefix("(?i)").replace("(?i:", "(?:")
    words = _required_words(plain)
    if plain == pattern and len(words) == 1:
        [word] = words
        return lambda text: word in text
    ignores_case = plain != pattern
    if ignores_case:
        # Beyond ASCII, lower case is not what a pattern folds to.
        words = [word.lower() if word.isascii() else "" for word in words]

    def holds_a_word(text: str) -> bool:
        if ignores_case:
            if not text.isascii():
                return True
            text = text.lower()
        for word in words:  # noqa: SIM110 (any() takes twice as long)
            if word in text:
                return True
        return False

    return holds_a_word


def _required_words(pattern: str) -> list[str]:
    """Every match holds one of these. If in doubt, that is the empty text."""
    if _UNUSUAL.search(pattern):
        return [""]
    choices, depth = [[""]], 0
    for found in _TOKEN.finditer(pattern):
        token, group = found[0], found[1]
        depth += (token == "(") - (token == ")")
        if depth == 0 and token == "|":
            return [""]
        if depth == 0 and (token.isalnum() or token in " /:=,_-"):
            choices[-1][0] += token
            continue
        if token[0] in "?*{":
            choices[-1] = [choices[-1][0][:-1]]
        elif depth == 0 and group:
            choices.append(group.split("|"))
        choices.append([""])
    return max(choices, key=lambda words: min(map(len, words)))


def ignores_context(pattern: str) -> bool:
    """Whether a match in a text is one in any longer text too. It is false if in doubt."""
    return not _LOOKS_AROUND.search(pattern)


@lru_cache(maxsize=4096)
def is_deterministic(pattern: str) -> bool:
    """Whether each repeat can end in only one place of an ASCII text. It is false if in doubt.

    A search then takes at most the square of the text's length.
    """
    pieces = list(_SIMPLE_PIECE.finditer(pattern))
    if _UNUSUAL.search(pattern) or "".join(each[0] for each in pieces) != pattern:
        return False
    characters = [each for each in pieces if each["character"]]
    return not any(
        first["repeat"] and _ascii_in(first["character"]) & _ascii_in(second["character"])
        for first, second in pairwise(characters)
    )


def _ascii_in(character: str) -> set[str]:
    return set(compiled(character).findall("".join(map(chr, range(128)))))


def search(pattern: str, text: str) -> regex.Match[str] | None:
    """Find a pattern. This can take a second, so call it from a thread."""
    if len(text) <= _SHORT_TEXT and text.isascii() and is_deterministic(pattern):
        # A time limit reads the clock, which costs more than such a search.
        return compiled(pattern).search(text, concurrent=False)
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
