"""Has glibc give freed memory back to the system. With any other C library, nothing is done."""

import ctypes
from pathlib import Path

_M_ARENA_MAX = -8

_libc = ctypes.CDLL(None)
_IS_GLIBC = hasattr(_libc, "gnu_get_libc_version")


def use_one_arena() -> None:
    """Call it before threads start. Each would get an arena, and keep the most that it ever needed.

    Threads take turns at the interpreter's lock anyway, so they seldom meet at the arena's.
    """
    if _IS_GLIBC:
        _libc.mallopt(_M_ARENA_MAX, 1)


def resident_pages() -> int:
    """0 where the system does not say."""
    try:
        return int(Path("/proc/self/statm").read_text().split()[1])
    except OSError:
        return 0


def release_free_memory() -> None:
    """By itself, glibc releases only what lies at the end of the heap."""
    if _IS_GLIBC:
        _libc.malloc_trim(ctypes.c_size_t(0))
