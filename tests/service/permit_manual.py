"""The examples in the manual's page on permits, and the environment of a reader who runs them."""

import os
import sys
from pathlib import Path

from tests.test_docs import ROOT, blocks

MEMBERS = [f"etcd{number}" for number in range(1, 6)]


def example(start):
    [found] = [body for _, body in blocks((ROOT / "docs/permits.md").read_text()) if body.startswith(start)]
    return found


def shell_environment(url, token=""):
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("FAULTWATCH_")}
    path = f"{Path(sys.executable).parent}:{inherited['PATH']}"
    return inherited | {"PATH": path, "FAULTWATCH_URL": url, "FAULTWATCH_TOKEN": token}
