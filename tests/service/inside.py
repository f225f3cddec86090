"""The service in the test's own process, on a real Redis, so that a test can hold up or break one part."""

import asyncio
import gc
import json
from contextlib import asynccontextmanager
from inspect import isawaitable

import httpx

from faultwatch.api import create_app
from faultwatch.config import load_config
from faultwatch.intake import observations
from faultwatch.monitor import monitoring
from tests.service.harness import RESULT_WAIT

PATIENCE = 60
SHIPPED_RESULT_WAIT = observations._RESULT_WAIT


@asynccontextmanager
async def inside(store, clock=None, *, store_time=None, until="started", result_wait=RESULT_WAIT, **settings):
    """Gives the monitor, and a client of its API, once the monitor's attribute `until` is true.

    With a `Clock` of the test's own, `store_time` stands for the store's clock.
    """
    file = store.folder / "faultwatch.json"
    file.write_text(json.dumps({"redis_url": store.url} | settings))
    config = load_config(file)
    async with monitoring(config, clock) as monitor:
        if store_time:
            monitor.timekeeper.store_time = store_time
        running = asyncio.create_task(monitor.run())
        transport = httpx.ASGITransport(create_app(monitor, {}, "http://localhost"))
        observations._RESULT_WAIT = result_wait
        try:
            await soon(lambda: getattr(monitor, until))
            async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as http:
                yield monitor, http
        finally:
            observations._RESULT_WAIT = SHIPPED_RESULT_WAIT
            running.cancel()
            await asyncio.wait([running])
            gc.unfreeze()


async def soon(check):
    """Wait until `check` gives something true. The limit only ends a failing test."""
    async with asyncio.timeout(PATIENCE):
        while not (await found if isawaitable(found := check()) else found):  # noqa: ASYNC110
            await asyncio.sleep(0.02)


async def done(request):
    """The reply to a request, which must come, and must be a success."""
    reply = await asyncio.wait_for(request, PATIENCE)
    assert reply.is_success, reply.text
    return reply
