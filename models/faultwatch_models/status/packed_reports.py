"""A list of reports that ends in repeats, which are kept as bytes."""

from bisect import bisect_right
from collections.abc import Sequence
from math import inf
from struct import Struct
from typing import overload

from faultwatch_models.status.reports import Arrival, Report, Row

# time, dated, seq, and the two parts of the arrival. This is part of the stored format.
_REPEAT = Struct("<ddqqI")
_pack = _REPEAT.pack


class PackedReports(Sequence[Report]):
    """Some reports, then repeats of the last of them, in order of both time and arrival.

    Nothing of a repeat is lost, since a late report may yet fall between two. It takes 44 bytes, and is
    no work for the garbage collector.
    """

    __slots__ = (
        "_details",
        "_first",
        "_forget_after",
        "_records",
        "_severity",
        "_ttl",
        "dated_until",
        "last_dated",
        "last_time",
    )

    def __init__(self, first: list[Report], dated_until: float) -> None:
        """The list is shared. Its last report may be replaced only by a repeat of it."""
        self._first = first
        self._records = bytearray()
        self._details: list[str] = []
        # These are copied so that a repeat reads no other object: in a large heap, each is a cache miss.
        like = first[-1]
        self._severity, self._ttl, self._forget_after = like.severity, like.ttl, like.forget_after
        self.last_time, self.last_dated = like.time, like.dated
        self.dated_until = dated_until
        """The latest date that the source has given ahead of our clock."""

    def add_repeat(self, row: Row, arrival: Arrival) -> bool:
        """As `SourceLog.add_repeat`. The report that is repeated must have no end."""
        _, _, time, seq, severity, until, ttl, forget_after, detail, dated = row
        last_time = self.last_time
        if not (
            last_time < time <= last_time + ttl
            and severity == self._severity
            and until == inf
            and ttl == self._ttl
            and forget_after == self._forget_after
            and seq < 2**63
            and not 0.0 < dated <= self.dated_until
        ):
            return False
        self._records += _pack(time, dated, seq, arrival[0], arrival[1])
        self._details.append(detail)
        self.last_time, self.last_dated = time, dated
        if dated > time:
            self.dated_until = dated
        return True

    def __len__(self) -> int:
        return len(self._first) + len(self._details)

    @overload
    def __getitem__(self, index: int) -> Report: ...
    @overload
    def __getitem__(self, index: slice) -> list[Report]: ...
    def __getitem__(self, index: int | slice) -> Report | list[Report]:
        positions = range(len(self))
        if isinstance(index, slice):
            return [self[each] for each in positions[index]]
        position, count = positions[index], len(self._first)
        return self._first[position] if position < count else self._repeat(position - count)

    @classmethod
    def restored(
        cls, first: list[Report], dated_until: float, records: bytes, details: list[str]
    ) -> "PackedReports":
        if len(records) != len(details) * _REPEAT.size:
            raise ValueError("packed reports do not match their details")
        packed = cls(first, dated_until)
        packed._records, packed._details = bytearray(records), details
        packed.last_time, packed.last_dated, *_ = packed._record(len(details) - 1)
        return packed

    def repeats(self) -> tuple[bytes, list[str]]:
        """The records and the details, as `restored` takes them."""
        return bytes(self._records), list(self._details)

    def count_until(self, time: float) -> int:
        """How many of the reports are dated up to a time, which is no earlier than the one repeated."""
        count = len(self._details)
        if time < self.last_time:
            count = bisect_right(range(count), time, key=lambda index: self._record(index)[0])
        return len(self._first) + count

    def take_merged(self, through: Arrival) -> Report | None:
        """Remove the repeats that arrived up to `through`. Returns the end of their run, if there are any."""
        count = bisect_right(range(len(self._details)), through, key=lambda index: self._record(index)[3:])
        if not count:
            return None
        last = self._repeat(count - 1, count if count > 1 else 0)
        del self._records[: count * _REPEAT.size], self._details[:count]
        return last

    def _record(self, index: int) -> tuple[float, float, int, int, int]:
        return _REPEAT.unpack_from(self._records, index * _REPEAT.size)

    def _repeat(self, index: int, repeats: int = 0) -> Report:
        time, dated, seq, milliseconds, number = self._record(index)
        like, detail, arrival = self._first[-1], self._details[index], (milliseconds, number)
        return Report(
            time, seq, like.severity, like.until, like.ttl, like.forget_after, detail, repeats, arrival, dated
        )
