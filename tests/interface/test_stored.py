"""What a release stored opens whole. Never change the fixtures: they stand for users' data."""

import json
import tarfile
from pathlib import Path

import pytest

from faultwatch.store import changes
from faultwatch_models import Status
from faultwatch_models.status import imported, reports
from tests.interface.stored.record import CHANGE_KINDS, logged_kinds
from tests.programs import eventually
from tests.service.harness import command

RELEASE = Path(__file__).with_name("stored") / "701fa7e"


def assert_includes(found, recorded, path):
    """A reply may have gained fields since it was recorded."""
    if isinstance(recorded, dict):
        assert recorded.keys() <= found.keys(), path
        for key, value in recorded.items():
            assert_includes(found[key], value, f"{path}.{key}")
    elif isinstance(recorded, list):
        assert len(found) == len(recorded), (path, found)
        for index, value in enumerate(recorded):
            assert_includes(found[index], value, f"{path}[{index}]")
    elif isinstance(recorded, float):
        assert found == pytest.approx(recorded, rel=1e-9, abs=0), path
    else:
        assert found == recorded, path


def unpack_data_folder(service):
    with tarfile.open(RELEASE / "data.tar.gz") as archive:
        archive.extractall(service.data, filter="data")


def restore_backup(service):
    config = service.folder / "restore.json"
    config.write_text(json.dumps({"retention": service.settings["retention"]}))
    restored = command("restore", RELEASE / "store.backup", "--config", config, "--data-dir", service.data)
    assert restored.returncode == 0, restored.stderr


@pytest.mark.parametrize("put_in_place", [unpack_data_folder, restore_backup])
def test_a_store_of_the_release_gives_the_answers_that_the_release_gave(lab, put_in_place):
    setup = json.loads((RELEASE / "setup.json").read_text())
    service = lab.service({}, start=False, **setup["settings"])
    for name, text in setup["files"].items():
        (service.folder / name).write_text(text)
    put_in_place(service)
    # Once this line is in, the log collector has run. Had it lost its cursor, it would have read the
    # first line again, and `queue` would have been reported at another time.
    with (service.folder / "app.log").open("a") as log:
        log.write("marker is up\n")
    service.start()
    eventually(lambda: service.http.delete("/api/v1/components/marker").is_success)

    for line in (RELEASE / "answers.jsonl").read_text(encoding="utf-8").splitlines():
        path, recorded = json.loads(line)
        assert_includes(service.get(path), recorded, path)


def test_the_fixture_has_a_checkpoint_and_every_kind_of_change_after_it():
    assert logged_kinds(RELEASE / "store.backup") == CHANGE_KINDS


@pytest.mark.parametrize(
    ("record", "fields"),
    [
        (changes.Observed, "rows"),
        (changes.Scheduled, "source time windows"),
        (changes.Imported, "components"),
        (changes.Withdrawn, "time pairs"),
        (changes.Forgotten, "component"),
        (changes.Registered, "revision models"),
        (changes.Settled, "through keep_from"),
        (
            changes.StoredModel,
            "document file components groups quorums transfers checksum replaced_at earlier_outages "
            "discovered overlay lineage",
        ),
        (reports.Report, "time seq severity until ttl forget_after detail repeats arrival dated"),
        (imported.ImportedOutage, "start end kind"),
    ],
)
def test_records_that_are_stored_as_arrays_keep_the_order_of_their_fields(record, fields):
    assert record._fields == tuple(fields.split())


def test_statuses_keep_the_words_and_the_numbers_that_are_stored():
    stored = ["unknown", "up", "degraded", "maintenance", "down"]
    assert [status.value for status in Status] == stored
    assert [reports.Report(0, 0, severity).status for severity in range(5)] == stored
