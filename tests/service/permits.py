"""A client of the permits API of a service in the test's own process, and models to try it on."""

import asyncio
import json
from contextlib import asynccontextmanager
from functools import wraps

from tests.service.inside import done, inside


def quorum(names, down, objective=0.9, **more):
    """A model that is down when this many of the components are. Only an outage is red."""
    return {
        "events": {name: {"probability": 0.001} for name in names},
        "gates": {"top": {"atleast": down, "of": list(names)}},
        "trees": {"top": {"top": "top", "objective": objective}},
    } | more


class Api:
    def __init__(self, monitor, http):
        self.monitor, self.http = monitor, http

    async def put(self, name, model):
        content = model if isinstance(model, str) else json.dumps(model)
        await done(self.http.put(f"/api/v1/models/{name}", content=content))

    async def post(self, path, **body):
        return (await done(self.http.post(f"/api/v1/{path}", json=body))).json()

    async def get(self, path):
        return (await done(self.http.get(f"/api/v1/{path}"))).json()

    async def observe(self, component, status, **more):
        await self.post("observations", component=component, status=status, **more)

    async def ask(self, *components, **more):
        body = {"components": components, "duration": "1h", "holder": "+".join(components)} | more
        return await self.http.post("/api/v1/permits", json=body)

    async def granted(self, *components, **more):
        reply = await self.ask(*components, **more)
        assert reply.status_code == 201, reply.text
        return reply.json()

    async def refused(self, *components, **more):
        reply = await self.ask(*components, **more)
        assert reply.status_code == 409, reply.text
        return reply.json()

    async def renew(self, permit, duration):
        return await self.http.post(f"/api/v1/permits/{permit['id']}/renew", json={"duration": duration})

    async def release(self, permit):
        await done(self.http.delete(f"/api/v1/permits/{permit['id']}"))

    async def awaiting(self, permit):
        return (await self.get(f"permits/{permit['id']}"))["awaiting"]


@asynccontextmanager
async def serving(store, **settings):
    async with inside(store, **settings) as parts:
        yield Api(*parts)


def in_loop(test):
    @wraps(test)
    def run(*args, **kwargs):
        asyncio.run(test(*args, **kwargs))

    return run


def obstacles(refusal):
    return [(each["component"], each["kind"]) for each in refusal["in_the_way"]]
