"""Permits through the API, on a real Redis."""

import asyncio
import json
import time
from contextlib import asynccontextmanager
from functools import wraps

from faultwatch_models.values import parse_time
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


@in_loop
async def test_one_half_of_a_pair_at_a_time_and_only_once_the_other_is_back(empty_redis):
    async with serving(empty_redis) as api:
        await api.put("db", quorum("ab", 2))
        for name in "ab":
            await api.observe(name, "up", ttl="1h")
        permit = await api.granted("a")
        assert (permit["state"], permit["over_limit"]) == ("open", [])
        assert [(each["tree"], each["probability"]) for each in permit["trees"]] == [("top", 0.001)]
        assert (await api.get("components/a"))["status"] == "maintenance"

        again = await api.ask("a")
        assert (again.status_code, again.json()["id"]) == (200, permit["id"])
        assert not (await api.refused("b", holder="a"))["retry"]
        assert obstacles(await api.refused("a", holder="other")) == [("a", "permit")]
        refusal = await api.refused("b")
        assert refusal["detail"] == "db/top would be down; a is under a permit of a"
        assert (refusal["retry"], refusal["in_the_way"][0]["until"]) == (True, permit["end"])
        assert (await api.http.delete(f"/api/v1/windows/{permit['id']}")).status_code == 404

        before_release = time.time()
        await api.release(permit)
        await api.release(permit)
        assert (await api.get("components/a"))["status"] == "up"
        await api.observe("a", "up", ttl="1h", time=before_release)
        assert obstacles(await api.refused("b")) == [("a", "returning")]
        assert [each["awaiting"] for each in (await api.get("permits"))["permits"]] == [["a"]]
        await api.observe("a", "up", ttl="1h")
        assert (await api.get("permits"))["permits"] == []
        await api.granted("b")
        assert (await api.renew(permit, "1h")).json()["retry"] is False


@in_loop
async def test_windows_count_for_the_whole_duration_and_for_a_renewal(empty_redis):
    async with serving(empty_redis) as api:
        await api.put("db", quorum("ab", 2))
        window = await api.post("windows", components=["b"], start=time.time() + 7200, name="patch")
        refusal = await api.refused("a", duration="3h")
        assert refusal["trees"][0]["at"] == window["start"]
        assert [(each["window"], each["until"]) for each in refusal["in_the_way"]] == [
            ("patch", window["end"])
        ]

        permit = await api.granted("a")
        await api.observe("a", "down")
        assert (await api.renew(permit, "3h")).status_code == 409
        assert (await api.renew(permit, "1m")).json()["end"] == permit["end"]
        renewed = (await api.renew(permit, "90m")).json()
        assert parse_time(renewed["end"]) >= parse_time(permit["end"]) + 1800
        [held] = [each for each in (await api.get("windows"))["windows"] if each["component"] == "a"]
        assert (held["start"], held["end"]) == (permit["start"], renewed["end"])
        assert (await api.get("components/a"))["failures"] == 0
