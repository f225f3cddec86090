"""What a release stored opens whole. Never change the fixtures: they stand for users' data."""

import json
import tarfile
from pathlib import Path

import pytest

from faultwatch.store import changes
from faultwatch_models import Status
from faultwatch_models.status import imported, reports
from tests.interface.stored.record import CHANGE_KINDS, FIRST_KINDS, logged_kinds, silent_source
from tests.programs import eventually
from tests.service.harness import command

STORED = Path(__file__).with_name("stored")
KINDS_BY_RELEASE = {"701fa7e": FIRST_KINDS, "0.2.0": CHANGE_KINDS}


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


def unpack_data_folder(release, service):
    with tarfile.open(release / "data.tar.gz") as archive:
        archive.extractall(service.data, filter="data")


def restore_backup(release, service):
    config = service.folder / "restore.json"
    config.write_text(json.dumps({"retention": service.settings["retention"]}))
    restored = command("restore", release / "store.backup", "--config", config, "--data-dir", service.data)
    assert restored.returncode == 0, restored.stderr


@pytest.mark.parametrize("put_in_place", [unpack_data_folder, restore_backup])
@pytest.mark.parametrize("name", KINDS_BY_RELEASE)
def test_a_store_of_the_release_gives_the_answers_that_the_release_gave(lab, name, put_in_place):
    release = STORED / name
    setup = json.loads((release / "setup.json").read_text())
    service = lab.service({}, start=False, **setup["settings"])
    if setup.get("has_source"):
        service.settings["discovery"] = [silent_source()]
    for file, text in setup["files"].items():
        (service.folder / file).write_text(text)
    put_in_place(release, service)
    # Once this line is in, the log collector has run. Had it lost its cursor, it would have read the
    # older lines again, and reported `queue` at another time, or the component `reread`.
    with (service.folder / "app.log").open("a") as log:
        log.write("marker is up\n")
    service.start()
    eventually(lambda: service.http.delete("/api/v1/components/marker").is_success)

    for line in (release / "answers.jsonl").read_text(encoding="utf-8").splitlines():
        path, recorded = json.loads(line)
        assert_includes(service.get(path), recorded, path)


@pytest.mark.parametrize(("name", "kinds"), KINDS_BY_RELEASE.items())
def test_the_fixture_has_a_checkpoint_and_every_kind_of_change_after_it(name, kinds):
    assert logged_kinds(STORED / name / "store.backup") == kinds


def test_the_recorder_knows_every_kind_of_change():
    assert changes._KINDS.keys() == CHANGE_KINDS


@pytest.mark.parametrize(
    ("record", "fields"),
    [
        (changes.Observed, "rows"),
        (changes.Scheduled, "source time windows"),
        (changes.Imported, "components"),
        (changes.Withdrawn, "time pairs"),
        (changes.Forgotten, "component"),
        (changes.Registered, "revision models"),
        (changes.Superseded, "nodes dropped"),
        (changes.Permitted, "permits"),
        (changes.Permit, "id holder components start end max_level detail released finished inputs excused"),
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
