"""A short part of `benchmarks.churn`, and the real scrape through the service."""

import asyncio
import time

import pytest

from tests.discovery.replay import Judge, backfilled, following, play
from tests.models.trees.outside import DATA

pytestmark = pytest.mark.long


def test_random_changes_give_the_truth_and_no_false_alarm(empty_redis, tmp_path):
    judge = Judge()
    play(empty_redis, tmp_path, 109, 6, judge)
    assert (judge.wrong, judge.false_alarms) == ([], [])
    assert all(judge.seen[each] for each in ("rollout", "drain", "new service", "of those, in an outage"))


def test_the_real_scrape_gives_trees_only_for_applications(empty_redis, tmp_path):
    if not (path := DATA / "kube-state-metrics/one-node.txt").exists():
        pytest.skip("needs a real scrape of kube-state-metrics")
    now = time.time() // 1
    lines = [f"{line} {now}\n" for line in path.read_text().splitlines() if line.startswith("kube_")]

    async def first_page(url):
        async with following(empty_redis, url, now) as look:
            return await look(now + 1)

    with backfilled(tmp_path, lines) as url:
        answer = asyncio.run(first_page(url))
    names = ("scraper", "hpa", "deployment", "statefulset", "daemonset")
    assert {each["tree"]: each["level"] for each in answer["trees"]} == {
        f"scraper/e2e-{name}": "green" for name in names
    }
    assert answer["problems"] == []
