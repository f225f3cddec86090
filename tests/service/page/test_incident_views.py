"""Incidents, the map and the forms for windows, in Chromium."""

import json
import re
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from faultwatch_models import load
from tests.service.harness import PAIR
from tests.service.page.trees import MARKUP, fleet

SHOP = load("example:shop")
SHOP_COMPONENTS = [SHOP.component_of(name) for name, event in SHOP.events.items() if event.when == "down"]
ZONE_C = [
    "zone-c",
    "node-c",
    "web@node-c",
    "api@node-c",
    "sessions@node-c",
    "front@zone-c",
    "etcd-3",
    "db-standby",
]
RACK = {
    "events": {"web1": {}, "web2": {}},
    "components": {"web1": {"needs": [MARKUP]}, "web2": {"needs": [MARKUP]}},
    "gates": {"site": {"and": ["web1", "web2"]}},
}


@pytest.fixture(scope="module")
def service(module_lab):
    models = {"shop.json": SHOP.model_dump_json(exclude_defaults=True), "rack.json": json.dumps(RACK)}
    return module_lab.service(models)


def observe(service, names, status):
    service.call("POST", "/observations", [{"component": name, "status": status} for name in names])


@pytest.fixture
def zone_c_down(service):
    observe(service, SHOP_COMPONENTS, "up")
    observe(service, ZONE_C, "down")
    yield
    observe(service, ZONE_C, "up")


def part(page, name):
    return page.locator(f'.zone .part[data-key="{name}"]')


def box(page, name):
    return page.locator(f'.node[data-key="{name}"]')


def test_the_page_opens_on_the_cause_and_keeps_its_timeline(service, open_page, zone_c_down):
    with open_page(f"{service.url}/") as page:
        expect(page.get_by_role("heading", level=1)).to_have_text("1 incident")
        expect(page).to_have_title(re.compile("^zone-c"))
        incident = page.get_by_role("region", name="Incident of zone-c")
        expect(incident).to_contain_text("Restore zone-c")
        expect(incident.get_by_role("link", name="db-standby")).to_be_hidden()
        incident.get_by_text("7 symptoms").click()
        incident.get_by_role("link", name="db-standby").click()
        expect(page.locator(".incident")).to_contain_text("It is a symptom of zone-c")
        page.locator(".incident").get_by_role("link").click()
        expect(page.locator(".incident")).to_contain_text("the cause of 7 symptoms")
        observe(service, ZONE_C, "up")
        page.get_by_role("link", name="Now", exact=True).click()
        page.get_by_role("link", name="ended incidents").click()
        expect(incident.first).to_contain_text("ended")
        incident.first.get_by_text("Timeline").click()
        expect(page.get_by_role("table", name="Timeline").first).to_contain_text("symptom of zone-c")


def test_the_map_tells_causes_from_symptoms_and_tries_what_ifs(service, open_page, zone_c_down):
    with open_page(f"{service.url}/?view=map") as page:
        expect(part(page, "zone-c")).to_have_text("zone-c cause")
        expect(page.locator('.host[data-key="node-c"]')).to_contain_text("web@node-c symptom")
        expect(box(page, "web")).to_contain_text("2 of 3 up")
        part(page, "tools").press("Enter")
        expect(box(page, "checkout")).to_contain_text("cut off by")
        expect(box(page, "etcd")).to_contain_text("2 of 3 up")
        expect(page.locator(".what-if")).to_contain_text("outage")
        page.reload()
        part(page, "tools").click()
        expect(page.locator(".what-if")).to_have_count(0)
        part(page, "db-standby").click()
        expect(page.locator(".what-if")).to_contain_text("zone-c up")
        expect(box(page, "web")).to_contain_text("3 of 3 up")
        assert service.component("db-standby")["caused_by"] == ["zone-c"]


def test_needs_that_are_written_by_hand_are_mapped_and_stay_text(service, open_page):
    with open_page(f"{service.url}/?view=map&model=rack") as page:
        expect(page.locator(".node")).to_have_count(3)
        page.goto(f"{service.url}/?{urlencode({'view': 'map', 'set': f'{MARKUP}=down'})}")
        expect(box(page, "web1").locator("title")).to_contain_text(f"cut off by {MARKUP}")
        expect(page.locator(".what-if")).to_contain_text("outage rack/site")
        assert page.locator("#view :is(img, script)").count() == 0


def test_on_a_phone_what_is_out_stays_and_only_drawings_scroll(service, open_page, zone_c_down):
    views = ["", "view=incidents", "view=map&set=tools=down", "model=shop&tree=checkout", "component=zone-c"]
    too_wide = "all => all.filter(each => each.scrollWidth > each.clientWidth).map(each => each.ariaLabel)"
    with open_page(f"{service.url}/", viewport={"width": 360, "height": 740}) as page:
        trees = page.get_by_role("group", name="Trees, worst first")
        expect(trees.get_by_role("cell", name="zone-c")).to_be_visible()
        expect(trees.get_by_role("cell", name="%")).to_have_count(0)
        for view in views:
            page.goto(f"{service.url}/?{view}")
            expect(page.locator("#view [data-tab]")).to_be_visible()
            expect(page.locator("[data-source]:empty")).to_have_count(0)
            assert page.locator("html, .scrolls").evaluate_all(too_wide) == [], view


def test_a_large_map_folds_what_is_healthy_and_unfolds(service, open_page):
    service.put("fleet", fleet(services=60, hosts=30))
    service.observe("svc-041-2", "down")
    with open_page(f"{service.url}/?view=map&model=fleet") as page:
        expect(part(page, "svc-041-2")).to_contain_text("cause")
        expect(box(page, "svc-041")).to_be_visible()
        assert page.locator(".node, .part").count() < 40
        page.get_by_role("link", name=re.compile(r"\d+ services")).click()
        page.locator('[data-key=services] .part[data-key="svc-059"]').click()
        expect(box(page, "svc-059")).to_be_visible()
        page.get_by_role("searchbox").fill("svc-007-3")
        expect(part(page, "svc-007-3")).to_be_visible()
    service.observe("svc-041-2", "up")
    service.call("DELETE", "/models/fleet")


@pytest.mark.long
def test_windows_are_added_and_ended_with_the_ingest_token(lab, open_page):
    token = "a-token-that-may-write"
    service = lab.service({"pair.yaml": PAIR}, anonymous="read", env={"FAULTWATCH_INGEST_TOKEN": token})
    with open_page(f"{service.url}/?view=map") as page:
        expect(page.locator("#view")).to_contain_text("needs: [rack1]")
        page.get_by_role("link", name="Maintenance").click()
        page.get_by_role("button", name="Add a window").click()
        reply = page.get_by_role("dialog").get_by_role("status")
        page.get_by_role("dialog").get_by_label("Components").fill("a, b, <i>c")
        page.get_by_label("Lasts").fill("soon")
        page.keyboard.press("Enter")
        expect(reply).to_contain_text("needs the ingest token")
        page.keyboard.type(f"{token}\n")
        expect(reply).to_contain_text("duration")
        page.get_by_label("Lasts").fill("2h")
        page.keyboard.press("Enter")
        expect(reply.locator(".grave")).to_contain_text("pair/db")
        expect(reply).to_contain_text("No model names <i>c")
        page.get_by_role("button", name="Close").click()
        expect(page.locator(".incident")).to_contain_text("pair/db")
        page.get_by_role("button", name="End the window of a").click()
        page.get_by_role("dialog").get_by_role("button", name="End the window").click()
        expect(page.locator("#view")).to_contain_text("No maintenance is scheduled")
        assert service.get("/windows")["windows"] == []


def test_needs_may_form_a_cycle(service):
    needs = {"ping": {"needs": ["pong"]}, "pong": {"needs": ["ping"]}}
    model = {"events": {"ping": {}, "pong": {}}, "components": needs, "gates": {"top": {"and": list(needs)}}}
    service.put("ring", json.dumps(model))
    view = service.http.get("/page/view?view=map&model=ring&set=ping=down").text
    assert "pong: cut off by ping, needs ping" in view
    assert "ping: down, a cause, needs pong" in view
