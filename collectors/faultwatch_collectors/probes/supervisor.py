"""A program that runs one command, and kills it and its descendants when the service hangs up or dies.

Standard input is a socket. The service sends the arguments and the environment. The first line back is
empty, or says why the command cannot be run; the second is its exit code. This starts once for each
check, so it imports as little as it can.
"""

# ruff: noqa: PTH123, PTH208

import ctypes
import marshal
import os
import signal
import sys
import threading
from contextlib import suppress

_SERVICE = 0
_PR_SET_CHILD_SUBREAPER = 36


def main() -> None:
    with open(_SERVICE, "rb", closefd=False) as request:
        arguments, env = marshal.load(request)
    if sys.platform == "linux":
        # Descendants that leave the process group, as daemons do, become our children when orphaned.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    try:
        command = _spawn(arguments, env)
    except (OSError, ValueError) as error:
        _reply(error.strerror if isinstance(error, OSError) else error)
        return
    try:
        # The service reads the output to its end.
        os.close(sys.stdout.fileno())
        os.close(sys.stderr.fileno())
        _reply("")
        threading.Thread(target=_report_exit, args=(command,), daemon=True).start()
        os.read(_SERVICE, 1)
    finally:
        _kill_descendants(command)
        os._exit(0)


def _spawn(arguments: list[str], env: dict[str, str]) -> int:
    os.environ["PATH"] = env.get("PATH", os.defpath)
    return os.posix_spawnp(
        arguments[0],
        arguments,
        env,
        file_actions=[(os.POSIX_SPAWN_OPEN, _SERVICE, os.devnull, os.O_RDONLY, 0)],
        setsid=True,
        setsigdef=(signal.SIGPIPE, signal.SIGXFSZ),
    )


def _reply(line: object) -> None:
    os.write(_SERVICE, f"{line}\n".encode())


def _report_exit(command: int) -> None:
    with suppress(OSError):
        # It is left unreaped, so that its id cannot pass to another process before we kill its group.
        ended = os.waitid(os.P_PID, command, os.WEXITED | os.WNOWAIT)
        if ended:
            _reply(ended.si_status if ended.si_code == os.CLD_EXITED else -ended.si_status)


def _kill_descendants(command: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(command, signal.SIGKILL)
    with suppress(ChildProcessError):
        while True:
            reaped, _ = os.waitpid(-1, os.WNOHANG)
            if reaped:
                continue
            for child in _children():
                with suppress(ProcessLookupError, PermissionError):
                    os.kill(child, signal.SIGKILL)
            os.wait()


def _children() -> list[int]:
    found = []
    for name in filter(str.isdigit, os.listdir("/proc") if sys.platform == "linux" else ()):
        with suppress(OSError, IndexError), open(f"/proc/{name}/stat", "rb") as stat:
            parent = stat.read().rpartition(b")")[2].split()[1]
            if int(parent) == os.getpid():
                found.append(int(name))
    return found


if __name__ == "__main__":
    main()
