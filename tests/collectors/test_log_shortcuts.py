"""The quick ways of reading a log agree with the general ones."""

import random
import re

import pytest

from faultwatch_collectors.logs.timestamps import TimestampParser
from faultwatch_collectors.patterns import PatternTooSlow, is_deterministic, search


def outcome(parse, text):
    try:
        return parse(text)
    except ValueError as error:
        return str(error)


def test_a_wrappers_time_is_read_as_any_other():
    chance, parser, valid = random.Random(0), TimestampParser(None, 1.9e9, 0), 0
    for _ in range(3000):
        month, day, hour, minute, second = (chance.randrange(most) for most in (14, 33, 26, 62, 62))
        fraction = chance.choice(["", f".{chance.randrange(10 ** chance.randint(1, 11)):03}"])
        zone = chance.choice(["Z", "Z", "Z", "+01:00", ""])
        date = f"{chance.randint(1999, 2040)}-{month:02}-{day:02}"
        text = f"{date}T{hour:02}:{minute:02}:{second:02}{fraction}{zone}"
        expected = outcome(parser.parse, text)
        if isinstance(expected, float):
            valid, expected = valid + 1, pytest.approx(expected, rel=0, abs=1e-6)
        assert outcome(parser.parse_wrapped, text) == expected, text
    assert 1000 < valid < 2900


@pytest.mark.parametrize("pattern", [r"/(?P<name>\w+)\s\w+\s([A-Z]+)", r"is (?:\S+) .+", r"\(\d+\)"])
def test_a_pattern_with_one_way_to_match_needs_no_time_limit(pattern):
    assert is_deterministic(pattern)


@pytest.mark.parametrize(
    "pattern",
    [
        r"(a+)+b",
        r"\w+\d+x",
        r"(\w+)(?:a)",
        r".+ .+x",
        r"(a|a)b",
        r"a+b?a+",
        r"(?i)a+A+",
        r"(a+)\1",
        r"[^]a]+b",
    ],
)
def test_any_other_pattern_keeps_its_time_limit(pattern):
    assert not is_deterministic(pattern)


def test_a_deterministic_pattern_matches_in_one_way_but_for_its_last_repeat():
    """Making every repeat possessive changes nothing, so no search goes back into one."""
    chance, checked = random.Random(0), 0
    pieces = ["a", "b", " ", ".", r"\w", r"\S", r"\s", "[ab]", "[^a]", "+", "+", "+", "(", ")", "|", "*", "?"]
    texts = ["".join(chance.choices("aab ", k=chance.randrange(10))) for _ in range(50)]
    for _ in range(3000):
        pattern = "".join(chance.choices(pieces, k=chance.randint(2, 7)))
        try:
            plain, possessive = re.compile(pattern), re.compile(pattern.replace("+", "++"))
        except re.error:
            continue
        if "+" in pattern and is_deterministic(pattern):
            checked += 1
            assert list(map(plain.findall, texts)) == list(map(possessive.findall, texts)), pattern
    assert checked > 50


def test_a_long_line_is_searched_under_the_time_limit():
    with pytest.raises(PatternTooSlow):
        search(r"\w+\s\d", "a" * 100_000)
