"""`type: command`: run a Nagios-style check, with no shell."""

import asyncio
import os
import signal
from contextlib import suppress
from pathlib import PurePath
from subprocess import DEVNULL

from pydantic import Field, field_validator

from faultwatch_collectors.collector import CannotTell, Context
from faultwatch_collectors.probe import Probe
from faultwatch_collectors.secrets import OrSecret, Secret
from faultwatch_models.status.condition import Status

_STATUS_BY_EXIT_CODE = {0: Status.UP, 1: Status.DEGRADED, 2: Status.DOWN}
# The rest of the service's environment holds its tokens, and other collectors' secrets.
_INHERITED_VARIABLES = ("PATH", "HOME", "LANG", "LC_ALL", "TZ", "TMPDIR")
_MAX_OUTPUT_BYTES = 128 * 1024
_DRAIN_SECONDS = 0.2


class CommandProbe(Probe):
    command: tuple[OrSecret[str], ...] = Field(min_length=1, repr=False)
    env: dict[str, OrSecret[str]] = Field({}, repr=False)

    @field_validator("command", mode="before")
    @classmethod
    def _check_command_is_list(cls, command: object) -> object:
        if isinstance(command, str):
            raise ValueError("no shell splits this; write a list, such as [./check_disk, -w, 10%]")
        return command

    @property
    def target(self) -> str:
        # Arguments may hold a password, and the program alone would not tell two probes apart.
        program = self.command[0]
        return f"{program.place if isinstance(program, Secret) else PurePath(program).name}:{self.component}"

    async def check(self, context: Context) -> tuple[Status, str]:
        arguments = [context.reveal(argument) for argument in self.command]
        env = {name: os.environ[name] for name in _INHERITED_VARIABLES if name in os.environ}
        env |= {name: context.reveal(value) for name, value in self.env.items()}
        try:
            process, capture = await asyncio.get_running_loop().subprocess_exec(
                _OutputCapture, *arguments, stdin=DEVNULL, env=env, cwd=context.folder, start_new_session=True
            )
        except (OSError, ValueError) as error:
            why = error.strerror if isinstance(error, OSError) else error
            raise CannotTell(context.redact(f"{arguments[0]} cannot be run: {why}")) from None
        try:
            await capture.exited.wait()
            # A child that was left behind may hold the pipes open for ever.
            await asyncio.wait([capture.closed], timeout=_DRAIN_SECONDS)
        finally:
            if not capture.closed.done():
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.get_pid(), signal.SIGKILL)
                await asyncio.wait([capture.closed], timeout=_DRAIN_SECONDS)
            process.close()
        code = process.get_returncode() or 0
        stdout, stderr = capture.output[1].strip(), capture.output[2].strip()
        output = context.redact((stdout or stderr).decode(errors="replace"))
        # After the bar come figures for graphs.
        summary = output.partition("\n")[0].partition("|")[0].strip()[:500]
        ending = f"exit code {code}" if code >= 0 else f"killed by signal {-code}"
        if code not in _STATUS_BY_EXIT_CODE:
            raise CannotTell(f"{ending}: {summary}".removesuffix(": "))
        return _STATUS_BY_EXIT_CODE[code], summary or ending


class _OutputCapture(asyncio.SubprocessProtocol):
    """Keeps the start of a process's output, and drops the rest so that the process never waits on us."""

    def __init__(self) -> None:
        self.output = {1: b"", 2: b""}
        self.exited = asyncio.Event()
        self.closed: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    def pipe_data_received(self, fd: int, data: bytes) -> None:
        self.output[fd] += data[: _MAX_OUTPUT_BYTES - len(self.output[fd])]

    def process_exited(self) -> None:
        self.exited.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self.closed.set_result(None)
