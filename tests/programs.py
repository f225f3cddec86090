"""Outside programs that tests need, and processes that tests start."""

import os
import random
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest

FAULTWATCH = [sys.executable, "-m", "faultwatch"]

_PORTS = range(12_000, 32_000)
_RESERVED = []


def require(program):
    """The program's path. If it is missing, a user's test is skipped, and CI fails."""
    if path := shutil.which(program):
        return path
    if os.environ.get("CI"):
        pytest.fail(f"{program} is not installed; .ci/run must install it")
    pytest.skip(f"needs {program}, which is not on PATH")


def faultwatch(*args, **options):
    """Run the command line to its end, as a user does."""
    result = subprocess.run(
        [*FAULTWATCH, *map(str, args)], capture_output=True, text=True, timeout=120, **options
    )
    assert "Traceback" not in result.stderr, result.stderr
    return result


def free_port():
    """From below the ports that the system hands out, so that none is taken while its server is stopped.

    A UDP port that stands for it is held until the tests end, which keeps other test processes off it.
    """
    for port in random.Random().sample(_PORTS, 1000):
        marker = socket.socket(type=socket.SOCK_DGRAM)
        with socket.socket() as listener, suppress(OSError):
            marker.bind(("127.0.0.1", port + len(_PORTS)))
            listener.bind(("127.0.0.1", port))
            _RESERVED.append(marker)
            return port
        marker.close()
    raise RuntimeError("no port is free")


def eventually(check, timeout=60):
    """Wait until `check` returns something true, and return that. The limit only ends a failing test."""
    deadline = time.monotonic() + timeout
    while not (result := check()):
        assert time.monotonic() < deadline, f"still {result!r} after {timeout} s"
        time.sleep(0.05)
    return result


@contextmanager
def running(command, log, **options):
    """A process that writes to a log file, and is stopped when the block ends."""
    with log.open("ab") as output:
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output, **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
