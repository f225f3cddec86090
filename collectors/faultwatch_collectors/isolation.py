"""Calls collectors with a time limit, so that no plugin can block or crash the service."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from traceback import extract_tb
from typing import TypeVar

from faultwatch_collectors.collector import CannotTell, Collector, Context, Receiver
from faultwatch_collectors.delays import Delayed
from faultwatch_collectors.discovery.source import Source
from faultwatch_collectors.threads import run_in_own_thread
from faultwatch_models.errors import FaultwatchError, InputError
from faultwatch_models.inventory import Inventory
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.observation import Observation
from faultwatch_models.status.schedule import Schedule
from faultwatch_models.values import format_duration

T = TypeVar("T")

_GRACE_SECONDS = 1.0
"""A probe that times out must be left the time to say so."""


async def collect(collector: Collector, context: Context) -> list[Observation | Schedule]:
    """Run a collector once."""

    async def work() -> list[Observation | Schedule]:
        return list(await collector.collect(context))

    return await _isolated(collector, context, work)


async def discover(source: Source, context: Context) -> Inventory:
    """Run a discovery source once."""
    found: object = await _isolated(source, context, lambda: source.discover(context))
    if not isinstance(found, Inventory):
        raise CannotTell(f"discover() must return an Inventory, and returned {type(found).__name__}")
    return found


async def recall(
    source: Source, inventory: Inventory, context: Context
) -> Mapping[str, Sequence[ImportedHistory]]:
    """Ask a discovery source for the past of its services."""
    return await _isolated(source, context, lambda: source.recall(inventory, context))


async def _isolated(collector: Collector, context: Context, work: Callable[[], Awaitable[T]]) -> T:
    """A plugin may block, so it gets a thread and an event loop to itself."""

    async def run() -> T:
        async with context.delay.timeout(collector.time_limit + _GRACE_SECONDS):
            return await work()

    with context.delay.watching_loop(), _redacted_errors(collector, context):
        if type(collector).__module__.startswith("faultwatch_collectors."):
            return await run()
        async with context.delay.timeout(collector.time_limit + _GRACE_SECONDS):
            return await run_in_own_thread((id(collector), "loop"), lambda: asyncio.run(run()))


async def receive(receiver: Receiver, body: bytes, context: Context) -> list[Observation]:
    with _redacted_errors(receiver, context):
        async with asyncio.timeout(receiver.time_limit):
            return await receiver.in_thread(lambda: list(receiver.receive(body, context)))


@contextmanager
def _redacted_errors(collector: Collector, context: Context) -> Iterator[None]:
    """Only our own messages are known to hold no secret. Of others, the type and the place are shown."""
    try:
        yield
    except Delayed as error:
        raise CannotTell(str(error)) from None
    except FaultwatchError as error:
        if (message := context.redact(str(error))) == str(error):
            raise
        raise (InputError if isinstance(error, InputError) else CannotTell)(message) from None
    except TimeoutError:
        raise CannotTell(f"no result in {format_duration(collector.time_limit)}") from None
    except Exception as error:
        frame = extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}:{frame.lineno}"
        raise CannotTell(f"{type(error).__name__} was raised at {place}") from None
