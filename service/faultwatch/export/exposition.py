"""Prometheus's text format, in pieces that can be kept between scrapes.

prometheus-client takes about 10 µs a sample on every scrape, which is seconds for a fleet. It still writes
the few metrics of the service as a whole, and the tests parse all of this with it.
"""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import islice

from faultwatch_models.analyses.interface import Gauge, Sample

PREFIX = "faultwatch_"

Lines = Mapping[Gauge, bytes]
"""Samples as text, by the family in which they must stand."""

_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
_SPECIAL = {"inf": "+Inf", "-inf": "-Inf", "nan": "NaN"}
_JOINED_AT_ONCE = 500


def labels(pairs: Iterable[tuple[str, str]]) -> str:
    return ",".join([f'{name}="{value.translate(_ESCAPES)}"' for name, value in pairs])


# An event's name comes again with each result, and in many trees.
_repeated_labels = lru_cache(maxsize=1 << 14)(labels)


def header(gauge: Gauge) -> bytes:
    name, kind = PREFIX + gauge.name, "counter" if gauge.name.endswith("_total") else "gauge"
    return f"# HELP {name} {gauge.help}\n# TYPE {name} {kind}\n".encode()


def line(gauge: Gauge, label_text: str, value: float) -> bytes:
    number = repr(float(value))
    return f"{PREFIX}{gauge.name}{{{label_text}}} {_SPECIAL.get(number, number)}\n".encode()


def lines(samples: Iterable[Sample], label_text: str) -> dict[Gauge, bytes]:
    found: dict[Gauge, bytes] = {}
    for gauge, value, extra in samples:
        all_labels = f"{label_text},{_repeated_labels(extra)}" if extra else label_text
        found[gauge] = found.get(gauge, b"") + line(gauge, all_labels, value)
    return found


def by_family(pieces: Iterable[Lines]) -> Iterator[bytes]:
    """Each family's header, and then its samples."""
    families: dict[Gauge, list[bytes]] = {}
    for piece in pieces:
        for gauge, text in piece.items():
            families.setdefault(gauge, []).append(text)
    for gauge, texts in families.items():
        yield header(gauge)
        yield b"".join(texts)


class LineTable:
    """The lines of many owners, such as trees, kept by family so that a scrape only joins them."""

    def __init__(self, left_out: Collection[str] = ()) -> None:
        """`left_out` are the names of families that are not exported."""
        self._left_out = left_out
        self._families: dict[Gauge, dict[Hashable, bytes]] = {}

    def put(self, owner: Hashable, new: Lines) -> None:
        """Replace all the lines of an owner."""
        for gauge, texts in self._families.items():
            if not new.get(gauge):
                texts.pop(owner, None)
        for gauge, text in new.items():
            if text and gauge.name not in self._left_out:
                self._families.setdefault(gauge, {})[owner] = text

    def samples(self, gauge: Gauge) -> Iterator[bytes]:
        return joined(self._families.get(gauge, {}).values())

    def pieces(self, leaving: Collection[Gauge] = ()) -> Iterator[bytes]:
        """Each family's header, and then its samples."""
        for gauge, texts in self._families.items():
            if texts and gauge not in leaving:
                yield header(gauge)
                yield from self.samples(gauge)


def joined(texts: Iterable[bytes]) -> Iterator[bytes]:
    """Some at a time: megabytes come fresh from the kernel, which costs more than the copy."""
    remaining = iter(texts)
    while some := b"".join(islice(remaining, _JOINED_AT_ONCE)):
        yield some
