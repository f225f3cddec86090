"""Text cut to fit a width."""

from unicodedata import combining, east_asian_width


def _ems(character: str) -> float:
    if character in " iljft.,:;!|'()[]/-·r":
        return 0.36
    if character in "mwMW@%…" or east_asian_width(character) in "WF":
        return 1.0
    return 0.0 if combining(character) else 0.7 if character.isupper() else 0.61


def text_width(text: str, size: float) -> float:
    """The reader's font is not known, so this is on the wide side."""
    return size * sum(map(_ems, text))


def _fitting(text: str, width: float, size: float) -> int:
    for index, character in enumerate(text):
        if (width := width - size * _ems(character)) < 0:
            return index
    return len(text)


def ellipsize(text: str, width: float, size: float) -> str:
    """Cut in the middle: names that are alike tend to differ at their ends."""
    if _fitting(text, width, size) == len(text):
        return text
    half = (width - size) / 2
    return f"{text[: _fitting(text, half, size)]}…{text[len(text) - _fitting(text[::-1], half, size) :]}"


def wrap(text: str, width: float, size: float, most_lines: int) -> list[str]:
    text, lines = " ".join(text.split()), list[str]()
    while (end := _fitting(text, width, size)) < len(text) and len(lines) + 1 < most_lines:
        last_break = max(text.rfind(" ", 0, end + 1), *(text.rfind(mark, 0, end) for mark in "_-./:"))
        end = last_break + 1 if last_break > end // 3 else end
        lines.append(text[:end].rstrip())
        text = text[end:].lstrip()
    if end < len(text):
        is_name = " " not in text
        text = (
            ellipsize(text, width, size)
            if is_name
            else f"{text[: _fitting(text, width - size, size)].rstrip()}…"
        )
    return [*lines, text] if text else lines
