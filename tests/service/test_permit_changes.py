"""Permits that must hold through a later change: a rename, or the return of what was out."""

import re
import time

import pytest

from faultwatch.jobs.folder_reports import FolderReports
from tests.service.inside import done
from tests.service.permits import in_loop, obstacles, quorum, serving
from tests.service.test_permits import TOPOLOGY


def pair(first, tree="top"):
    return quorum([first, "b"], 2) | {"trees": {tree: {"top": "top", "objective": 0.9}}}


async def unmodelled(api, permit):
    """As its holder is told, which must be as it is listed, and as the page shows it."""
    told = (await api.renew(permit, "2h")).json()["unmodelled"]
    listed = {each["id"]: each["unmodelled"] for each in (await api.get("permits"))["permits"]}
    assert listed[permit["id"]] == told
    page = (await done(api.http.get("/page/view?view=maintenance"))).text
    assert re.findall(r"A model has dropped (\w+) from a tree", page) == told
    return told


@pytest.mark.parametrize("in_two_edits", [False, True])
@in_loop
async def test_a_permit_binds_a_tree_that_is_renamed_with_its_component(empty_redis, in_two_edits):
    async with serving(empty_redis) as api:
        await api.put("db", pair("a"))
        await api.put("other", quorum("xy", 2))
        permit = await api.granted("a")
        if in_two_edits:
            await api.put("db", pair("a", "new"))
            assert obstacles(await api.refused("b")) == [("a", "permit")]
            assert (await api.get(f"permits/{permit['id']}"))["unmodelled"] == []
        await api.put("db", pair("renamed", "new"))
        assert obstacles(await api.refused("b")) == [("a", "unmodelled")]
        assert await unmodelled(api, permit) == ["a"]
        await api.granted("x")
        await api.release(permit)
        await api.granted("b")


@pytest.mark.parametrize("still_named", [False, True])
@in_loop
async def test_a_permit_says_when_its_component_has_gone_with_its_model(empty_redis, still_named):
    async with serving(empty_redis) as api:
        await api.put("db", pair("a"))
        await api.put("other", quorum("axy" if still_named else "wxy", 3))
        permit = await api.granted("a")
        for old, new, component, lost in ("db", "db2", "a", []), ("db2", "db3", "renamed", ["a"]):
            await api.put(new, pair(component))
            await done(api.http.delete(f"/api/v1/models/{old}"))
            assert await unmodelled(api, permit) == lost


@pytest.mark.parametrize("why", ["down", "repair", "red permit", "returning"])
@in_loop
async def test_what_is_out_does_not_hide_work_that_breaks_the_limit_once_it_is_back(empty_redis, why):
    # While x is out, the risk is that of the other site, whatever happens to a, b or c.
    site = {"or": ["x", "c", {"and": ["a", "b"]}]}
    model = {
        "events": {name: {"probability": 1e-5} for name in "abcx"} | {"other": {"probability": 0.1}},
        "gates": {"top": {"and": [site, "other"]}},
        "trees": {"top": {"top": "top", "objective": 0.999}},
    }
    async with serving(empty_redis) as api:
        await api.put("m", model)
        await api.observe("x", "down" if why in ("down", "repair") else "up", time=time.time() - 600)
        if why != "down":
            permit = await api.granted("x", max_level="orange" if why == "repair" else "red")
        if why == "returning":
            await api.release(permit)
        assert not (await api.refused("c"))["retry"]
        first = await api.granted("a")
        assert [each["level"] for each in first["trees"]] == ["red"]
        assert ("a", "permit") in obstacles(await api.refused("b"))
        assert (await api.renew(first, "2h")).status_code == 200
        # One that has only just failed may come back too.
        await api.observe("b", "down")
        assert ("a", "permit") in obstacles(await api.refused("b"))


@in_loop
async def test_a_holder_is_told_once_of_the_permit_that_it_keeps(empty_redis):
    async with serving(empty_redis) as api:
        await api.put("db", quorum("abc", 2))
        permit = await api.granted("a")
        assert (await api.refused("b", holder="a"))["detail"].count(permit["id"]) == 1
        await api.post("windows", components=["b"], start=time.time() + 7200, name=f"after-{permit['id']}")
        assert f"keeps the permit {permit['id']}" in (await api.refused("a", duration="3h"))["detail"]


@in_loop
async def test_the_folder_is_scanned_once_for_a_service(empty_redis, monkeypatch):
    scans, scan = [], FolderReports.differences
    monkeypatch.setattr(FolderReports, "differences", lambda self: scans.append(self) or scan(self))
    async with serving(empty_redis) as api:
        await api.put("site", TOPOLOGY)
        scans.clear()
        assert (await api.granted("web", max_level="red"))["components"] == ["web@h1", "web@h2"]
        assert len(scans) == 1
