"""The demo runs from an installed copy, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.programs import free_port, require

ROOT = Path(__file__).parents[2]
UV = Path(sys.executable).with_name("uv")


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    for name in ("models", "collectors", "service"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


def wheel(source, folder):
    run(
        UV,
        "build",
        "--wheel",
        "--offline",
        "--no-build-isolation",
        "--python",
        sys.executable,
        "-o",
        folder,
        source,
    )
    return next(folder.glob("*.whl"))


def git_url(source, _):
    git = [require("git"), "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
        run(*git, *command)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_the_demo_runs_once_installed(origin, source, tmp_path):
    venv = tmp_path / "venv"
    run(UV, "venv", "--offline", "--python", sys.executable, venv)
    # The dependencies are borrowed, so that nothing is downloaded. This does not bring in the checkout.
    [packages] = venv.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    install = [UV, "pip", "install", "--python", venv, "--no-deps", "--no-build-isolation", "--no-index"]
    run(*install, origin(source, tmp_path), env=os.environ | {"UV_CACHE_DIR": str(tmp_path / "cache")})
    assert str(venv) in run(venv / "bin/python", "-c", "import faultwatch; print(faultwatch)", cwd=tmp_path)
    demo = ["demo", "--json", "--pause", 0.01, "--rounds", 1, "--listen", f"127.0.0.1:{free_port()}"]
    lines = run(venv / "bin/faultwatch", *demo, cwd=tmp_path).splitlines()
    assert json.loads(lines[2])["changes"] == {"web-b": "down"}
