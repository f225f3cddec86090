"""A real Prometheus that scrapes what tests give it. Each test has a label of its own, and sees only that."""

import asyncio
import itertools
import json
import math
import operator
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

    def looker(self, **settings):
        return Looker(self.url, self._undisturbed, **settings)

    def _undisturbed(self, look):
        """What `look` gives while no scrape is missed. One that a busy machine delays is a real down."""
        failing = "|".join(slot for slot, page in self._pages.items() if page is None)
        as_shown = f'timestamp(up) and (up{{slot=~"{failing}"}} == 0 or up{{slot!~"{failing}"}} == 1)'

        def attempt():
            times = [float(each["value"][1]) for each in self.query(as_shown)]
            if len(times) < len(self._pages):
                return None
            found, now = look(), time.time()
            since = f"[{math.ceil(1000 * (now - min(times))) + 2}ms] @ {now:.3f}"
            return None if self.query(f"changes(up{since}) > 0") else found

        return eventually(attempt)


class Looker:
    """A source, and its state from one look to the next."""

    def __init__(self, url, run=operator.call, **settings):
        self.source = Document({"type": "prometheus", "name": "prod", "url": url, **settings}).parse(
            PrometheusSource
        )
        self.state, self._run = {}, run

    def __call__(self):
        found, self.state = self._run(self._look)
        return found

    def _look(self):
        context = Context(time.time(), json.loads(json.dumps(self.state)))
        return asyncio.run(discover(self.source, context)), context.state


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
