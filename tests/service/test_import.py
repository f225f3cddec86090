import json
import time

import pytest

from faultwatch.cli.online.histories import _batches
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.values import format_time
from tests.models.learning.test_backtest import GPU
from tests.programs import eventually

HOUR, DAY = 3600, 86400


@pytest.fixture(scope="module")
def service(module_lab):
    return module_lab.service(learning={"flap_gap": 0})


def imported(service, *args):
    result = service.cli("import", *args, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def both(name, mtbf):
    events = {name: {"mtbf": mtbf, "mttr": "1h"}, "cable": {"probability": 0.01}}
    return json.dumps({"events": events, "gates": {"top": {"and": [name, "cable"]}}})


def history_file(service, rows):
    file = service.folder / "history.csv"
    lines = (f"{name},{format_time(start)},{format_time(end) if end else ''}\n" for name, start, end in rows)
    file.write_text("component,start,end\n" + "".join(lines))
    return file


@pytest.mark.long
@pytest.mark.skipif(not GPU.exists(), reason="needs the GPU cluster's history")
def test_the_gpu_history_imports_whole_and_once(service):
    names = (GPU / "components.txt").read_text().split()
    args = (
        GPU / "outages.csv",
        "--components",
        GPU / "components.txt",
        "--from",
        "2024-03-30",
        "--to",
        "2025-03-14",
    )

    def stored():
        components = [service.component(name) for name in names]
        assert {each["status"] for each in components} == {"unknown"}
        return [
            sum(each[key] for each in components)
            for key in ("failures", "downtime_seconds", "uptime_seconds")
        ]

    first = imported(service, *args)
    assert (first["outages"], first["downtime_seconds"], first["changed"]) == (582, 279_186_234, True)
    assert not imported(service, *args)["changed"]
    assert stored() == [582, 279_186_234, 400 * 349 * DAY - 279_186_234]


def test_learned_rates_reach_the_baseline_and_closed_rows_set_no_status(service):
    service.put("disks", both("disk", "1000d"))
    written, now = service.tree("disks", "top")["baseline"], int(time.time())
    rows = [
        (name, now - day * DAY - 10 * HOUR, now - day * DAY - 1)
        for name in ("disk", "cable")
        for day in range(0, 200, 5)
    ]
    assert imported(service, history_file(service, rows))["unused"] == []

    tree = eventually(lambda: (found := service.tree("disks", "top"))["baseline"] > 30 * written and found)
    disk = service.component("disk")
    [estimate] = disk["estimates"]
    assert tree["baseline"] == pytest.approx(0.01 * estimate["estimate"]["probability"], rel=1e-3)
    assert estimate["estimate"]["mttr_seconds"] == pytest.approx(10 * HOUR, rel=0.05)
    assert (disk["status"], disk["failures"], tree["ratio"], tree["true_events"]) == ("unknown", 40, 1, [])


def test_an_open_row_is_out_until_a_later_import_closes_it(service):
    start = int(time.time()) - HOUR
    assert imported(service, history_file(service, [("pump", start, None)]))["open"] == ["pump"]
    assert service.component("pump")["status"] == "down"
    imported(service, history_file(service, [("pump", start, start + 60)]))
    pump = service.component("pump")
    assert (pump["status"], pump["failures"], pump["downtime_seconds"]) == ("unknown", 1, 60)


def test_the_risk_ratio_does_not_fade_however_long_an_outage_has_lasted(service):
    ratios = []
    for name, age in (("new", 1), ("old", 60 * DAY)):
        service.put(name, both(name, "30d"))
        began = int(time.time()) - age
        rows = [(name, began - day * DAY, began - day * DAY + HOUR) for day in range(10, 100, 10)]
        imported(service, history_file(service, [*rows, (name, began, None)]))
        ratios.append(
            eventually(lambda name=name: (tree := service.tree(name, "top"))["true_events"] and tree["ratio"])
        )
    assert ratios[1] == pytest.approx(ratios[0], rel=1e-6)
    assert ratios[0] > 100


def test_a_bad_row_or_a_dry_run_stores_nothing(service):
    file = history_file(service, [("fan", 1_700_000_000, 1_700_000_060)])
    assert imported(service, file, "--dry-run")["outages"] == 1
    file.write_text(file.read_text() + "fan,01/02/2024 10:00,01/02/2024 11:00\n")
    result = service.cli("import", file, "--timezone", "UTC")
    assert (result.returncode, "history.csv:3" in result.stderr, "--date-order" in result.stderr) == (
        2,
        True,
        True,
    )
    assert service.http.get("/api/v1/components/fan").status_code == 404


def test_a_long_history_goes_in_several_requests_that_add_up():
    rows = [(10 * index, 10 * index + 5) for index in range(25_000)]
    records = {
        name: ImportedHistory(observed=[(0, 1e6)], outages=own) for name, own in {"a": rows, "b": []}.items()
    }
    batches, merged = list(_batches(records)), dict.fromkeys(records, ImportedHistory())
    for batch in json.loads(json.dumps(batches)):
        merged |= {name: merged[name].merge(ImportedHistory(**part)) for name, part in batch.items()}
    assert (len(batches), merged) == (3, records)


def test_an_open_row_that_a_live_source_contradicts_is_noted_with_its_remedy(service):
    start = int(time.time()) - DAY
    service.observe("mq/1", "up", time=start + HOUR)
    service.observe("mq/2", "up", time=start - HOUR)
    [note] = imported(service, history_file(service, [("mq/1", start, None), ("mq/2", start, None)]))["notes"]
    assert note.startswith("mq/1 is out by a row with no end") and format_time(start + HOUR) in note
    assert "import the row again with its end" in service.component("mq/1")["detail"]
    assert not imported(service, history_file(service, [("mq/1", start, start + 60)]))["notes"]
    assert (service.component("mq/1")["status"], service.component("mq/1")["downtime_seconds"]) == ("up", 60)
