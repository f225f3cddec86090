"""Another program's model in the models folder is skipped with a warning, which pages nobody."""

import json

from tests.programs import faultwatch
from tests.service.inside import soon
from tests.service.permits import in_loop, quorum, serving


def fill(folder):
    (folder / "m.json").write_text(json.dumps(quorum(["a"], 1)))
    for name in ("pumps.dft", "B.BIF", ".hidden.dft", "example.net", "notes.txt"):
        (folder / name).write_text("")
    (folder / "old.galileo").mkdir()


def test_validate_warns_and_passes(tmp_path):
    fill(tmp_path)
    result = faultwatch("validate", tmp_path, "--json")
    network, tree = json.loads(result.stdout)["warnings"]
    assert result.returncode == 0
    assert network.startswith("B.BIF: this is a Bayesian network in BIF format, which is not read; write")
    assert tree.startswith("pumps.dft: this is a fault tree in Galileo format, which is not read; export")


@in_loop
async def test_the_service_warns_for_as_long_as_the_file_is_there(empty_redis, tmp_path):
    fill(tmp_path)
    async with serving(empty_redis, models=str(tmp_path)) as api:
        monitor = api.monitor
        await soon(lambda: monitor.folder_reports.file_warnings and not monitor.doubts)
        files = [problem.partition(":")[0] for problem in (await api.get("risk"))["problems"]]
        assert files == ["B.BIF", "pumps.dft"]
        assert list(monitor.replica.catalog.models) == ["m"] and not monitor.refused_files()
        (tmp_path / "pumps.dft").unlink()
        await soon(lambda: len(monitor.folder_reports.file_warnings) == 1)
