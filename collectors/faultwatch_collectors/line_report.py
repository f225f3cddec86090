"""What a collector that reads lines reports about them: counts, standing warnings and samples."""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from typing_extensions import TypedDict

from faultwatch_models.status.condition import Status


class LineCountsJson(TypedDict):
    """Lines that were read; of those, the ones that matched; and of those, the ones with no usable time."""

    read: int
    matched: int
    undated: int


class LineSample(NamedTuple):
    file: str
    offset: int
    text: str
    reason: str
    """What matched it, or why it gave nothing."""
    component: str | None = None
    status: Status | None = None
    time: float | None = None


class LineSamples:
    """The latest lines of each kind, for a person who is trying a pattern."""

    def __init__(self, most: int) -> None:
        self.matched: deque[LineSample] = deque(maxlen=most)
        self.undated: deque[LineSample] = deque(maxlen=most)
        self.left_out: deque[LineSample] = deque(maxlen=most)
        self.unmatched: deque[LineSample] = deque(maxlen=most)


@dataclass
class LineReport:
    counts: LineCountsJson
    """Since the collector's settings last changed."""
    warnings: list[str] = field(default_factory=list)
    """Those that outlast the run that gave them. They do not make the collector fail."""
