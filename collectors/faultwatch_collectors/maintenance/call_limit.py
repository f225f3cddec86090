"""Limits the number of function calls in a block, to stop a library that has no limit of its own.

dateutil looks for a rule's next occurrence until the year 9999, and a thread cannot be stopped from outside.
Calls are counted, not seconds, so that every replica comes to the same answer however busy it is.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

MAX_CALLS = 3_000_000


class CallLimitExceeded(BaseException):
    """Not an `Exception`, so that the library cannot catch it. Its objects are unusable afterwards."""


@contextmanager
def call_limit() -> Iterator[None]:
    events_left = 2 * MAX_CALLS

    def count(_frame: object, _event: str, _argument: object) -> None:
        nonlocal events_left
        events_left -= 1
        if events_left < 0:
            raise CallLimitExceeded

    previous = sys.getprofile()
    sys.setprofile(count)
    try:
        yield
    finally:
        sys.setprofile(previous)
