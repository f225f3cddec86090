"""Runs a collector as the service does, on a clock that the test sets."""

import asyncio
import json
import time
from collections import defaultdict
from pathlib import Path

import pytest

from faultwatch_collectors import CannotTell, Context, Receiver, Schedule, isolation
from faultwatch_collectors.registry import parse_collector
from faultwatch_models.errors import InputError
from faultwatch_models.formats.yaml import parse_yaml
from faultwatch_models.status.history import history_of
from faultwatch_models.status.reports import Report
from faultwatch_models.status.timeline import Timeline
from faultwatch_models.values import format_time

STALLED = "faultwatch itself was stalled for"
ATTEMPTS = 5


def configured(**settings):
    document = parse_yaml(json.dumps(settings, default=str), "config.yaml")
    return parse_collector(document, (), settings["type"])


def refusal(**settings):
    with pytest.raises(InputError) as caught:
        configured(**settings)
    return str(caught.value)


class Watch:
    def __init__(self, folder=Path(), /, **settings):
        self.collector = configured(**settings)
        self.folder = folder
        self.state = "{}"
        self.last_success = None
        self.timelines = defaultdict(Timeline)

    def run(self, now=None):
        """A probe rightly declines to judge if this process stalls, and is then run again."""

        def collect(context):
            return asyncio.run(isolation.collect(self.collector, context))

        for _ in range(ATTEMPTS - 1):
            try:
                return self._step(now, collect)
            except CannotTell as error:
                if not str(error).startswith(STALLED):
                    raise
        return self._step(now, collect)

    def drain(self, now=None):
        found = self.run(now)
        while self.context.more:
            found += self.run(now)
        return found

    def post(self, body, now=None):
        content = body if isinstance(body, bytes) else json.dumps(body).encode()
        return self._step(
            now, lambda context: asyncio.run(isolation.receive(self.collector, content, context))
        )

    def _step(self, now, work):
        now = time.time() if now is None else now
        self.context = Context(now, json.loads(self.state), self.folder)
        self.context.last_success = self.last_success
        found = list(work(self.context))
        self.last_success = now
        self.state = json.dumps(self.context.state, allow_nan=False)
        collector = self.collector
        ttl = collector.ttl if isinstance(collector, Receiver) else collector.time_to_live
        for item in found:
            if not isinstance(item, Schedule):
                report = Report.of(item, now, ttl, collector.forget_after)
                self.timelines[item.component].add(item.source or collector.source, report)
        return found

    @property
    def problems(self):
        return "\n".join(self.context.problems)

    def says(self):
        [observation] = self.run()
        return observation.status, observation.detail

    def condition(self, component, now=None):
        return self.timelines[component].condition(time.time() if now is None else now)

    def history(self, component):
        return history_of(self.timelines[component].spans, flap_gap=0)

    def windows(self, now):
        [schedule] = self.run(now)
        return [(w.component, format_time(w.start), format_time(w.end)) for w in schedule.windows]
