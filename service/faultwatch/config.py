"""The service's settings. A flag beats the environment, which beats the config file."""

import ipaddress
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self
from zlib import crc32

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict

from faultwatch_collectors import Collector, Source
from faultwatch_collectors.addresses import HttpUrl, split_address
from faultwatch_collectors.registry import parse_collector, parse_source
from faultwatch_models import InputError, Problem
from faultwatch_models.causes.episodes import Margins
from faultwatch_models.forecast.budget import BudgetPolicy
from faultwatch_models.formats.document import Document
from faultwatch_models.formats.text import decode, read_bytes
from faultwatch_models.formats.yaml import parse_yaml
from faultwatch_models.learning.settings import Learning
from faultwatch_models.schema.model import ModelName
from faultwatch_models.values import DAY, Name, PositiveDuration, Record

ROLES = ("read", "ingest", "admin")
DEFAULT_SOURCE = "prod"
"""The name of the source that `--prometheus` gives."""

_SECRETS = (*(f"{role}_token" for role in ROLES), "redis_password", "sentinel_password")
_PATHS = ("models", "data_dir", *(f"{secret}_file" for secret in _SECRETS))
_MIN_TOKEN_LENGTH = 16

Count = Annotated[int, Field(ge=1)]


class Shard(NamedTuple):
    number: int = 0
    total: int = 1

    def owns(self, name: str) -> bool:
        return self.total == 1 or crc32(name.encode()) % self.total == self.number


def _shard(value: object) -> Shard:
    # The part before the number lets a StatefulSet pass its pod's name.
    match = re.fullmatch(r"(?:.*-)?(\d{1,4}) */ *(\d{1,4})", str(value).strip())
    if not match or int(match[1]) >= int(match[2]):
        raise ValueError(f"{value!r} is not a shard; the three shards of three are 0/3, 1/3 and 2/3")
    return Shard(int(match[1]), int(match[2]))


def _listen(address: str) -> str:
    split_address(address)
    return address.strip()


def _comma_separated(value: object) -> object:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Limits(Record):
    """Set well above real use, to turn a mistake into a clear refusal."""

    body_bytes: Count = 16 * 2**20
    batch: Count = 50_000
    models: Count = 20_000
    components: Count = 500_000
    sources: Count = 10_000
    """For each component, of those that report its health now."""
    horizon: PositiveDuration = 90 * DAY


class Retention(Record):
    reorder_window: PositiveDuration = 600.0
    observations: PositiveDuration = 730 * DAY
    history: PositiveDuration = 90 * DAY
    history_steps: Count = 2000


class _Variables(BaseSettings):
    """The settings that can also be given as FAULTWATCH_<NAME>."""

    model_config = SettingsConfigDict(
        env_prefix="FAULTWATCH_", env_ignore_empty=True, enable_decoding=False, frozen=True, extra="forbid"
    )

    models: Path | None = None
    prometheus: HttpUrl | None = None
    listen: Annotated[str, AfterValidator(_listen)] = "127.0.0.1:9470"
    external_url: HttpUrl | None = None
    data_dir: Path = Path("faultwatch-data")
    redis_url: SecretStr | None = None
    redis_password: SecretStr | None = None
    redis_password_file: Path | None = None
    sentinel_password: SecretStr | None = None
    sentinel_password_file: Path | None = None
    redis_min_replicas: Annotated[int, Field(ge=0)] = 0
    shard: Annotated[Shard, BeforeValidator(_shard)] = Field(Shard(), validate_default=False)
    site: Name = "default"
    lease: Annotated[PositiveDuration, Field(ge=0.5)] = 10.0
    read_token: SecretStr | None = None
    read_token_file: Path | None = None
    ingest_token: SecretStr | None = None
    ingest_token_file: Path | None = None
    admin_token: SecretStr | None = None
    admin_token_file: Path | None = None
    anonymous: Literal["loopback", "read", "all"] = "loopback"
    allowed_hosts: Annotated[tuple[str, ...], BeforeValidator(_comma_separated)] = ()
    top_events: Annotated[int, Field(ge=0)] = 10
    export_rates: bool = True
    lean_metrics: bool = False
    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @classmethod
    def settings_customise_sources(cls, settings_cls: Any, init_settings: Any, *_: Any, **__: Any) -> Any:
        # `load_config` merges the sources itself, so that an error can say which one was at fault.
        return (init_settings,)


class Settings(_Variables):
    limits: Limits = Limits()
    retention: Retention = Retention()
    learning: Learning = Learning()
    causes: Margins = Margins()
    budget: BudgetPolicy = BudgetPolicy()
    collectors: tuple[Any, ...] = ()
    discovery: tuple[Any, ...] = ()

    @field_validator("collectors", "discovery", mode="before")
    @classmethod
    def _may_be_left_empty(cls, value: object) -> object:
        return () if value is None else value

    @model_validator(mode="after")
    def _each_secret_once(self) -> Self:
        for name in _SECRETS:
            if getattr(self, name) and getattr(self, f"{name}_file"):
                raise ValueError(f"give {name} or {name}_file, not both")
        return self

    def secret(self, name: str) -> str | None:
        if path := getattr(self, f"{name}_file"):
            if text := decode(read_bytes(path), str(path)).strip():
                return text
            raise InputError(
                Problem(f"is empty, but should hold the {name.replace('_', ' ')}", file=str(path))
            )
        value: SecretStr | None = getattr(self, name)
        return value.get_secret_value().strip() if value else None

    def tokens(self) -> dict[str, list[str]]:
        """The roles that have tokens. One may have several, so that a token can be replaced with no gap."""
        found = {role: text.split() for role in ROLES if (text := self.secret(f"{role}_token"))}
        for role, tokens in found.items():
            if any(len(token) < _MIN_TOKEN_LENGTH or not token.isascii() for token in tokens):
                raise InputError(
                    f"the {role} token needs at least {_MIN_TOKEN_LENGTH} ASCII characters and no spaces; "
                    "make one with: openssl rand -hex 24"
                )
        if not found and self.anonymous != "all" and not is_loopback(split_address(self.listen)[0]):
            raise InputError(
                f"listening on {self.listen} with no token would let the whole network change models; "
                "set FAULTWATCH_ADMIN_TOKEN, or pass --anonymous all"
            )
        return found


class Config(NamedTuple):
    settings: Settings
    collectors: tuple[Collector, ...] = ()
    folder: Path = Path()
    """Where relative paths start."""
    file: Path | None = None
    """None if no config was given, which is not the same as one that lists no collectors."""
    sources: tuple[Source, ...] = ()


def load_config(file: Path | None, flags: Mapping[str, object] = {}, *, collectors: bool = True) -> Config:
    document = parse_yaml(read_bytes(file), str(file)) if file else Document({})
    written = {} if document.data is None else document.data
    if not isinstance(written, dict):
        raise document.error([Problem("expected a mapping of keys to values, such as models: ./models")])
    if written.keys() & {"events", "gates"}:
        message = "this is a model, not a config; put it in the folder that --models names"
        raise document.error([Problem(message)])
    folder = file.absolute().parent if file else Path.cwd()
    paths = {
        key: folder / Path(written[key]).expanduser() for key in _PATHS if isinstance(written.get(key), str)
    }
    variables = EnvSettingsSource(_Variables)()
    given = {key: value for key, value in flags.items() if value is not None}
    try:
        settings = replace(document, data=written | paths | variables | given).parse(Settings)
    except InputError as error:
        sources = {key: f"FAULTWATCH_{key.upper()}" for key in variables}
        sources |= {key: f"--{key.replace('_', '-')}" for key in given}
        raise InputError(*(_name_source(problem, sources) for problem in error.problems)) from None
    if not collectors:
        return Config(settings, (), folder, file)
    listed = _collectors(document, settings)
    return Config(settings, listed, folder, file, _sources(document, settings, listed))


def _name_source(problem: Problem, sources: Mapping[str, str]) -> Problem:
    source = sources.get(str(problem.path[0])) if problem.path else None
    return Problem(problem.message, file=source) if source else problem


def _collectors(document: Document, settings: Settings) -> tuple[Collector, ...]:
    collectors: list[Collector] = []
    problems: list[Problem] = []
    first_at: dict[str, int] = {}
    for index, entry in enumerate(settings.collectors):
        at = ("collectors", index)
        try:
            collector = parse_collector(document, at, entry.get("type") if isinstance(entry, dict) else None)
        except InputError as error:
            problems += error.problems
            continue
        if (first := first_at.setdefault(identity(collector), index)) != index:
            message = (
                f"this has the name {collector.source!r}, as collectors[{first}] does; give one another name"
            )
            problems.append(document.locate(Problem(message, at)))
        collectors.append(collector)
    if problems:
        raise InputError(*problems)
    return tuple(collectors)


def _sources(document: Document, settings: Settings, collectors: Iterable[Collector]) -> tuple[Source, ...]:
    entries = [(document, ("discovery", index), entry) for index, entry in enumerate(settings.discovery)]
    if settings.prometheus:
        entry = {"type": "prometheus", "name": DEFAULT_SOURCE, "url": str(settings.prometheus)}
        entries.insert(0, (Document({"discovery": [entry]}), ("discovery", 0), entry))
    sources, problems = list[Source](), list[Problem]()
    taken = dict.fromkeys((each.source for each in collectors), "a collector")
    for written, at, entry in entries:
        try:
            source = parse_source(written, at, entry.get("type") if isinstance(entry, dict) else None)
            TypeAdapter(ModelName).validate_python(source.name)
        except InputError as error:
            problems += error.problems
            continue
        except ValidationError as error:
            message = f"a source names its model, and this name will not do: {error.errors()[0]['msg']}"
            problems.append(written.locate(Problem(message, (*at, "name"))))
            continue
        if source.name in taken:
            message = (
                f"this has the name {source.name!r}, as {taken[source.name]} does; give one another name"
            )
            problems.append(written.locate(Problem(message, at)))
        taken[source.name] = f"discovery[{at[1]}]" if written is document else "the source of --prometheus"
        sources.append(source)
    if problems:
        raise InputError(*problems)
    return tuple(sources)


def identity(collector: Collector) -> str:
    """Two probes may share a name if they speak of different components. Names hold no line break."""
    components = collector.components or ()
    return "\n".join([collector.source, *components]) if len(components) == 1 else collector.source
