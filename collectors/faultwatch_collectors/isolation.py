"""Calls collectors with a time limit, so that no plugin can block or crash the service."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from traceback import extract_tb

from faultwatch_collectors.collector import CannotTell, Collector, Context, Receiver
from faultwatch_collectors.delays import Delayed
from faultwatch_collectors.threads import run_in_own_thread
from faultwatch_models.errors import FaultwatchError, InputError
from faultwatch_models.status.observation import Observation
from faultwatch_models.status.schedule import Schedule
from faultwatch_models.values import format_duration

_GRACE_SECONDS = 1.0
"""A probe that times out must be left the time to say so."""


async def collect(collector: Collector, context: Context) -> list[Observation | Schedule]:
    """Run a collector once. A plugin may block, so it gets a thread and an event loop to itself."""

    async def run() -> list[Observation | Schedule]:
        async with context.delay.timeout(collector.time_limit + _GRACE_SECONDS):
            return list(await collector.collect(context))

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
