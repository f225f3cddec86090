"""Names the formats of other programs that are not read, for a file that fails to load or is skipped."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import NamedTuple

from faultwatch_models.errors import InputError, Problem

_HEAD_BYTES = 16 * 1024
_PREAMBLE = re.compile(r"(?:\s++|(?://|[#%]).*+|(?s:/\*.*?\*/|<!--.*?-->)|<[?!][^>]*+>|\]>)*+")
_OUR_KEYS = re.compile(r"^(events|gates|services|collectors) *:|<(opsa-mef|open-psa)\b", re.MULTILINE)
_NAME = r"""(?:"[^"\n]*"|[\w.-]+)"""
# Files that are no models have these too.
_AMBIGUOUS_SUFFIXES = (".net", ".dsc", ".sm")
_AS_TREE = "export it as Open-PSA, or write its events and gates in YAML"
_AS_NETWORK = "write its nodes under networks, in YAML"


class _Format(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    opening: str
    """A pattern for what follows any comments."""
    advice: str

    def problem(self, file: str) -> Problem:
        return Problem(f"this is {self.name}, which is not read; {self.advice}", file=file)


_FORMATS = (
    _Format(
        "a fault tree in Galileo format",
        (".dft", ".galileo"),
        rf"(?:toplevel|param)\s+{_NAME}\s*;"
        rf"|{_NAME}\s+(?:(?:lambda|prob)\s*=|(?:p?and|p?or|\d+of\d+|[wch]sp)\s.*;)",
        _AS_TREE,
    ),
    _Format("a fault tree in Storm's JSON format", (), r'\{\s*"toplevel"\s*:', _AS_TREE),
    _Format("an OpenFTA fault tree", (".fta",), r"\S+\.ped\s", _AS_TREE),
    _Format("an XFTA script", (), r"<xfta\b", "name the Open-PSA file that it loads"),
    _Format(
        "a Bayesian network in BIF format", (".bif",), rf"(?:network|variable)\s+{_NAME}\s*\{{", _AS_NETWORK
    ),
    _Format("a Bayesian network in XMLBIF format", (".xmlbif", ".bifxml"), r"<bif\b", _AS_NETWORK),
    _Format("a Bayesian network in GeNIe's XDSL format", (".xdsl",), r"<smile\b", _AS_NETWORK),
    _Format("a Bayesian network in Hugin's NET format", (".net",), r"net\s*\{", _AS_NETWORK),
    _Format(
        "a Bayesian network in Netica's format", (".dne", ".neta"), rf"bnet\s+{_NAME}\s*\{{", _AS_NETWORK
    ),
    _Format("a Bayesian network in DSC format", (".dsc",), r"belief\s+network\s", _AS_NETWORK),
    _Format("a Bayesian network in UAI format", (".uai",), r"(?:bayes|markov)\s+\d+\s", _AS_NETWORK),
    _Format(
        "a PRISM model", (".prism", ".sm"), r"(?:ctmc|dtmc|mdp)\s*\n", "write it under markov_blocks, in YAML"
    ),
)


@contextmanager
def naming_foreign_format(content: bytes | str, file: str) -> Iterator[None]:
    """Replace the errors of reading a file by the name of its format, if it is another program's."""
    try:
        yield
    except InputError:
        if (found := _format_of(content, file)) is None:
            raise
        raise InputError(found.problem(file)) from None


def foreign_file_warning(file: str) -> Problem | None:
    """For a file whose suffix alone shows that it is another program's model."""
    found = _format_by_suffix(file)
    return found.problem(file) if found and not file.lower().endswith(_AMBIGUOUS_SUFFIXES) else None


def _format_by_suffix(file: str) -> _Format | None:
    suffix = PurePath(file).suffix.lower()
    return next((each for each in _FORMATS if suffix in each.suffixes), None)


def _format_of(content: bytes | str, file: str) -> _Format | None:
    head = content[:_HEAD_BYTES]
    # Without its zero bytes, UTF-16 can be searched too.
    text = head.replace(b"\0", b"").decode("ascii", "ignore") if isinstance(head, bytes) else head
    if _OUR_KEYS.search(text):
        return None
    opening = _PREAMBLE.sub("", text.lstrip("\ufeff"), count=1)
    by_content = (each for each in _FORMATS if re.match(each.opening, opening, re.IGNORECASE))
    return next(by_content, None) or _format_by_suffix(file)
