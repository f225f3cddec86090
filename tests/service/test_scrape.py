"""A scrape's kept text, against text written afresh; its gzip; and the lean setting."""

import asyncio
import gzip
import json
import random
import re
import time
import zlib
from collections import Counter

import pytest
from prometheus_client.parser import text_string_to_metric_families

from faultwatch.export import encoding
from faultwatch.export.exposition import GrowingLines, LineTable, by_family, labels, line
from faultwatch.export.metrics import NOT_LEAN, Exporter
from faultwatch.integrations.alert_rules import RuleOptions, rule_file
from faultwatch.integrations.grafana import DASHBOARDS
from faultwatch.live.incidents.episodes import EpisodeCache
from faultwatch.live.incidents.impacts import ImpactCache
from faultwatch.live.incidents.scheduled import ScheduledOutages
from faultwatch_models.analyses.interface import Gauge
from faultwatch_models.incidents.episodes import involvements_by_cause
from tests.service.inside import done, inside, soon

HOSTS = ["a", "b", "c", "100%d", 'q"\\é']


@pytest.fixture(autouse=True)
def no_deadline(monkeypatch):
    """On a busy machine, a scrape would leave out the scheduled outages that it had no time for."""
    monkeypatch.setattr("faultwatch.export.metrics._SCHEDULED_SECONDS", float("inf"))


def model(hosts):
    rates = {"mtbf": "30d", "mttr": "1h"}
    return {
        "zones": {"zone": rates},
        "hosts": {name: {"zone": "zone", **rates} for name in hosts},
        "services": {
            "web": {"min_up": len(hosts) - 1, "of": hosts},
            "db": {"instances": 2, **rates},
            "site": {"all_of": ["web", "db"]},
        },
        "trees": {"top": {"top": "site", "objective": 0.99}},
    }


def samples(text):
    families = list(text_string_to_metric_families(text))
    assert len({each.name for each in families}) == len(families), "a family is in two places"
    found = [((each.name, *sorted(each.labels.items())), each.value) for f in families for each in f.samples]
    assert len(dict(found)) == len(found), "a series is there twice"
    return dict(found)


def test_any_pieces_give_their_text_plain_and_as_one_gzip_member(monkeypatch):
    monkeypatch.setattr(encoding, "_CHUNK_BYTES", 5000)
    monkeypatch.setattr(encoding, "_COMPRESSED_AT_ONCE", 20_000)
    for seed in range(40):
        rng = random.Random(seed)
        texts = [
            rng.randbytes(rng.choice([0, 1, 30, 900])) * rng.choice([1, 1, 80]) for _ in range(seed % 20)
        ]
        pieces = [encoding.deflated(each) if rng.random() < 0.6 else each for each in texts]
        whole, reader = b"".join(texts), zlib.decompressobj(31)
        assert (b"".join(encoding.plain(pieces)), encoding.text_size(pieces)) == (whole, len(whole))
        assert (reader.decompress(encoding.gzipped(pieces)), reader.eof, reader.unused_data) == (
            whole,
            True,
            b"",
        )


def test_tables_hold_the_last_lines_of_each_owner(monkeypatch):
    monkeypatch.setattr("faultwatch.export.exposition._JOINED_AT_ONCE", 2)
    rng, gauges = random.Random(0), [Gauge(name, "") for name in ("a", "b", "c", "left_out")]
    table, growing, lines, origins = LineTable({"left_out"}), GrowingLines(gauges[0]), {}, {}
    for step in range(200):
        owner, some = rng.choice(HOSTS), rng.sample(gauges[: 1 + step // 20], rng.randrange(2))
        text = labels([("name", owner)])
        table.put(owner, {gauge: line(gauge, text, step) for gauge in some})
        lines[owner] = {gauge: line(gauge, text, step) for gauge in some if gauge.name != "left_out"}
        assert samples(b"".join(table.pieces()).decode()) == samples(
            b"".join(by_family(lines.values())).decode()
        )
        if some:
            growing.put(owner, text, origins.setdefault(owner, step))
        else:
            growing.remove(owner)
            origins.pop(owner, None)
        grown = sorted(b"".join(growing.samples(200.5)).decode().splitlines())
        assert grown == sorted(
            f"faultwatch_a{{{labels([('name', name)])}}} {200.5 - at:.3f}" for name, at in origins.items()
        )


def test_kept_text_and_episodes_equal_fresh_ones_and_show_each_acknowledged_change(module_redis):
    rng, now = random.Random(1), [float(int(time.time()))]

    async def afresh(monitor):
        episodes = EpisodeCache(
            monitor.settings.learning.flap_gap, monitor.settings.causes.notice_margin, monitor.replica.catalog
        )
        scheduled = ScheduledOutages(monitor.replica.state.snapshot, monitor.replica.quantifier)
        exporter = Exporter(monitor, ImpactCache(episodes), scheduled)
        snapshot = monitor.replica.state.snapshot()
        for time_ in (now[0], now[0] - 100, 0):
            found = monitor.episodes.lasting_beyond(time_, snapshot)
            assert sorted(found) == sorted(episodes.lasting_beyond(time_, snapshot))
            causes = {
                cause
                for name, view in snapshot.views.items()
                for cause, each in involvements_by_cause(name, view.spans).items()
                if each[-1].end > time_
            }
            assert {
                part.cause for each in found for part in each.parts or [each] if part.end > time_
            } == causes
        both = await asyncio.gather(monitor.exporter.gzipped(), exporter.gzipped())
        kept, fresh = (samples(gzip.decompress(each).decode()) for each in both)
        own = ("process_", "faultwatch_change_to_result")
        return [{key: v for key, v in each.items() if not key[0].startswith(own)} for each in (kept, fresh)]

    async def main():
        seen, models = set(), set()
        async with inside(module_redis, lambda: now[0]) as (monitor, http):
            for step in range(45):
                now[0] += rng.choice([1, 20, 400])
                name, change = f"m{rng.randrange(3)}", None
                if step % 9 == 8 and name in models:
                    await done(http.delete(f"/api/v1/models/{name}"))
                    models.remove(name)
                elif step % 9 < 2:
                    await done(http.put(f"/api/v1/models/{name}", json=model(rng.sample(HOSTS, 3))))
                    models.add(name)
                else:
                    status = rng.choice(["up", "up", "down", "down", "degraded"])
                    names = rng.sample([*HOSTS, "zone", "unmodelled"], 3)
                    names += rng.choice([[], ["db-1"], ["db-1", "db-2"]])
                    change = [{"component": each, "status": status, "ttl": 500} for each in names]
                    await done(http.post("/api/v1/observations", json=change))
                if step % 7 == 3:
                    window = {"components": ["zone"], "start": now[0] + 500, "end": now[0] + 501}
                    await done(http.post("/api/v1/windows", json=window))
                kept, fresh = await afresh(monitor)
                assert kept == fresh
                for each in change or ():
                    code = kept["faultwatch_component_status", ("component", each["component"])]
                    assert code == {"up": 0, "degraded": 2, "down": 4}[status]
                trees = (await done(http.get("/api/v1/risk"))).json()["trees"]
                shown = {key[1][1]: v for key, v in kept.items() if key[0] == "faultwatch_tree_occurred"}
                if change:
                    assert shown == {each["model"]: each["occurred"] for each in trees}
                causes = Counter(key[1] for key in kept if key[0] == "faultwatch_component_caused_by")
                if ("faultwatch_incident_symptoms", zone := ("cause", "zone")) in kept:
                    assert kept["faultwatch_incident_symptoms", zone] == causes[zone]
                seen |= {key[0].removeprefix("faultwatch_") for key in kept}
        assert seen >= {"component_caused_by", "incident_instance", "component_repair_rate_per_second"}
        assert "tree_scheduled_outage_timestamp_seconds" in seen

    asyncio.run(main())


def test_a_lean_scrape_keeps_all_that_the_rules_and_dashboards_read(module_redis):
    async def families(**settings):
        async with inside(module_redis, **settings) as (monitor, http):
            await done(http.put("/api/v1/models/lean", json=model(HOSTS[:3])))
            await done(http.post("/api/v1/observations", json={"component": "a", "status": "down"}))
            await soon(lambda: any(key.model == "lean" for key in monitor.replica.forecasts.current))
            return {key[0].removeprefix("faultwatch_") for key in samples((await http.get("/metrics")).text)}

    left_out = asyncio.run(families()) - asyncio.run(families(lean_metrics=True))
    assert left_out == NOT_LEAN | {"component_failure_rate_per_second", "component_repair_rate_per_second"}
    shipped = rule_file(RuleOptions()) + json.dumps([each("http://x") for each in DASHBOARDS.values()])
    read = set(re.findall(r"faultwatch_(\w+)", shipped))
    assert "component_status" in read and not read & left_out


def test_a_window_shows_in_the_first_scrape_after_its_reply(empty_redis):
    async def main():
        async with inside(empty_redis) as (_, http):
            await done(http.put("/api/v1/models/w", json=model(HOSTS[:3])))
            start = int(time.time()) + 86400
            window = {"components": ["zone"], "start": start, "end": start + 60}
            await done(http.get("/metrics"))
            await done(http.post("/api/v1/windows", json=window))
            found = samples((await http.get("/metrics")).text)
            assert (
                found["faultwatch_tree_scheduled_outage_timestamp_seconds", ("model", "w"), ("tree", "top")]
                == start
            )

    asyncio.run(main())


def test_collectors_follow_their_runs_and_their_leases(module_redis, tmp_path):
    (tmp_path / "app.log").write_text("")
    rule = {"match": r"(?P<component>\S+) is (?P<status>UP|DOWN)"}
    log = {
        "type": "log",
        "name": 'l"og',
        "path": str(tmp_path / "app.log"),
        "patterns": rule,
        "interval": 3600,
    }

    async def main():
        async with inside(module_redis, collectors=[log]) as (monitor, http):

            async def scraped():
                found = samples((await http.get("/metrics")).text).items()
                return {
                    key[0].removeprefix("faultwatch_collector_"): v
                    for key, v in found
                    if "collector_" in key[0]
                }

            [runner] = monitor.collectors.runners
            await soon(lambda: runner.runs and not runner._running)
            assert (await scraped()).items() >= {"runs_total": 1, "errors_total": 0, "up": 1}.items()
            await runner.run()
            assert (await scraped())["runs_total"] == 2
            monitor.lease_holder._wanted.pop(runner.lease)
            await monitor.lease_holder.renew()
            assert await scraped() == {"runs_total": 2, "errors_total": 0}

    asyncio.run(main())
