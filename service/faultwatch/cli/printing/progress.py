"""A progress bar for long commands. Only a person at a terminal sees it."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from faultwatch.logs import single_line

ProgressCallback = Callable[[float, float], None]
"""Takes how much is done, and how much there is in all."""

# A bar that came and went sooner than this would only flicker.
_DELAY_SECONDS = 0.5


@contextmanager
def progress(description: str) -> Iterator[ProgressCallback]:
    """Shows a bar while the block runs, and removes it after. It pulses until the callback is called."""
    with _bar(description) as update:
        yield lambda done, total: update(completed=done, total=total)


@contextmanager
def phases(description: str) -> Iterator[Callable[[str], None]]:
    """The same for work of unknown size. The callback takes a phrase for what is being done."""
    with _bar(description) as update:
        yield lambda phase: update(description=single_line(f"{description}: {phase}"))


@contextmanager
def _bar(description: str) -> Iterator[Callable[..., None]]:
    if not sys.stderr.isatty():
        yield lambda **changes: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_interactive,
    )
    task = bar.add_task(single_line(description), total=None)
    delay = threading.Timer(_DELAY_SECONDS, bar.start)
    delay.start()
    try:
        yield partial(bar.update, task)
    finally:
        delay.cancel()
        delay.join()
        if bar.live.is_started:
            bar.stop()
