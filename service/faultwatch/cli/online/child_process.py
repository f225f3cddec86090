"""Runs a user's command as a child process, and passes signals on to it."""

import errno
import os
import shutil
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import Self

NOT_EXECUTABLE, NOT_FOUND = 126, 127

_PASSED_ON = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
_FROM_KEYBOARD = (signal.SIGINT, signal.SIGQUIT)
_POLL_INTERVAL = 0.05


class StartError(Exception):
    """The command cannot be started. `exit_code` is the one that a shell would give."""

    def __init__(self, program: str, number: int | None) -> None:
        super().__init__(f"cannot run {program!r}: {os.strerror(number or errno.EINVAL)}")
        self.exit_code = NOT_FOUND if number == errno.ENOENT else NOT_EXECUTABLE


def check_program(program: str) -> None:
    if shutil.which(program) is None:
        exists = shutil.which(program, os.F_OK) or (os.sep in program and Path(program).exists())
        raise StartError(program, errno.EACCES if exists else errno.ENOENT)


def _foreground_group() -> int | None:
    """The process group that owns this process's terminal, or None if it has no terminal."""
    try:
        with Path(os.ctermid()).open("rb", buffering=0) as terminal:
            return os.tcgetpgrp(terminal.fileno())
    except OSError:
        return None


def _has_live_process(group: int) -> bool:
    try:
        os.killpg(group, 0)
    except OSError:
        return False
    if not Path("/proc/self/stat").exists():
        return True
    # In a container nothing may reap an orphan, and its zombie keeps the group in being.
    for path in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, ValueError):
            state, _, its_group, *_ = (path / "stat").read_bytes().rpartition(b")")[2].split()
            if int(its_group) == group and state != b"Z":
                return True
    return False


class Child:
    """A running command.

    It leads a process group of its own, so that a signal reaches all that it has started. At a terminal it
    stays in ours, since another group could not read a password there, and then only it is signalled.
    """

    def __init__(self, command: Sequence[str], variables: Mapping[str, str], grace: float) -> None:
        self._leads_group = _foreground_group() is None
        self._grace = grace
        self._signalled_at: float | None = None
        self._kill_at: float | None = None
        try:
            self._process = subprocess.Popen(
                command,
                env={**os.environ, **variables},
                process_group=0 if self._leads_group else None,
                # The caller's descriptors are meant for the command, as in `<(...)`.
                close_fds=False,
            )
        except OSError as error:
            raise StartError(command[0], error.errno) from None

    @property
    def aborted(self) -> bool:
        return self._kill_at is not None

    def pass_on(self, number: int) -> None:
        # The terminal has sent Ctrl-C to the command too, and many take a second one as "do not clean up".
        if number not in _FROM_KEYBOARD or _foreground_group() != os.getpgrp():
            self.send(number)

    def send(self, number: int) -> None:
        self._signalled_at = time.monotonic()
        with suppress(ProcessLookupError, PermissionError):
            if self._leads_group:
                os.killpg(self._process.pid, number)
            else:
                self._process.send_signal(number)

    def abort(self) -> None:
        """Send SIGTERM. `wait` sends SIGKILL once the grace is over."""
        self._kill_at = time.monotonic() + self._grace
        self.send(signal.SIGTERM)

    def wait(self, seconds: float) -> int | None:
        """The exit code as a shell gives it, or None if the command is still running after this long."""
        deadline = time.monotonic() + seconds
        while True:
            if self._kill_at is not None and time.monotonic() >= self._kill_at:
                self.send(signal.SIGKILL)
                self._signalled_at = None
            code = self._process.poll()
            if code is not None and not self._group_is_stopping():
                return code if code >= 0 else 128 - code
            if time.monotonic() >= deadline:
                return None
            time.sleep(_POLL_INTERVAL)

    def _group_is_stopping(self) -> bool:
        """A signalled shell ends at once, while the programs that it started may still be cleaning up."""
        if not self._leads_group or self._signalled_at is None:
            return False
        if not self.aborted and time.monotonic() > self._signalled_at + self._grace:
            return False
        return _has_live_process(self._process.pid)


class SignalRelay:
    """Keeps signals from ending this process. They go to the child, or are noted while there is none."""

    def __init__(self) -> None:
        self.received: int | None = None
        self._child: Child | None = None

    def __enter__(self) -> Self:
        # A signal that is ignored, as under nohup, stays so for the command too.
        heeded = [number for number in _PASSED_ON if signal.getsignal(number) != signal.SIG_IGN]
        self._previous = {number: signal.signal(number, self._handle) for number in heeded}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def _handle(self, number: int, _: FrameType | None) -> None:
        if self._child:
            self._child.pass_on(number)
        else:
            self.received = number

    def attach(self, child: Child) -> None:
        self._child = child
        if self.received:
            child.send(self.received)

    def sleep(self, seconds: float) -> None:
        """Returns early once a signal has been noted."""
        deadline = time.monotonic() + seconds
        while not self.received and time.monotonic() < deadline:
            time.sleep(_POLL_INTERVAL)
