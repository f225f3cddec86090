"""Which dead targets are taken to be starting."""

import time
from unittest.mock import patch

from faultwatch_collectors import Status
from faultwatch_collectors.discovery import queries
from tests.discovery.replay import backfilled
from tests.discovery.scraped import Looker
from tests.discovery.story import SCRAPE_INTERVAL

# By job and instance: the first scrape of it, and its `up` from then on.
TARGETS = {
    ("web", "a"): (0, 1),
    ("web", "b"): (1, 0),
    ("db", "a"): (2, 0),
    ("web", "c"): (20, 0),
    ("cache", "a"): (20, 0),
}


def test_a_target_is_new_only_if_prometheus_had_time_to_scrape_it_before(tmp_path):
    start, send_query = int(time.time()) - 3600, queries.send_query
    samples = [
        f'up{{job="{job}",instance="{instance}"}} {value} {start + scrape * SCRAPE_INTERVAL}\n'
        for (job, instance), (first, value) in TARGETS.items()
        for scrape in range(first, 21)
    ]

    def failing(scrape):
        def send_dated(client, context, path, parameters):
            dated = {"time": str(start + scrape * SCRAPE_INTERVAL + 1), **parameters}
            return send_query(client, context, path, dated)

        with patch.object(queries, "send_query", send_dated):
            services = look().services.values()
        instances = {name: each for service in services for name, each in service.instances.items()}
        return {name: each.status for name, each in instances.items() if each.status is not Status.UP}

    with backfilled(tmp_path, samples) as url:
        look = Looker(url, timeout=120)
        assert failing(0) == {}
        assert failing(1) == {"web/b": Status.DOWN}
        dead = {"web/b": Status.DOWN, "db/a": Status.DOWN}
        assert failing(2) == dead
        assert failing(20) == dead | {"web/c": Status.MAINTENANCE, "cache/a": Status.MAINTENANCE}
