"""Installs the first release from this repository's history, once."""

import shutil
import subprocess
import sys
from pathlib import Path

COMMIT = "701fa7e"
ROOT = Path(__file__).parents[2]


def installed(folder=ROOT / ".tools" / f"release-{COMMIT}"):
    """The release's `faultwatch`, with the versions of libraries that it was locked to."""
    python, ready = folder / ".venv/bin/python", folder / ".ready"
    if not ready.exists():
        print(f"installing {COMMIT} in {folder}", file=sys.stderr)
        source = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
        if source.returncode:
            raise SystemExit(f"git does not have {COMMIT}; fetch it, or give --release or --no-release")
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x"], input=source.stdout, cwd=folder, check=True)
        uv = [Path(sys.executable).with_name("uv"), "--quiet"]
        subprocess.run([*uv, "venv", "--python", sys.executable, ".venv"], cwd=folder, check=True)
        install = ["pip", "install", "--compile-bytecode", "--python", python, "-c", "requirements.lock", "."]
        subprocess.run([*uv, *install], cwd=folder, check=True)
        subprocess.run([python, "-c", "import faultwatch_models; faultwatch_models.warm_up()"], check=True)
        ready.touch()
    return python.with_name("faultwatch")
