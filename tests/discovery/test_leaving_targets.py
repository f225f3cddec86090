"""A target that leaves, beside one whose Prometheus goes silent."""

import json

import pytest

from faultwatch_collectors import Status
from tests.collectors.servers import prometheus, website
from tests.discovery.scraped import Looker, query
from tests.programs import eventually

pytestmark = pytest.mark.long


def test_a_dropped_target_has_left_and_a_forgetful_prometheus_is_silent(tmp_path):
    listing, first, second = tmp_path / "targets.json", tmp_path / "first", tmp_path / "second"
    first.mkdir()
    second.mkdir()

    def list_targets(*names):
        groups = [{"targets": [site.address], "labels": {"instance": name}} for name in names]
        listing.with_suffix(".new").write_text(json.dumps(groups))
        listing.with_suffix(".new").replace(listing)

    def instances():
        return {name: each.status for name, each in look().services["web"].instances.items()}

    job = {"job_name": "web", "scrape_interval": "200ms", "file_sd_configs": [{"files": [str(listing)]}]}
    with website() as site:
        site.answer = 200, b"", {"Content-Type": "text/plain"}
        list_targets("a", "b")
        with prometheus(first, {"scrape_configs": [job]}) as url:
            eventually(lambda: len(query(url, "up")) == 2)
            look = Looker(url)
            eventually(lambda: instances() == {"web/a": Status.UP, "web/b": Status.UP})
            list_targets("b", "c")
            eventually(lambda: instances() == {"web/b": Status.UP, "web/c": Status.UP})
    with prometheus(second, {}) as url:
        state, look = look.state, Looker(url)
        look.state = state
        assert list(look().silent) == ["targets"]
        assert instances() == {"web/b": Status.UNKNOWN, "web/c": Status.UNKNOWN}
