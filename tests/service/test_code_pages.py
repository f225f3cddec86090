"""A file in a legacy code page runs, and its warning is shown."""

import asyncio
import json

from tests.programs import faultwatch
from tests.service.inside import done, inside, soon

MODEL = "# Störung\nevents: {a: {probability: 0.1}}\ngates: {t: {or: [a]}}\n".encode("cp1252")
WARNING = "m.yaml:1: byte 0xf6 is not valid UTF-8, so comments and descriptions are read as Windows-1252"


def test_validate_warns_of_the_config_and_of_its_models(tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/m.yaml").write_bytes(MODEL)
    (tmp_path / "c.yaml").write_bytes("models: models  # Größe\n".encode("cp1252"))
    result = faultwatch("validate", "--config", tmp_path / "c.yaml", "--json")
    of_config, of_model = json.loads(result.stdout)["warnings"]
    assert result.returncode == 0 and "c.yaml:1: byte 0xf6" in of_config and WARNING in of_model


def test_every_replica_shows_the_warning_until_the_file_is_saved_again(empty_redis, tmp_path):
    (tmp_path / "m.yaml").write_bytes(MODEL)

    async def scenario():
        async with inside(empty_redis, models=str(tmp_path)), inside(empty_redis) as (other, http):
            await soon(lambda: other.folder_reports.file_warnings and "m" in other.replica.catalog.models)
            problems = (await done(http.get("/api/v1/risk"))).json()["problems"]
            assert any(problem.startswith(WARNING) for problem in problems)
            assert not other.refused_files()
            (tmp_path / "m.yaml").write_bytes(MODEL.decode("cp1252").encode())
            await soon(lambda: not other.folder_reports.file_warnings)

    asyncio.run(scenario())
