"""The JSON of large imports, written a little at a time so that a checkpoint need not write it at once."""

from collections.abc import Iterator, Sequence

from pydantic_core import to_json

from faultwatch_models.status.imported import ImportedHistory

ROWS_AT_ONCE = 5000


class ImportTexts:
    def __init__(self) -> None:
        self._texts: dict[str, bytes] = {}
        self._unwritten: dict[str, tuple[Iterator[bytes], list[bytes]]] = {}

    def replace(self, component: str, record: ImportedHistory | None) -> None:
        self._texts.pop(component, None)
        self._unwritten.pop(component, None)
        if record and len(record.observed) + len(record.outages) > ROWS_AT_ONCE:
            self._unwritten[component] = _parts(record), []

    def write_some(self) -> bool:
        """Returns whether any is left."""
        if self._unwritten:
            component, (parts, written) = next(iter(self._unwritten.items()))
            if part := next(parts, None):
                written.append(part)
            else:
                self._texts[component] = b"".join(written)
                del self._unwritten[component]
        return bool(self._unwritten)

    def text(self, component: str, record: ImportedHistory) -> bytes:
        return self._texts.get(component) or b"".join(_parts(record))


def _parts(record: ImportedHistory) -> Iterator[bytes]:
    yield b'{"observed":['
    yield from _items(record.observed)
    yield b'],"outages":['
    yield from _items(record.outages)
    yield b"]}"


def _items(rows: Sequence[object]) -> Iterator[bytes]:
    for start in range(0, len(rows), ROWS_AT_ONCE):
        text = to_json(rows[start : start + ROWS_AT_ONCE])[1:-1]
        yield b"," + text if start else text
