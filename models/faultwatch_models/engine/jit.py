"""Runs kernels in the interpreter until that has cost as much as loading numba would, then compiled."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import thread_time
from types import FunctionType
from typing import Any, ClassVar, Generic, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
R = TypeVar("R")

_STEPS_THAT_REPAY_LOADING = 200_000
_STEPS_THAT_REPAY_A_KERNEL = 20_000
"""Once numba itself is loaded."""


class _Loading(threading.local):
    seconds = 0.0
    eager = False


_LOADING = _Loading()


def work_time() -> float:
    """This thread's processor time, less what it spent on loading kernels, which no budget should pay for."""
    return thread_time() - _LOADING.seconds


class Kernel(Generic[P, R]):
    """A function that numba can compile.

    It may call other kernels of its own file only, since numba's cache watches that one file for changes.
    """

    _interpreted_steps: ClassVar[int] = 0
    _loaders: ClassVar[int] = 0

    def __init__(self, function: Callable[P, R]) -> None:
        self._function = function
        self._own_steps = 0
        self._compiled: Callable[P, R] | None = None
        self._loaded: Callable[P, R] | None = None

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        """For one kernel to call another. Other code calls `sized`."""
        return self._function(*args, **kwargs)

    def for_steps(self, steps: int) -> Callable[P, R]:
        """The form to call for a job of about this many steps."""
        if self._loaded or _LOADING.eager:
            return self._loaded or self._load
        Kernel._interpreted_steps += steps
        self._own_steps += steps
        if Kernel._loaders:
            # To load now would be to wait for the thread that is loading.
            return self._interpret if steps < _STEPS_THAT_REPAY_A_KERNEL else self._load
        repaid = Kernel._interpreted_steps >= _STEPS_THAT_REPAY_LOADING
        return self._load if repaid and self._own_steps >= _STEPS_THAT_REPAY_A_KERNEL else self._interpret

    def _load(self, *args: P.args, **kwargs: P.kwargs) -> R:
        start, compiled = thread_time(), self._compiled or self._compile()
        result = compiled(*args, **kwargs)
        if not self._loaded:
            self._loaded = compiled
            _LOADING.seconds += thread_time() - start
        return result

    def _compile(self) -> Callable[P, R]:
        import numba

        code, scope = self._function.__code__, dict(self._function.__globals__)
        for name in code.co_names:
            if isinstance(inner := scope.get(name), Kernel):
                scope[name] = inner._compiled or inner._compile()
        function = FunctionType(code, scope)
        options = {"nogil": True, "error_model": "numpy"}
        try:
            compiled: Callable[P, R] = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # There is nowhere to write the cache.
            compiled = numba.njit(**options)(function)
        self._compiled = compiled
        return compiled

    def _interpret(self, *args: P.args, **kwargs: P.kwargs) -> R:
        # A memoryview yields Python numbers, which are faster than numpy's and do not overflow.
        views: Any = [each.data if isinstance(each, np.ndarray) and each.ndim == 1 else each for each in args]
        with np.errstate(all="ignore"):
            return self._function(*views, **kwargs)


@contextmanager
def loading_kernels() -> Iterator[None]:
    """Load every kernel that this thread calls in the block. Other threads go on interpreting meanwhile."""
    Kernel._loaders += 1
    _LOADING.eager = True
    try:
        yield
    finally:
        _LOADING.eager = False
        Kernel._interpreted_steps += _STEPS_THAT_REPAY_LOADING
        Kernel._loaders -= 1
