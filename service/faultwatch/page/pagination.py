"""Search and pagination for long lists."""

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

from faultwatch.page.query import PageQuery

RowT = TypeVar("RowT")

_PAGE_SIZE = 100


def search(
    rows: Iterable[RowT], query: PageQuery, search_words: Callable[[RowT], Iterable[str]]
) -> list[RowT]:
    """The rows that hold every word of the search."""
    if not (wanted := query.text("q").casefold().split()):
        return list(rows)
    texts = ((row, " ".join(search_words(row)).casefold()) for row in rows)
    return [row for row, text in texts if all(word in text for word in wanted)]


class Paginated(Generic[RowT]):
    def __init__(self, rows: Sequence[RowT], query: PageQuery, size: int = _PAGE_SIZE) -> None:
        self.total = len(rows)
        self.first = min(query.count("from"), max(len(rows) - 1, 0) // size * size)
        self.rows = rows[self.first : self.first + size]
        self.earlier = query.link(**{"from": max(self.first - size, 0)}) if self.first else None
        self.later = query.link(**{"from": self.first + size}) if self.first + size < len(rows) else None
