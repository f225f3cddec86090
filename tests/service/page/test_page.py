"""The page in Chromium, against the running service."""

import csv
import re
import signal
import time
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from faultwatch_models import load
from faultwatch_models.analyses import KINDS
from tests.programs import eventually
from tests.service.harness import PAIR
from tests.service.page.trees import HOSTILE, MARKUP, SCRIPT, SMALL, large

pytestmark = pytest.mark.long

EXAMPLES = ("mail", "cyber", "attack-informed", "replace-machine", "two-stage-network", "standby")
MX1, ORDERS = "/?model=mail&tree=mx1", "/?model=store&tree=orders"
PHONE = {"viewport": {"width": 360, "height": 740}}


@pytest.fixture(scope="module")
def service(module_lab):
    models = {
        f"{name}.json": load(f"example:{name}").model_dump_json(exclude_defaults=True) for name in EXAMPLES
    }
    models |= {"store.yaml": SMALL, "pair.yaml": PAIR, "hostile.json": HOSTILE, "fleet.json": large()}
    return module_lab.service(models)


def fact(page, name):
    return page.locator(".facts div", has=page.get_by_text(name, exact=True)).locator("dd")


def node(page, name):
    return page.locator(".node", has=page.locator(".name", has_text=re.compile(f"(^| ){name}( |$)")))


def next_poll(page):
    """Spares the wait for the page's own timer, which still has to fire. The clock must be installed."""
    page.clock.run_for(2000)


def test_a_change_of_status_arrives_with_no_reload_and_leaves_the_focus_alone(service, open_page):
    service.observe("a", "up")
    with open_page(f"{service.url}/?model=pair&tree=db") as page:
        expect(fact(page, "Risk")).to_have_text(re.compile(r"^\s*0.06%\s*of the time"))
        expect(node(page, "a")).to_contain_class("up")
        expect(node(page, "b")).to_contain_text("no data")
        page.evaluate("window.unreloaded = true")
        node(page, "b").focus()
        service.observe("a", "down", detail="disk on fire")
        expect(fact(page, "Risk")).to_have_text(re.compile(r"^\s*3%\s*of the time"))
        expect(node(page, "a").locator(".state")).to_have_text("down")
        expect(page.locator(".why")).to_contain_text("disk on fire")
        expect(page.locator(".why")).to_contain_text("Restore a first")
        expect(page.get_by_role("group", name="The last changes")).to_contain_text("a down")
        expect(page).to_have_title("pair/db: orange · faultwatch")
        expect(node(page, "b")).to_be_focused()
        assert page.evaluate("window.unreloaded")


def test_a_what_if_by_mouse_and_keyboard_stores_nothing(service, open_page):
    with open_page(service.url + MX1) as page:
        node(page, "e19").click()
        expect(fact(page, "Risk")).to_have_text(re.compile(r"^\s*2.15%\s*of the time"))
        expect(page.locator(".what-if")).to_contain_text("mta1 down")
        expect(page.get_by_role("group", name="All that the what-if")).to_contain_text("mail/mx1")
        node(page, "e24").press("Enter")
        expect(page.locator(".why")).to_contain_text("mail/mx1 is down")
        expect(page).to_have_title("mail/mx1: green · faultwatch")
        assert service.tree("mail", "mx1")["true_events"] == []
        page.go_back()
        expect(fact(page, "Risk")).to_have_text(re.compile(r"^\s*2.15%\s*of the time"))
        node(page, "e19").click()
        expect(fact(page, "Risk")).to_have_text(re.compile(r"^\s*0.0932%\s*of the time"))
        page.get_by_label("What if", exact=True).select_option("router")
        page.get_by_label("Status").select_option("maintenance")
        page.get_by_role("button", name="Try").click()
        expect(node(page, "e5")).to_contain_class("maintenance")
        page.get_by_role("link", name="Back to live").click()
        node(page, "e7").click()
        expect(page.locator(".what-if")).to_contain_text("outage")


def test_trees_are_listed_worst_first_and_found_by_keyboard(service, open_page):
    worst_first = [f"{tree['model']}/{tree['tree']}" for tree in service.get("/risk")["trees"]]
    with open_page(f"{service.url}/") as page:
        links = page.get_by_role("group", name="Trees, worst first").locator("tbody").get_by_role("link")
        expect(links).to_have_text(worst_first)
        page.keyboard.type("/STORE ord")
        expect(links).to_have_text(["store/orders"])
        for key in ("Tab", "Tab", "Enter"):
            page.keyboard.press(key)
        expect(page.get_by_role("heading", level=1)).to_have_text("store/orders")
        page.go_back()
        expect(page.get_by_role("searchbox")).to_have_value("STORE ord")


def test_a_large_tree_is_folded_down_to_what_is_out_and_can_be_walked(service, open_page):
    service.observe("kafka-07-disk", "down")
    with open_page(f"{service.url}/?model=fleet&tree=site") as page:
        expect(node(page, "kafka-07-disk")).to_contain_class("down")
        assert page.locator(".node").count() < 60
        node(page, "platform").click()
        expect(page.locator(".node.top")).to_contain_text("platform")
        page.get_by_role("navigation", name="The gates above").get_by_role("link", name="site").click()
        expect(page.locator(".node.top")).to_contain_text("site")


def test_markup_in_names_and_descriptions_stays_text(service, open_page):
    service.observe(MARKUP, "degraded", source=MARKUP, detail=SCRIPT)
    service.observe(MARKUP, "maintenance", source="<i>", detail=SCRIPT, time=time.time() + 3600)
    tree = urlencode({"model": "<b>m", "tree": "<u>t</u>"})
    expected = {
        "": "<b>m/<u>t</u>",
        tree: SCRIPT,
        f"{tree}&{urlencode({'set': MARKUP + '=down', 'gate': SCRIPT})}": f"{MARKUP} is down",
        urlencode({"view": "components", "q": MARKUP}): SCRIPT,
        urlencode({"component": MARKUP}): SCRIPT,
        "view=maintenance": SCRIPT,
        urlencode({"model": SCRIPT, "tree": "x"}): "<script>",
    }
    with open_page(f"{service.url}/") as page:
        for query, text in expected.items():
            page.goto(f"{service.url}/?{query}")
            expect(page.locator("#view")).to_contain_text(text)
            expect(page.locator("[data-source]:empty")).to_have_count(0)
            assert page.locator("#view :is(img, script, u, i, [href^=javascript])").count() == 0, query
        page.goto(f"{service.url}/?{tree}")
        page.locator(".node", has_text="é=ж&#?").click()
        expect(fact(page, "Failures to outage")).to_have_text("1")
        expect(page.locator(".chip")).to_contain_text("a\\N/é=ж&#? down")


def test_a_component_shows_its_evidence_and_the_calendar_its_risk(service, open_page):
    now = time.time() // 3600 * 3600
    for status, hours in (("up", -50), ("down", -30), ("up", -28)):
        service.observe("db3", status, time=now + hours * 3600)
    for name, hours in (("db1", 30), ("db2", 31)):
        start = now + hours * 3600
        service.observe(name, "maintenance", source="window", time=start, until=start + 7200, detail="patch")
    # The zone is five and a half hours from UTC, all year.
    clash = time.strftime("%H:%M", time.gmtime(now + 36.5 * 3600))
    with open_page(f"{service.url}/?component=db3", timezone_id="Asia/Colombo") as page:
        expect(fact(page, "Failures")).to_have_text("1")
        expect(fact(page, "Down after failures")).to_have_text("2h")
        expect(page.get_by_role("group", name="Rates of db3")).to_contain_text("60d")
        page.get_by_role("link", name="Maintenance", exact=True).click()
        expect(page.locator(".profile", has_text="store/orders").locator(".pill")).to_contain_text(clash)
        expect(page.get_by_role("img", name="Risk of store/orders")).to_be_visible()
        page.get_by_role("link", name="24h").click()
        expect(page.locator("#view")).to_contain_text("2 windows")


def test_every_view_fits_a_phone_in_the_dark(service, open_page):
    answer = service.get("/risk")
    views = [
        "/",
        ORDERS,
        "/?model=fleet&tree=site",
        "/?view=components",
        "/?view=maintenance",
        "/?component=db1",
    ]
    for kind in KINDS[1:]:
        row = answer[kind.section][0]
        views.append("/?" + urlencode({"model": row["model"], kind.label: row[kind.label]}))
    with open_page(f"{service.url}/", color_scheme="dark", **PHONE) as page:
        for view in views:
            page.goto(service.url + view)
            expect(page.locator("#view [data-tab]")).to_be_visible()
            expect(page.locator("[data-source]:empty")).to_have_count(0)
            assert page.locator("#view .message").count() == 0, view
            assert page.evaluate("document.documentElement.scrollWidth") == 360, view
            too_wide = "all => all.filter(it => it.scrollWidth > it.clientWidth).map(it => it.ariaLabel)"
            assert page.locator(".scrolls").evaluate_all(too_wide) == [], view
        expect(page.locator("body")).to_have_css("background-color", "rgb(15, 19, 25)")
        page.get_by_role("button", name="Switch between light and dark").click()
        page.reload()
        expect(page.locator("body")).to_have_css("background-color", "rgb(244, 245, 247)")


def test_with_tokens_it_asks_for_one_and_says_when_it_has_lost_the_store_or_the_service(
    lab, open_page, tmp_path
):
    store, token = lab.redis(), "a-token-that-only-reads"
    service = lab.service(
        {"pair.yaml": PAIR}, redis_url=store.url, token=token, env={"FAULTWATCH_READ_TOKEN": token}
    )
    assert service.http.get("/page/view", headers={"Authorization": ""}).status_code == 401
    with open_page(f"{service.url}/?model=pair&tree=db") as page:
        for attempt in ("wrong", token):
            page.get_by_label("Read token").fill(attempt)
            page.keyboard.press("Enter")
            if attempt != token:
                expect(page.locator("#refusal")).to_contain_text("not known")
        expect(page.locator(".why")).to_contain_text("pair/db is green")
        with page.expect_download() as download:
            page.get_by_role("link", name="Importance as CSV").click()
        assert [row[0] for row in csv.reader(download.value.path().read_text().splitlines())] == [
            "Event",
            "a",
            "b",
        ]

        page.clock.install()
        page.reload()
        expect(page.locator("#pulse")).to_have_text("live")
        alarm = page.get_by_role("alert")
        service.process.send_signal(signal.SIGSTOP)
        for _ in range(2):
            page.clock.run_for(9000)
        expect(alarm).to_contain_text("Lost the service: it is not answering.")
        service.process.send_signal(signal.SIGCONT)
        expect(alarm).to_be_hidden()

        store.kill()
        eventually(lambda: service.http.get("/page/view").headers["Faultwatch-Stale"] == "true")
        next_poll(page)
        expect(alarm).to_contain_text("has lost its store")
        assert "No incident is known, but one may be hidden" in service.http.get("/page/view").text
        service.kill()
        next_poll(page)
        expect(alarm).to_contain_text("Lost the service: it cannot be reached. What you see is from")
        expect(page).to_have_title(re.compile("^NOT LIVE"))


@pytest.mark.parametrize(
    ("path", "status", "hint"),
    [
        ("view?model=mail&tree=mx2", 404, "mx1"),
        ("view?model=male", 404, "mail"),
        ("view?tree=mx1", 422, "needs its model"),
        ("view?view=calendar", 404, "maintenance"),
        ("view?model=mail&tree=mx1&set=mta3=down", 422, "mta"),
        ("view?model=mail&tree=mx1&set=down", 422, "NAME=VALUE"),
        ("view?component=%00", 422, "component"),
        ("outlook?model=mail&tree=mx1&horizon=0", 422, "longer than zero"),
        ("calendar?horizon=99999y", 422, "at most 366d"),
        ("outlook?model=mail&tree=mx1&past=soon", 422, "past"),
        ("outlook?model=cyber&event_tree=attack", 422, "name a tree"),
        ("file?model=mail&tree=mx1&file=tree.png", 404, "tree."),
        ("view?model=mail&tree=mx1&zone=Mars/Base&skip=-1&gate=gone", 200, "no_mail"),
        ("view?view=components&from=999999", 200, "Previous"),
        ("file?model=cyber&event_tree=attack&file=risk-curve.svg", 200, "<svg"),
        ("file?model=mail&tree=mx1&file=tree.dot", 200, "digraph"),
    ],
)
def test_an_odd_address_gets_a_clear_answer(service, path, status, hint):
    reply = service.http.get(f"/page/{path}")
    assert reply.status_code == status, reply.text
    assert hint in reply.text


def test_a_what_if_takes_rates_and_the_later_of_two_counts(service):
    service.put("rated", "events: {slow: {mtbf: 1d, mttr: 1d}}\ngates: {top: {or: [slow]}}")
    view = service.http.get("/page/view?model=rated&tree=top&set=slow.mtbf=3d&set=slow.mtbf=9d").text
    # A day of repair in every ten.
    assert ">Risk</a></dt><dd>10% <" in view
    assert re.findall(r'aria-label="Stop supposing ([^"]*)"', view) == ["slow.mtbf 9d"]


def test_a_tree_of_attack_steps_does_not_pass_for_one_that_cannot_fail(service):
    def view(query):
        return service.http.get(f"/page/view?{query}").text

    assert "These figures leave out attacks: a step (a1, a2)" in view("model=attack-informed&tree=shutdown")
    assert "without attacks" in view("model=attack-informed")
    assert "attacks" not in view("model=mail&tree=mx1") + view("model=mail")


def test_the_policy_allows_nothing_inline_or_from_elsewhere(service):
    policy = service.http.get("/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert not re.search(r"unsafe|\*|https?:|data:", policy)
    assert service.http.get("/static/address.py").status_code == 404
