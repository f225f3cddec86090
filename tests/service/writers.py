"""Steady writes during a fault, with a record of which were acknowledged."""

import itertools
import threading
import time
from contextlib import contextmanager, suppress

import httpx

from tests.programs import eventually

MAX_WRITES = 50_000


class Writer(threading.Thread):
    """Each write is of a component of its own, so that a lost one shows."""

    def __init__(self, services):
        super().__init__(daemon=True)
        self.acknowledged, self.refusals, self.done = [], set(), threading.Event()
        self._urls = itertools.cycle([each.url for each in services])

    def run(self):
        with httpx.Client(timeout=30, trust_env=False) as client:
            for number in range(MAX_WRITES):
                if self.done.is_set():
                    return
                body = [{"component": f"w{number}", "status": "down"}]
                body += [{"component": "a", "status": ("up", "down")[number % 2], "source": "writer"}]
                with suppress(httpx.TransportError):
                    reply = client.post(f"{next(self._urls)}/api/v1/observations", json=body)
                    if reply.is_success:
                        self.acknowledged.append(f"w{number}")
                        continue
                    self.refusals.add(reply.status_code)
                time.sleep(0.02)

    def goes_on(self, count=30):
        goal = len(self.acknowledged) + count
        eventually(lambda: len(self.acknowledged) >= goal, 120)

    def lost(self, service):
        stored = {each["component"] for each in service.get("/components")["components"]}
        return [name for name in self.acknowledged if name not in stored]


@contextmanager
def writing(services):
    writer = Writer(services)
    writer.start()
    try:
        yield writer
    finally:
        writer.done.set()
        writer.join()
