"""Prometheus's text format, in pieces that can be kept between scrapes.

prometheus-client takes about 10 µs a sample on every scrape, which is seconds for a fleet. It still writes
the few metrics of the service as a whole, and the tests parse all of this with it.
"""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import filterfalse, islice, repeat
from operator import sub

from faultwatch_models.analyses.interface import Gauge, Sample

PREFIX = "faultwatch_"

Lines = Mapping[Gauge, bytes]
"""Samples as text, by the family in which they must stand."""

_SPECIAL = {"inf": "+Inf", "-inf": "-Inf", "nan": "NaN"}
# Megabytes would come fresh from the kernel, which costs more than the copy.
_JOINED_AT_ONCE = 500


def labels(pairs: Iterable[tuple[str, str]]) -> str:
    return ",".join([f'{name}="{_escaped(value)}"' for name, value in pairs])


def _escaped(value: str) -> str:
    return value.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")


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
        self._columns: dict[Gauge, list[bytes]] = {}
        """Each has a place for every row."""
        self._rows: dict[Hashable, int] = {}
        self._free_rows: list[int] = []

    def put(self, owner: Hashable, new: Lines) -> None:
        """Replace all the lines of an owner."""
        if (row := self._rows.get(owner)) is None:
            if not new:
                return
            row = self._rows[owner] = self._free_rows.pop() if self._free_rows else self._add_row()
        for gauge in filterfalse(self._columns.__contains__, new):
            if gauge.name not in self._left_out:
                self._columns[gauge] = [b""] * (len(self._rows) + len(self._free_rows))
        for gauge, column in self._columns.items():
            column[row] = new.get(gauge, b"")
        if not new:
            self._free_rows.append(self._rows.pop(owner))

    def samples(self, gauge: Gauge) -> Iterator[bytes]:
        column = self._columns.get(gauge, [])
        for first in range(0, len(column), _JOINED_AT_ONCE):
            yield b"".join(column[first : first + _JOINED_AT_ONCE])

    def pieces(self, leaving: Collection[Gauge] = ()) -> Iterator[bytes]:
        """Each family's header, and then its samples."""
        for gauge, column in self._columns.items():
            if gauge not in leaving and any(column):
                yield header(gauge)
                yield from self.samples(gauge)

    def _add_row(self) -> int:
        for column in self._columns.values():
            column.append(b"")
        return len(self._rows)


class GrowingLines:
    """Lines of one family whose values are the seconds since some time."""

    def __init__(self, gauge: Gauge) -> None:
        self._gauge = gauge
        self._formats: dict[Hashable, bytes] = {}
        self._origins: dict[Hashable, float] = {}
        """In the order of `_formats`."""

    def put(self, owner: Hashable, label_text: str, origin: float) -> None:
        start = f"{PREFIX}{self._gauge.name}{{{label_text}}}".replace("%", "%%")
        self._formats[owner], self._origins[owner] = start.encode() + b" %.3f\n", origin

    def remove(self, owner: Hashable) -> None:
        self._formats.pop(owner, None)
        self._origins.pop(owner, None)

    def samples(self, now: float) -> Iterator[bytes]:
        formats, values = iter(self._formats.values()), map(sub, repeat(now), self._origins.values())
        while some := b"".join(islice(formats, _JOINED_AT_ONCE)):
            yield some % tuple(islice(values, _JOINED_AT_ONCE))
