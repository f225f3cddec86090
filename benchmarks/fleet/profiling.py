"""Samples all the service's processes with py-spy, into the folded stacks that flame graphs read."""

import shutil
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

PY_SPY = shutil.which("py-spy", path=Path(sys.executable).parent) or shutil.which("py-spy")
_FLAGS = ["--format", "raw", "--function", "--threads", "--subprocesses", "--nonblocking", "--rate", "67"]


@contextmanager
def profiled(served, output):
    """If the service starts within the block, sampling begins once it has."""
    ended = threading.Event()

    def sample():
        while served.process is None or served.process.returncode is not None:
            if ended.wait(0.2):
                return
        command = [PY_SPY, "record", *_FLAGS, "--output", output, "--pid", str(served.process.pid)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as spy:
            ended.wait()
            spy.send_signal(signal.SIGINT)

    thread = threading.Thread(target=sample)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
