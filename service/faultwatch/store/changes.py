"""The entries of the change log, and their encoding."""

from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json

from faultwatch.store import columns
from faultwatch_models.risk import LevelName
from faultwatch_models.status.periods import Interval
from faultwatch_models.status.reports import Arrival

LOGGED_FIELDS = ("time", "seq", "severity", "until", "ttl", "forget_after", "detail")
logged_fields = attrgetter(*LOGGED_FIELDS)


class Observed(NamedTuple):
    rows: Sequence[Sequence[Any]]
    """Each holds a component, a source, the `LOGGED_FIELDS` of a `Report`, and perhaps its `dated`."""


class Scheduled(NamedTuple):
    """From `time` on, these are all of a source's windows."""

    source: str
    time: float
    windows: Sequence[Sequence[Any]]
    """Each holds a component, a start, an end and a detail."""


class Imported(NamedTuple):
    components: Mapping[str, object]
    """Each is an `ImportedHistory` as JSON."""


class Withdrawn(NamedTuple):
    """From `time` on, some sources no longer speak of some components."""

    time: float
    pairs: Sequence[Sequence[str]]
    """Each holds a component and a source."""


class Forgotten(NamedTuple):
    component: str


class StoredModel(NamedTuple):
    """A model, with as much about it as a replica needs to know without compiling it."""

    document: str
    file: str | None
    """Its file in the models folder, or None if it came through the API."""
    components: Sequence[str]
    groups: Mapping[str, str]
    quorums: Mapping[str, int]
    transfers: Sequence[str]
    checksum: str = ""
    """Of that file's bytes, so that a restart need not read it again."""
    replaced_at: float = 0.0
    earlier_outages: Mapping[str, Sequence[Interval]] = {}
    """By tree, when earlier versions had the top event true. A new design does not undo those outages."""
    discovered: bool = False
    """It is built from the inventory of the source that has its name."""
    overlay: str = ""
    """What a person has written to be laid over that inventory, as it was written."""
    lineage: str = ""
    """The `Lineage` of a discovered model, as JSON. It is empty until the source has answered."""


class Registered(NamedTuple):
    revision: int
    models: Mapping[str, Sequence[Any] | None]
    """By name, the fields of a `StoredModel`, or None for a model that is removed."""

    def stored_models(self) -> dict[str, StoredModel | None]:
        return {name: StoredModel(*row) if row else None for name, row in self.models.items()}


class Superseded(NamedTuple):
    """Needs that the models of the same entry replace or remove."""

    nodes: Sequence[Sequence[Any]]
    """Each holds a `Ref`, the time until which it was so, and its `Node`."""
    dropped: Sequence[Sequence[Any]]
    """Each holds the `Ref` and the time of an earlier one that no outage on record depends on."""


class Permit(NamedTuple):
    """Leave to take components out. Its window is stored beside it, as that of any other source."""

    id: str
    holder: str
    components: Sequence[str]
    start: float
    end: float
    max_level: LevelName
    detail: str = ""
    released: bool = False
    finished: bool = False
    """It has ended, and none of its components is awaited any more."""
    inputs: Sequence[tuple[str, str, Sequence[str]]] = ()
    """Each model and tree that it touched when it was checked, with its components there."""
    excused: Sequence[tuple[str, str, str | None, LevelName, bool]] = ()
    """What was above its limit at the grant: model, tree, end state, level, and whether it was down."""

    def is_open(self, now: float) -> bool:
        return now < self.end and not (self.released or self.finished)


class Permitted(NamedTuple):
    permits: Mapping[str, Sequence[Any] | None]
    """By id, the fields of a `Permit`, or None for one that is forgotten."""


class Settled(NamedTuple):
    """Repeats that arrived up to `through` are merged, and reports older than `keep_from` dropped."""

    through: Sequence[int]
    keep_from: float


Change = (
    Observed | Scheduled | Imported | Withdrawn | Forgotten | Registered | Superseded | Permitted | Settled
)

_KINDS: dict[str, Callable[..., Change]] = {
    "observed": Observed,
    "scheduled": Scheduled,
    "imported": Imported,
    "withdrawn": Withdrawn,
    "forgotten": Forgotten,
    "registered": Registered,
    "superseded": Superseded,
    "permitted": Permitted,
    "settled": Settled,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}
# Another form of `observed`, which a batch takes: a third of the size, and quicker to read.
_BY_COLUMN = "columns"
_KINDS[_BY_COLUMN] = lambda *fields: Observed(columns.to_rows(*fields))
_MIN_BATCH = 4


class Entry(NamedTuple):
    arrival: Arrival
    after: Arrival
    """The entry before this one. A reader that finds a break in this chain has missed something."""
    changes: list[Change]
    cursors: Mapping[str, str] = {}
    """The collectors' cursors that were stored with it. An empty one was deleted."""
    text: str = ""
    """The changes as they are stored."""

    def decoded(self) -> "Entry":
        return self._replace(changes=decode(self.text))


def encode(changes: Sequence[Change]) -> bytes:
    return to_json([_stored(change) for change in changes])


def _stored(change: Change) -> tuple[object, ...]:
    if not isinstance(change, Observed):
        return _NAMES[type(change)], *change
    rows = change.rows
    if len(rows) >= _MIN_BATCH and (isinstance(rows, columns.Columns) or len(set(map(len, rows))) == 1):
        return _BY_COLUMN, len(rows), columns.from_rows(rows)
    return _NAMES[Observed], list(rows)


def decode(text: str | bytes) -> list[Change]:
    return [_KINDS[name](*fields) for name, *fields in from_json(text)]


def parse_arrival(stream_id: str) -> Arrival:
    milliseconds, _, sequence = stream_id.partition("-")
    return int(milliseconds), int(sequence)


def format_arrival(arrival: Arrival) -> str:
    return f"{arrival[0]}-{arrival[1]}"
