"""A real Prometheus that scrapes what tests give it. Each test has a label of its own, and sees only that."""

import asyncio
import itertools
import json
import time
from contextlib import contextmanager

from faultwatch_collectors import Context
from faultwatch_collectors.discovery.prometheus import PrometheusSource
from faultwatch_collectors.isolation import discover
from faultwatch_models.formats.document import Document
from tests.collectors.servers import call, prometheus, website
from tests.programs import eventually


def query(url, expression):
    return call("POST", f"{url}/api/v1/query", data={"query": expression}).json()["data"]["result"]


class Scraped:
    def __init__(self, url, pages):
        self.url, self._pages, self._serial = url, pages, itertools.count(1)

    def show(self, slot, text):
        """Have a target give this text, or fail if it is None, and wait until that is scraped."""
        serial = next(self._serial)
        self._pages[slot] = None if text is None else f"{text}page_serial {serial}\n"
        shown = f'up{{slot="{slot}"}} == 0' if text is None else f'page_serial{{slot="{slot}"}} == {serial}'
        eventually(lambda: self.query(shown))

    def query(self, expression):
        return query(self.url, expression)


class Looker:
    """A source, and its state from one look to the next."""

    def __init__(self, url, **settings):
        self.source = Document({"type": "prometheus", "name": "prod", "url": url, **settings}).parse(
            PrometheusSource
        )
        self.state = {}

    def __call__(self):
        context = Context(time.time(), json.loads(json.dumps(self.state)))
        found = asyncio.run(discover(self.source, context))
        self.state = context.state
        return found


@contextmanager
def scraping(folder, targets):
    """`targets` gives the labels of each slot's target."""
    pages = dict.fromkeys(targets, "")

    def answer(request):
        page = pages[request.path.strip("/")]
        return (503, b"", {}) if page is None else (200, page.encode(), {"Content-Type": "text/plain"})

    with website() as site:
        site.answer = answer
        groups = [
            {
                "targets": [site.address],
                "labels": {"__metrics_path__": f"/{slot}", "slot": slot, "instance": slot, **labels},
            }
            for slot, labels in targets.items()
        ]
        job = {"job_name": "pages", "scrape_interval": "200ms", "static_configs": groups}
        with prometheus(folder, {"scrape_configs": [job]}) as url:
            yield Scraped(url, pages)
