"""Prometheus's text format, in pieces that can be kept between scrapes.

prometheus-client takes about 10 µs a sample on every scrape, which is seconds for a fleet. It still writes
the service's own metrics, and the tests parse all of this with it.
"""

from collections.abc import Iterable, Iterator, Mapping

from faultwatch_models.analyses.interface import Gauge, Sample

PREFIX = "faultwatch_"

Lines = Mapping[Gauge, bytes]
"""Samples as text, by the family in which they must stand."""

_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
_SPECIAL = {"inf": "+Inf", "-inf": "-Inf", "nan": "NaN"}
_CHUNK_BYTES = 1 << 19


def labels(pairs: Iterable[tuple[str, str]]) -> str:
    return ",".join([f'{name}="{value.translate(_ESCAPES)}"' for name, value in pairs])


def line(gauge: Gauge, label_text: str, value: float) -> bytes:
    number = repr(float(value))
    return f"{PREFIX}{gauge.name}{{{label_text}}} {_SPECIAL.get(number, number)}\n".encode()


def lines(samples: Iterable[Sample], label_text: str) -> dict[Gauge, bytes]:
    found: dict[Gauge, bytes] = {}
    for gauge, value, extra in samples:
        all_labels = f"{label_text},{labels(extra)}" if extra else label_text
        found[gauge] = found.get(gauge, b"") + line(gauge, all_labels, value)
    return found


def by_family(pieces: Iterable[Lines]) -> list[list[bytes]]:
    families: dict[Gauge, list[bytes]] = {}
    for piece in pieces:
        for gauge, text in piece.items():
            if (family := families.get(gauge)) is None:
                name = PREFIX + gauge.name
                family = families[gauge] = [f"# HELP {name} {gauge.help}\n# TYPE {name} gauge\n".encode()]
            family.append(text)
    return list(families.values())


def chunks(families: Iterable[list[bytes]]) -> Iterator[bytes]:
    """A fleet's metrics are tens of megabytes, so they are never held as one."""
    waiting, size = [], 0
    for family in families:
        for text in family:
            waiting.append(text)
            if (size := size + len(text)) >= _CHUNK_BYTES:
                yield b"".join(waiting)
                waiting, size = [], 0
    yield b"".join(waiting)
