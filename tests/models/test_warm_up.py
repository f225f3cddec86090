"""Warming up must reach every kernel, or the first question that needs one waits while it is compiled."""

from importlib import import_module
from pathlib import Path

import faultwatch_models
from faultwatch_models.engine.jit import Kernel
from faultwatch_models.forecast.kernels import load_every_kernel


def every_kernel():
    root = Path(faultwatch_models.__file__).parent
    for file in root.rglob("*.py"):
        if "@Kernel" in file.read_text(encoding="utf-8"):
            module = import_module(".".join(file.relative_to(root.parent).with_suffix("").parts))
            yield from (each for each in vars(module).values() if isinstance(each, Kernel))


def test_warming_up_loads_every_kernel(monkeypatch):
    missed, loaded = set(every_kernel()), []
    assert len(missed) > 20

    def load(kernel, *arguments):
        loaded.append(kernel)
        return kernel._interpret(*arguments)

    for kernel in missed:
        monkeypatch.setattr(kernel, "_loaded", None)
    monkeypatch.setattr(Kernel, "_load", load)
    monkeypatch.setattr(Kernel, "_interpreted_steps", 0)
    load_every_kernel()
    # A kernel is compiled with those that it calls.
    for kernel in loaded:
        if kernel in missed:
            missed.remove(kernel)
            function = kernel._function
            called = map(function.__globals__.get, function.__code__.co_names)
            loaded.extend(each for each in called if isinstance(each, Kernel))
    assert sorted(f"{each._function.__module__}.{each._function.__name__}" for each in missed) == []
