"""`type: command`: run a Nagios-style check, with no shell."""

import asyncio
import marshal
import os
import socket
import sys
from contextlib import AsyncExitStack
from pathlib import Path, PurePath

from pydantic import Field, field_validator

from faultwatch_collectors.collector import CannotTell, Context
from faultwatch_collectors.network.plain_text import without_markup
from faultwatch_collectors.network.routes import Connectivity, connectivity
from faultwatch_collectors.probe import Probe
from faultwatch_collectors.secrets import OrSecret, Secret
from faultwatch_models.status.condition import Status

_STATUS_BY_EXIT_CODE = {0: Status.UP, 1: Status.DEGRADED, 2: Status.DOWN}
# The rest of the service's environment holds its tokens, and other collectors' secrets.
_INHERITED_VARIABLES = ("PATH", "HOME", "LANG", "LC_ALL", "TZ", "TMPDIR")
# The C library's words for a failed resolver and for no free port, which only a client meets.
_CLIENT_ERRORS = ("Temporary failure in name resolution", "Cannot assign requested address")
_MAX_OUTPUT_BYTES = 128 * 1024
_DRAIN_SECONDS = 0.2
_EXIT_SECONDS = 0.5
_SUPERVISOR = (sys.executable, "-I", "-S", str(Path(__file__).with_name("supervisor.py")))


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
            code, capture = await _run_supervised(arguments, env, context)
        except OSError as error:
            raise CannotTell(context.redact(f"{arguments[0]} cannot be run: {error.strerror}")) from None
        stdout, stderr = capture.output[1].strip(), capture.output[2].strip()
        output = context.redact((stdout or stderr).decode(errors="replace"))
        # After the bar come figures for graphs.
        summary = context.redact(without_markup(output.partition("\n")[0].partition("|")[0]))[:500]
        ending = f"exit code {code}" if code >= 0 else f"killed by signal {-code}"
        is_own_trouble = code != 0 and any(message in summary for message in _CLIENT_ERRORS)
        if code not in _STATUS_BY_EXIT_CODE or is_own_trouble:
            raise CannotTell(f"{ending}: {summary}".removesuffix(": "))
        return _STATUS_BY_EXIT_CODE[code], summary or ending

    async def _rule_out_own_trouble(self, context: Context, status: Status, *, answered: bool) -> None:
        """Where a command connects is not known, so our network is compared with that of its last success."""
        try:
            found = connectivity()
        except OSError:
            return
        if status is Status.UP:
            context.state["connectivity"] = found
        elif found < context.state.get("connectivity", Connectivity.LOOPBACK):
            raise CannotTell("the check failed while our own network is lost")


class _OutputCapture(asyncio.SubprocessProtocol):
    """Keeps the start of a process's output, and drops the rest so that the process never waits on us."""

    def __init__(self) -> None:
        self.output = {1: b"", 2: b""}
        self.exited: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self.closed: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._open_pipes = set(self.output)

    def pipe_data_received(self, fd: int, data: bytes) -> None:
        self.output[fd] += data[: _MAX_OUTPUT_BYTES - len(self.output[fd])]

    def process_exited(self) -> None:
        self.exited.set_result(None)

    def pipe_connection_lost(self, fd: int, exc: Exception | None) -> None:
        self._open_pipes.discard(fd)
        if not self._open_pipes:
            self.closed.set_result(None)


async def _run_supervised(
    arguments: list[str], env: dict[str, str], context: Context
) -> tuple[int, _OutputCapture]:
    """A command's exit code and output. The supervisor kills all that is left when our socket closes."""
    async with AsyncExitStack() as stack:
        with context.delay.waiting_for("the command to start"):
            ours, theirs = socket.socketpair()
            stack.enter_context(ours)
            with theirs:
                process, capture = await asyncio.get_running_loop().subprocess_exec(
                    _OutputCapture,
                    *_SUPERVISOR,
                    stdin=theirs.fileno(),
                    cwd=context.folder,
                    start_new_session=True,
                )
            reader, writer = await asyncio.open_connection(sock=ours)
            stack.push_async_callback(_hang_up, writer, process, capture)
            writer.write(marshal.dumps((arguments, env)))
            if refusal := (await reader.readline()).strip():
                raise OSError(0, refusal.decode())
        if not (code := await reader.readline()):
            raise OSError(0, "its supervisor has ended")
        # A child that was left behind may hold the pipes open for ever.
        await asyncio.wait([capture.closed], timeout=_DRAIN_SECONDS)
        return int(code), capture


async def _hang_up(
    writer: asyncio.StreamWriter, process: asyncio.SubprocessTransport, capture: _OutputCapture
) -> None:
    writer.transport.abort()
    # Closing the transport any sooner would kill the supervisor before it has done its work.
    capture.exited.add_done_callback(lambda _: process.close())
    await asyncio.wait([capture.exited], timeout=_EXIT_SECONDS)
