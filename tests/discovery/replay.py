"""Plays a story through a real Prometheus and the service, on a simulated clock, and judges it."""

import asyncio
import subprocess
import time
from collections import Counter
from contextlib import asynccontextmanager
from unittest.mock import patch

from faultwatch.integrations.alert_options import RuleOptions
from faultwatch.live.results.forecasts import Forecasts
from faultwatch_collectors.discovery import queries
from tests.collectors.servers import prometheus
from tests.discovery.story import SCRAPE_INTERVAL, Story
from tests.programs import require
from tests.service.inside import done, inside


def backfilled(folder, samples):
    """A backfill has no marks of staleness, so a series ends by a lookback that is shorter than a scrape."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "samples.txt").write_text("".join([*samples, "# EOF\n"]))
    create = ["tsdb", "create-blocks-from", "openmetrics", "--max-block-duration=200h", "samples.txt", "tsdb"]
    subprocess.run([require("promtool"), *create], cwd=folder, check=True, capture_output=True)
    return prometheus(folder, {}, f"--query.lookback-delta={SCRAPE_INTERVAL - 1}s")


@asynccontextmanager
async def following(redis, url, start):
    """Gives a function that has the service look at Prometheus at some time, and answers as `/risk` does."""
    now, send_query = start, queries.send_query

    def send_dated(client, context, path, parameters):
        return send_query(client, context, path, {"time": str(now), **parameters})

    async def look(at):
        nonlocal now
        now = at
        await runner.run()
        await monitor.replica.follower.catch_up()
        await monitor.replica.models.idle()
        await monitor.replica.quantifier.settled(lambda *_: True)
        assert not runner.last["error"], runner.last["error"]
        return (await done(http.get("/api/v1/risk"))).json()

    source = {"type": "prometheus", "name": "prod", "url": url, "interval": "30d", "timeout": 120}
    # Forecasts would take much of the time, and no critical alert reads them.
    with patch.object(queries, "send_query", send_dated), patch.object(Forecasts, "enqueue"):
        async with inside(redis, lambda: now, discovery=[source]) as (monitor, http):
            (runner,) = monitor.collectors.sources
            # The first look is the service's own. The source's timeout bounds it.
            while not runner.runs or runner._running:  # noqa: ASYNC110
                await asyncio.sleep(0.02)
            yield look


class Judge:
    """Applies the conditions and holds of FaultwatchOutage, FaultwatchRiskCritical and FaultwatchDown."""

    def __init__(self):
        self.seen, self.wrong, self.false_alarms = Counter(), [], []

    def judge(self, story, answers):
        red_since, unsafe = {}, {(each.change, name) for each in story.moments for name in each.down}
        self.seen.update({each.change: each.kind for each in story.moments if each.change}.values())
        for moment, answer in zip(story.moments, answers, strict=True):
            where = f"seed {story.seed}, change {moment.change} ({moment.description})"
            trees = {each["tree"]: each for each in answer["trees"]}
            red = [name for name, tree in trees.items() if tree["level"] == "red"]
            red_since = {name: red_since.get(name, moment.time) for name in red}
            self.seen["scrapes"] += 1
            if answer["stale"]:
                self.false_alarms.append(f"{where}: a doubt: {answer['doubts']}")
            if moment.is_settled:
                self._compare(where, moment, trees)
            for name, tree in trees.items():
                if not moment.is_routine or (moment.change, name) in unsafe:
                    continue
                self.seen["trees judged in a safe step"] += 1
                is_held = moment.time - red_since.get(name, moment.time) >= RuleOptions().critical_for
                if tree["occurred"]:
                    self.false_alarms.append(f"{where}: FaultwatchOutage for {name}: {tree['true_events']}")
                elif is_held and moment.is_sound and not tree["planned"]:
                    self.false_alarms.append(f"{where}: FaultwatchRiskCritical for {name}")

    def _compare(self, where, moment, trees):
        occurred = {name for name, tree in trees.items() if tree["occurred"]}
        self.seen["trees judged once settled"] += len(trees)
        self.seen["of those, in an outage"] += len(occurred)
        if occurred != moment.down & trees.keys() or not moment.entrances <= trees.keys():
            self.wrong.append(
                f"{where}: {sorted(occurred)} of {sorted(trees)} occurred, and {sorted(moment.down)} are down"
            )


def play(redis, folder, seed, changes, judge):
    story = Story(seed, changes, time.time() // 1)

    async def answers(url):
        async with following(redis, url, story.moments[0].time) as look:
            return [await look(each.time) for each in story.moments]

    redis.client.flushall()
    with backfilled(folder, story.samples) as url:
        judge.judge(story, asyncio.run(answers(url)))
