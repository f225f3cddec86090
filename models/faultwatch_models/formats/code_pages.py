"""Reads a file in a legacy code page, where that is safe.

Which page it is cannot be known, so it may affect only comments and descriptions. Each byte beyond ASCII
is masked as a private-use character, and a reader looks where those end up.
"""

import codecs
import re

from faultwatch_models.errors import InputError, KeyPath, Problem
from faultwatch_models.formats.text import encoding_of

_MASK = 0x10FE00
_MASKING = {byte: _MASK + byte for byte in range(0x80, 0x100)}
_UNMASKING = {masked: byte for byte, masked in _MASKING.items()}
_MASKED = re.compile(f"[{chr(_MASK + 0x80)}-{chr(_MASK + 0xFF)}]+")
_DECLARED = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["'](?!utf|ucs)([\w.-]+)""", re.IGNORECASE)


def declared_code_page(content: bytes) -> str | None:
    """Editors change a file's encoding and leave its XML declaration, so that counts only for a code page."""
    found = _DECLARED.match(content)
    return found[1].decode() if found else None


def code_page_warning(content: bytes, file: str) -> Problem | None:
    """What to say of a file that was read, if it is in a code page that it does not declare."""
    if encoding_of(content) != "utf-8" or declared_code_page(content):
        return None
    try:
        content.decode()
    except UnicodeDecodeError as error:
        message = (
            f"byte 0x{content[error.start]:02x} is not valid UTF-8, so comments and descriptions "
            "are read as Windows-1252; save the file as UTF-8"
        )
        return Problem(message, file=file, line=content.count(b"\n", 0, error.start) + 1)
    return None


def mask(content: bytes) -> str:
    return content.removeprefix(codecs.BOM_UTF8).decode("latin-1").translate(_MASKING)


def unmask(text: str) -> str:
    """A run of bytes that is valid UTF-8 is kept so, since files are pasted together."""

    def decoded(run: re.Match[str]) -> str:
        content = run[0].translate(_UNMASKING).encode("latin-1")
        try:
            return content.decode()
        except UnicodeDecodeError:
            return content.decode("cp1252", "replace")

    return _MASKED.sub(decoded, text)


def masked_problem(text: str, path: KeyPath = ()) -> Problem | None:
    """The refusal of text that must be exact, if it is masked."""
    if not (found := _MASKED.search(text)):
        return None
    content = found[0].translate(_UNMASKING).encode("latin-1")
    try:
        content.decode()
    except UnicodeDecodeError as error:
        return Problem(f"byte 0x{content[error.start]:02x} is not valid UTF-8; save the file as UTF-8", path)
    return Problem("this is not ASCII, in a file that is not valid UTF-8; save the file as UTF-8", path)


def unmasked_error(error: InputError) -> InputError:
    """A syntax error in masked text. In some code pages, a character's second byte can be its cause."""
    return InputError(
        *(
            Problem(
                f"{unmask(each.message)}; also, save the file as UTF-8",
                tuple(unmask(step) if isinstance(step, str) else step for step in each.path),
                each.file,
                each.line,
            )
            for each in error.problems
        )
    )
