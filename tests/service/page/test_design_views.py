"""The objective, what to improve, and what the figures mean, in Chromium."""

import json

import pytest
from playwright.sync_api import expect

from tests.service.page.trees import MARKUP
from tests.service.test_improvements import MODEL, SENTENCE

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def service(module_lab):
    return module_lab.service({"m.yaml": MODEL.replace("h2", json.dumps(MARKUP))})


def test_the_overview_leads_to_an_edit_that_can_be_copied(service, open_page):
    with open_page(service.url, permissions=["clipboard-read", "clipboard-write"]) as page:
        expect(page.locator(".verdict")).to_contain_text(SENTENCE)
        expect(page.locator(".tally")).to_have_text("1 green")
        page.get_by_role("link", name="What to improve").click()
        best = page.locator("[data-key=best] li").first
        best.locator("summary").click()
        best.get_by_role("button", name="Copy").click()
        expect(best.get_by_role("button")).to_have_text("Copied")
        expected = service.tree("m", "t", "/improvements")["improvements"][0]
        assert page.evaluate("navigator.clipboard.readText()").strip() == expected["edit"].strip()
        expect(best).to_contain_text(MARKUP)
    printed = service.cli("improve", "m/t").stdout
    assert SENTENCE in printed
    assert expected["edit"].splitlines()[-1] in printed


def test_each_figure_of_a_tree_links_to_what_it_means(service, open_page):
    with open_page(f"{service.url}/?model=m&tree=t") as page:
        expect(page.locator(".verdict")).to_contain_text(f"{SENTENCE} What it achieved is not known")
        expect(page.get_by_text("Error budget spent")).to_be_visible()
        assert page.locator("dt:not(:has(a)), th.number:not(:has(a))").all_text_contents() == []
        page.locator(".facts").get_by_role("link", name="Usual risk").click()
        expect(page.locator(".verdict")).to_contain_text("with nothing out")
