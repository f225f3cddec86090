"""Wrong clocks, mistyped requests, and input that is large."""

import asyncio
import json
import re
import sys
import time

import pytest

from faultwatch.api import strict_json
from faultwatch.intake import imports
from faultwatch.live.state import import_texts
from faultwatch.live.state.components import Components
from faultwatch.live.state.ledger import Ledger
from faultwatch.store.changes import Imported, Observed, Scheduled, Settled
from faultwatch_models import InputError
from faultwatch_models.status.imported import ImportedHistory
from tests.service.harness import PAIR
from tests.service.inside import done, inside
from tests.service.test_intake import NOW, observe, run

UP, DOWN, FOR_EVER = 1, 4, float("inf")


def test_the_reply_says_what_does_not_hold_and_why(empty_redis):
    async def main():
        async with inside(empty_redis) as (monitor, http):

            async def said(component, status, **fields):
                reply = (await done(observe(http, component, status, **fields))).json()
                held = monitor.replica.components.view(component).condition.status
                return held, [each["reason"] for each in reply["superseded"]]

            now = time.time()
            assert await said("fast", "up", time=now + 230) == ("up", [])
            assert await said("fast", "down", time=now + 240) == ("down", [])
            assert await said("fast", "up", time=now + 235) == ("down", ["later"])
            assert await said("slow", "up") == ("up", [])
            assert await said("slow", "down", time=now - 3600) == ("up", ["later"])
            assert await said("behind", "up", time=now - 3600, ttl="5m") == ("unknown", ["stale"])
            assert await said("over", "down", time=now - 20, until=now - 10) == ("unknown", ["ended"])
            both = [{"component": "tie", "status": status} for status in ("down", "up")]
            [found] = (await done(http.post("/api/v1/observations", json=both))).json()["superseded"]
            assert (found["index"], found["component"], found["reason"]) == (1, "tie", "tie")

    asyncio.run(main())


def test_a_replica_that_starts_from_a_checkpoint_places_a_latecomer_as_the_others_do():
    old, new = Ledger(), Ledger()
    old.observe(Observed([("a", "s", 100.0, 0, DOWN, *[FOR_EVER] * 3, "", 300.0)]), (1, 0))
    old.settle(Settled((1, 0), 0.0), (2, 0))
    new.load("a", old.dump("a"))
    for ledger in (old, new):
        ledger.observe(Observed([("a", "s", 110.0, 0, UP, *[FOR_EVER] * 3, "", 290.0)]), (3, 0))
        assert ledger.timelines["a"].condition(400).status == "down"


def test_every_route_that_writes_refuses_stray_query_keys_and_repeated_json_keys(empty_redis):
    async def scenario(monitor, http):
        await done(http.put("/api/v1/models/a", content=PAIR))
        await done(observe(http, "a", source="s"))
        position = monitor.replica.follower.position
        paths = (await done(http.get("/openapi.json"))).json()["paths"]
        writes = [(method, path) for path in paths for method in paths[path] if method != "get"]
        assert len(writes) >= 12
        for method, path in writes:
            url = re.sub(r"\{\w+\}", "a", path)
            keys = [
                each["name"] for each in paths[path][method].get("parameters", ()) if each["in"] == "query"
            ]
            cases = [("?sources=s", None, "unknown key 'sources'")]
            cases += [(f"?{key}=1&{key}=1", None, "twice") for key in keys]
            if method == "delete" or "requestBody" in paths[path][method] or "webhook" in path:
                cases += [("", '{"events": {"a": [{"k": 1, "\\u006b": 2}]}}', "twice|duplicate key|no body")]
            for query, body, why in cases:
                reply = await http.request(method, url + query, content=body)
                assert reply.status_code == 422, (method, url, query)
                assert re.search(why, reply.json()["detail"]), reply.text
        assert monitor.replica.follower.position == position
        alert = {"status": "firing", "labels": {"instance": "b"}, "startsAt": "2027-01-15T07:00:00Z"}
        await done(http.post("/api/v1/collectors/a/webhook", json={"status": "firing", "alerts": [alert]}))

    run(empty_redis, scenario, collectors=[{"type": "alertmanager", "name": "a"}])


@pytest.mark.parametrize("at_once", [0, 100])
def test_both_parsers_find_a_repeated_key_and_are_not_misled_by_text(monkeypatch, at_once):
    monkeypatch.setattr(strict_json, "_MAX_CONTAINERS_AT_ONCE", at_once)
    data = [{"a": '"a": 1, "a": 2', "b": [{"a": 1.5}, {"a": None}]}]
    assert strict_json.loads(json.dumps(data), "body") == data
    for text, why in (('[{"a" : 1, "a"\n: 1}]', "twice"), ("[NaN]", "not valid"), ("[" * 5000, "not valid")):
        with pytest.raises(InputError, match=why):
            strict_json.loads(text, "body")


def test_a_large_import_is_stored_whole_in_small_entries(empty_redis, monkeypatch):
    monkeypatch.setattr(imports, "ROWS_AN_ENTRY", 50)
    rows = [[NOW - 600 * n, NOW - 600 * n + 60, "down"] for n in range(1, 500)] + [[NOW - 5, None, "down"]]
    record = {"observed": [[NOW - 600 * 500, NOW]], "outages": rows}

    async def scenario(monitor, http):
        start = monitor.replica.follower.position
        for changed in (1, 0):
            reply = await done(http.post("/api/v1/history", json={"components": {"h": record}}))
            assert reply.json()["changed"] == changed
        changes = [change for entry in await monitor.store.log.read(start) for change in entry.changes]
        sizes = [len(each.components["h"]["outages"]) for each in changes if isinstance(each, Imported)]
        assert sizes == [50] * 10
        view = monitor.replica.components.view("h")
        assert (view.imported, view.condition.status) == (ImportedHistory(**record), "down")

    run(empty_redis, scenario)


def test_the_checkpoint_of_a_large_import_is_written_ahead_in_steps_and_follows_changes(monkeypatch):
    monkeypatch.setattr(import_texts, "ROWS_AT_ONCE", 3)
    ledger, loaded = Ledger(), Ledger()
    for first in (0, 100):
        rows = [[first + n, first + n + 0.5, "down"] for n in range(10)]
        ledger.add_imports(Imported({"h": {"observed": [[0, 200]], "outages": rows}}), (1, first))
        at_once, steps = ledger.dump("h"), 0
        while ledger.settle_some(50):
            steps += 1
        with monkeypatch.context() as patch:
            patch.delattr(import_texts, "to_json")
            assert (ledger.dump("h"), steps > 4) == (at_once, True)
        loaded.load("h", at_once)
        assert loaded.imports == ledger.imports


def test_only_sources_in_force_count_towards_the_limit_and_only_new_ones_are_refused(empty_redis):
    async def fill(_, http):
        for n in range(4):
            await done(http.post("/api/v1/windows", json={"components": ["a"], "name": f"w{n}"}))
            await done(observe(http, "a", source=f"ended{n}", time=NOW - 20, until=NOW - 10))
            await done(observe(http, "a", "up", source=f"gone{n}", time=NOW - 20, ttl=5))
        for source in "xyz":
            await done(observe(http, "a", source=source))
        reply = await observe(http, "a", source="more")
        assert (reply.status_code, "limits.sources" in reply.text) == (413, True)
        history = {"components": {"b": {"outages": [[NOW - n, None, "down"] for n in range(4)]}}}
        assert (await http.post("/api/v1/history", json=history)).status_code == 413

    async def lowered(_, http):
        await done(observe(http, "a", "up", source="x"))
        await done(http.post("/api/v1/windows", json={"components": ["a"]}))

    run(empty_redis, fill, limits={"sources": 3})
    run(empty_redis, lowered, limits={"sources": 1})


def lines_run(work):
    count = 0

    def trace(*_):
        nonlocal count
        count += 1
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        work()
    finally:
        sys.settrace(before)
    return count


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("spread", [1, 1000])
def test_ten_times_the_windows_cost_ten_times_as_much(direction, spread):
    def schedule(count):
        components = Components(lambda _: 1, 0)
        for n in range(2 * count):
            name, start = f"c{n % count % spread}", 1e6 + direction * 600 * n
            row = (name, "probe", float(n), 0, UP, FOR_EVER, 1e4, FOR_EVER, "")
            components.ledger.observe(Observed([row]), (n, 0))
            components.ledger.schedule(
                Scheduled(f"w{n % count}", n, [(name, start, start + 300, "")]), (n, 1)
            )
            components.refresh(components.take_touched(), n)
        assert sum(len(view.windows) for view in components.snapshot().values()) == count

    assert lines_run(lambda: schedule(300)) < 11 * lines_run(lambda: schedule(30))
