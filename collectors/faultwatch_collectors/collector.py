"""The plugin interface: a collector is a config model with one method."""

import hashlib
from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import BeforeValidator, Field, field_validator, model_validator

from faultwatch_collectors.delays import OwnDelay
from faultwatch_collectors.line_report import LineReport, LineSamples
from faultwatch_collectors.secrets import Secret
from faultwatch_collectors.threads import run_in_own_thread
from faultwatch_models.errors import FaultwatchError
from faultwatch_models.status.observation import Observation
from faultwatch_models.status.schedule import Schedule
from faultwatch_models.values import MAX_NAME_LENGTH, Duration, Name, PositiveDuration, Record

T = TypeVar("T")

Several = Annotated[
    tuple[T, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    Field(min_length=1),
]
"""A setting that takes one value or a list."""

_DEFAULT_TIMEOUT = 10.0
_MAX_PROBLEMS = 10
# The rest of a name's length is left for the sources below a collector's own.
_MAX_SOURCE_LENGTH = 200


class CannotTell(FaultwatchError):
    """The collector could not find out. Nothing is stored, so its last observation goes stale."""


@dataclass
class Context:
    """What the service gives to one run of a collector."""

    now: float
    state: dict[str, Any] = field(default_factory=dict)
    """JSON that the collector may change, such as a cursor. It is stored in one step with the run's
    observations; if the run fails or they cannot be stored, the next run gets the state as it was."""
    folder: Path = field(default_factory=Path)
    """Where the config file is. Relative paths in settings start here."""
    more: bool = False
    """Set this if there is more to read, to be run again at once."""
    problems: list[str] = field(default_factory=list)
    """The messages given to `warn`."""
    listed: frozenset[str] | None = field(default=None, init=False)
    """Set this to the components that exist now, if those differ from the ones that the run reports on."""
    delay: OwnDelay = field(default_factory=OwnDelay, init=False, repr=False, compare=False)
    """The time that this run has lost on our side."""
    peers: list[str] = field(default_factory=list, init=False, repr=False, compare=False)
    """The IP addresses that this run last tried to reach."""
    clock_step: float = field(default=0.0, init=False, repr=False, compare=False)
    """How far the system's clock is ahead of `now`, if it has stepped."""
    last_success: float | None = field(default=None, init=False, repr=False, compare=False)
    """When the collector last ran to its end, if that is known."""
    lines: LineReport | None = field(default=None, init=False, repr=False, compare=False)
    """Set by a collector that reads lines."""
    samples: LineSamples | None = field(default=None, init=False, repr=False, compare=False)
    """Given by `faultwatch collect`, for such a collector to fill."""
    _revealed: set[str] = field(default_factory=set, init=False, repr=False)

    def warn(self, message: str) -> None:
        """Tell the user that part of the input was of no use. The run's observations are still stored."""
        # A file's name may hold bytes that are no text, and that no reply could carry.
        message = self.redact(message).encode(errors="backslashreplace").decode()
        if len(self.problems) < _MAX_PROBLEMS and message not in self.problems:
            self.problems.append(message)

    def reveal(self, value: str | Secret) -> str:
        """A setting's text. A secret is read afresh, so that it can be rotated, and `redact` learns it."""
        return self.conceal(value.read(self.folder)) if isinstance(value, Secret) else value

    def conceal(self, text: str) -> str:
        """Have `redact` hide this text too, such as the encoded form of a password."""
        self._revealed.update(filter(None, (text, *map(str.strip, text.splitlines()))))
        return text

    def redact(self, text: str) -> str:
        """Hide this run's secrets in text that came from outside, which may echo them."""
        for secret in sorted(self._revealed, key=len, reverse=True):
            text = text.replace(secret, "***")
        return text


class Collector(Record):
    """Subclass this, add fields for your settings, and register it under `faultwatch.collectors`."""

    type: str
    name: Name | None = None
    interval: PositiveDuration = 15.0
    jitter: Duration | None = None
    timeout: PositiveDuration | None = None
    ttl: PositiveDuration | None = None
    forget_after: PositiveDuration | None = None
    lists: Several[str] | None = None

    @abstractmethod
    async def collect(self, context: Context) -> Iterable[Observation | Schedule]:
        """Run once. The service fills in each observation's time, source and ttl where they are missing."""

    @property
    def target(self) -> str:
        """What is monitored, for the default name. It is shown to users, so it must hold no secret."""
        return ""

    @property
    def components(self) -> frozenset[str] | None:
        """The components that this collector reports on, if its settings fix them."""
        return None

    @property
    def source(self) -> str:
        if self.name:
            return self.name
        has_scheme = self.target.startswith((f"{self.type}://", f"{self.type}s://"))
        default = self.target if has_scheme else f"{self.type}:{self.target}".removesuffix(":")
        return _to_name(default, _MAX_SOURCE_LENGTH)

    def source_for(self, key: str) -> str:
        """A source of its own for one series or alert, so that it does not clear what another says."""
        return f"{self.source}/{_to_name(key, MAX_NAME_LENGTH - len(self.source) - 1)}"

    async def in_thread(self, work: Callable[[], T]) -> T:
        """Run blocking work. A collector has one thread, so work that never ends holds up no other."""
        return await run_in_own_thread(id(self), work)

    @property
    def runs_at_intervals(self) -> bool:
        return True

    @property
    def time_limit(self) -> float:
        return self.timeout or min(self.interval, _DEFAULT_TIMEOUT)

    @property
    def time_to_live(self) -> float:
        return self.ttl or 3 * self.cadence

    @property
    def cadence(self) -> float:
        """The longest time from the start of one run to the start of the next."""
        return max(self.interval, self.timeout or 0) + (self.jitter or 0)

    @field_validator("name")
    @classmethod
    def _check_name_length(cls, name: str | None) -> str | None:
        if name and len(name) > _MAX_SOURCE_LENGTH:
            raise ValueError(f"a collector's name has at most {_MAX_SOURCE_LENGTH} characters")
        return name

    @model_validator(mode="after")
    def _check_ttl_and_interval(self) -> Self:
        if self.time_to_live <= self.interval + (self.jitter or 0):
            raise ValueError("ttl must be longer than interval plus jitter, or it runs out between runs")
        never_stale = isinstance(self, Receiver) or self.time_to_live == inf
        if self.forget_after and not self.ttl and never_stale:
            raise ValueError("only what has gone stale is forgotten, so forget_after needs a ttl here")
        return self


def _to_name(text: str, length: int) -> str:
    """Make text a valid name of at most `length`. A hash keeps texts that differ apart."""
    name = "".join(character if character.isprintable() else " " for character in text).strip()
    if name == text and len(name) <= length:
        return name
    digest = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:12]
    return f"{name[: length - len(digest) - 1]}~{digest}"


class Receiver(Collector):
    """A collector that is sent its input, at `POST /api/v1/collectors/{name}/webhook`."""

    @abstractmethod
    def receive(self, body: bytes, context: Context) -> Iterable[Observation]:
        """Read one request, or raise `InputError`. These observations get no ttl unless one is set."""

    @property
    def runs_at_intervals(self) -> bool:
        """Whether `collect` is run too. It shares its state with `receive`."""
        return False

    async def collect(self, context: Context) -> Iterable[Observation | Schedule]:
        return ()
