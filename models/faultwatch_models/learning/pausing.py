"""Points at which a long computation can be paused, for a caller that shares its interpreter."""

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

PAUSE: ContextVar[Callable[[], None] | None] = ContextVar("pause", default=None)
"""If set, it is called at each such point. It may block, or raise to end the computation."""


def pausable(items: Iterable[T]) -> Iterable[T]:
    """The same items, with a chance to pause before each. Hold no lock while going through them."""
    pause = PAUSE.get()
    return items if pause is None else _pausing(items, pause)


def _pausing(items: Iterable[T], pause: Callable[[], None]) -> Iterator[T]:
    for item in items:
        pause()
        yield item
