"""An immutable mapping whose next version costs little more than what changes."""

from collections.abc import Collection, ItemsView, Iterator, KeysView, Mapping, Sequence, ValuesView
from itertools import chain, compress, filterfalse
from math import isqrt
from operator import is_not
from typing import Any, TypeVar, overload

V = TypeVar("V")
T = TypeVar("T")

# Each version copies the recent entries, and a merge copies all. Their sum is least near the square root.
_RECENT_PER_ROOT = 4


class LayeredMap(Mapping[str, V]):
    """A large dict that versions share, under a small one of recent entries. It has a dict's order.

    No value may be None.
    """

    __slots__ = ("_base", "_recent")

    def __init__(self, base: dict[str, V] | None = None, recent: dict[str, V] | None = None) -> None:
        """Neither dict may be changed afterwards."""
        self._base = base or {}
        self._recent = recent or {}

    def updated(self, changes: Mapping[str, V], removed: Collection[str] = ()) -> "LayeredMap[V]":
        if not changes and not removed:
            return self
        recent = {**self._recent, **changes}
        if not removed and len(recent) <= _RECENT_PER_ROOT * isqrt(len(self._base)):
            return LayeredMap(self._base, recent)
        merged = self._base | recent
        for key in removed:
            del merged[key]
        return LayeredMap(merged)

    def __getitem__(self, key: str) -> V:
        return self._recent[key] if key in self._recent else self._base[key]

    @overload
    def get(self, key: str, /) -> V | None: ...
    @overload
    def get(self, key: str, /, default: V | T) -> V | T: ...
    def get(self, key: str, /, default: Any = None) -> Any:
        return self._recent[key] if key in self._recent else self._base.get(key, default)

    def __contains__(self, key: object) -> bool:
        return key in self._base or key in self._recent

    def __iter__(self) -> Iterator[str]:
        return chain(self._base, self._added())

    def __len__(self) -> int:
        return len(self._base) + len(list(self._added()))

    def __bool__(self) -> bool:
        return bool(self._base or self._recent)

    def __repr__(self) -> str:
        return f"LayeredMap({self._merged()!r})"

    def keys(self) -> KeysView[str]:
        return (self._merged() if list(self._added()) else self._base).keys()

    def values(self) -> ValuesView[V]:
        return self._merged().values()

    def items(self) -> ItemsView[str, V]:
        return self._merged().items()

    def _added(self) -> Iterator[str]:
        return filterfalse(self._base.__contains__, self._recent)

    def _merged(self) -> dict[str, V]:
        return self._base | self._recent if self._recent else self._base


def get_many(mapping: Mapping[str, V], keys: Sequence[str]) -> Iterator[V | None]:
    """As `map(mapping.get, keys)`, but with no call in Python for each key of a `LayeredMap`."""
    if isinstance(mapping, LayeredMap):
        return map(mapping._recent.get, keys, map(mapping._base.get, keys))
    return map(mapping.get, keys)


def changed_keys(before: Mapping[str, V], after: Mapping[str, V]) -> list[str]:
    """The keys that were added, removed or given another object. Near versions compare only recent ones."""
    if before is after:
        return []
    if isinstance(before, LayeredMap) and isinstance(after, LayeredMap) and before._base is after._base:
        keys = list(before._recent | after._recent)
    else:
        keys = [*after, *(before.keys() - after.keys())]
    return list(compress(keys, map(is_not, get_many(before, keys), get_many(after, keys))))
