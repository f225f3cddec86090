import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.programs import require
from tests.service.harness import PAIR

UNIT = Path(__file__).parents[2] / "deploy/systemd/faultwatch.service"


def installed(folder):
    paths = {"/opt/faultwatch/bin": Path(sys.executable).parent, "/etc/faultwatch": folder}
    text = UNIT.read_text()
    for path, local in (paths | {"%S": folder / "state", "%C": folder / "cache"}).items():
        text = text.replace(path, str(local))
    return text


def test_systemd_accepts_every_line(tmp_path):
    (tmp_path / UNIT.name).write_text(installed(tmp_path))
    result = subprocess.run(
        [require("systemd-analyze"), "verify", tmp_path / UNIT.name], capture_output=True, text=True
    )
    assert result.returncode == 0
    assert UNIT.name not in result.stdout + result.stderr


@pytest.mark.long
def test_the_units_command_serves_and_stops_cleanly(lab):
    service = lab.service({"pair.yaml": PAIR}, start=False)
    (service.folder / "config.yaml").write_text(f"models: ./models\nlisten: 127.0.0.1:{service.port}\n")
    unit = dict(line.split("=", 1) for line in installed(service.folder).splitlines() if "=" in line)
    env = dict(each.split("=") for each in unit["Environment"].split())
    # An empty cache would have every kernel compiled anew.
    assert env.pop("NUMBA_CACHE_DIR") == str(service.folder / "cache" / unit["CacheDirectory"])
    service.spawn(shlex.split(unit["ExecStart"]), env)
    service.wait_for(lambda: service.http.get("/readyz").is_success)
    assert service.tree("pair", "db")["baseline"] == pytest.approx(0.0006)
    assert service.stop() == 0
    assert list((service.folder / "state" / unit["StateDirectory"]).rglob("*.aof"))
