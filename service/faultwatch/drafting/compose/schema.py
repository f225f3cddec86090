"""The few fields of a Compose file that a draft needs, and its variables."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from faultwatch.drafting.third_party import ThirdPartyModel
from faultwatch_models.formats.authoring.model_file import MAX_INSTANCES
from faultwatch_models.values import Name

_VARIABLE = re.compile(r"\$(?:\$|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?:(:?)([-+?])((?:[^{}]|\{[^{}]*\})*))?\})")


def _list_as_keys(value: Any) -> Any:
    is_names = isinstance(value, list) and all(isinstance(item, str) for item in value)
    return dict.fromkeys(value) if is_names else value


def _parse_environment(value: Any) -> Any:
    """A name with no value is None. Unlike an empty one, it is passed on from Compose's own variables."""
    if not isinstance(value, list | str):
        return value
    items = (str(item).partition("=") for item in _as_list(value))
    return {name.strip(): text if equals else None for name, equals, text in items}


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _short_form(key: str) -> BeforeValidator:
    return BeforeValidator(lambda value: {key: value} if isinstance(value, str) else value)


def _parse_mount(value: Any) -> Any:
    """Read `SOURCE:TARGET[:MODE]`."""
    if not isinstance(value, str):
        return value
    return dict(zip(("source", "target"), value.split(":"), strict=False))


def _parse_port(value: Any) -> Any:
    """Read `[[IP:]PUBLISHED:]TARGET[/PROTOCOL]`."""
    if not isinstance(value, str):
        return value
    ports, _, protocol = value.partition("/")
    rest, _, target = ports.rpartition(":")
    host, _, published = rest.rpartition(":")
    return {"target": target, "published": published, "host_ip": host, "protocol": protocol or "tcp"}


_Command = Annotated[list[str], BeforeValidator(_as_list)]
_Variables = Annotated[dict[str, str | None], BeforeValidator(_parse_environment)]
_Count = Annotated[int | None, Field(ge=0, le=MAX_INSTANCES), BeforeValidator(lambda value: value or None)]


class Dependency(ThirdPartyModel):
    condition: str = "service_started"
    required: bool = True


class Port(ThirdPartyModel):
    target: str = ""
    published: str = ""
    host_ip: str = ""
    protocol: str = "tcp"


class Deploy(ThirdPartyModel):
    replicas: _Count = None
    labels: _Variables = Field({})


class EnvFile(ThirdPartyModel):
    path: str
    required: bool = True


class Mount(ThirdPartyModel):
    source: str = ""
    target: str = ""


class Config(ThirdPartyModel):
    file: str = ""
    content: str = ""


class Healthcheck(ThirdPartyModel):
    test: _Command = Field([])


class Network(ThirdPartyModel):
    aliases: list[str] = Field([])


class ComposeService(ThirdPartyModel):
    image: str = ""
    container_name: str = ""
    hostname: str = ""
    command: _Command = Field([])
    entrypoint: _Command = Field([])
    environment: _Variables = Field({})
    env_file: Annotated[list[Annotated[EnvFile, _short_form("path")]], BeforeValidator(_as_list)] = Field([])
    labels: _Variables = Field({})
    volumes: list[Annotated[Mount, BeforeValidator(_parse_mount)]] = Field([])
    configs: list[Annotated[Mount, _short_form("source")]] = Field([])
    depends_on: Annotated[dict[str, Dependency], BeforeValidator(_list_as_keys)] = Field({})
    links: list[str] = Field([])
    network_mode: str = ""
    networks: Annotated[dict[str, Network], BeforeValidator(_list_as_keys)] = Field({})
    ports: list[Annotated[Port, BeforeValidator(_parse_port)]] = Field([])
    healthcheck: Healthcheck = Field(default_factory=Healthcheck)
    deploy: Deploy = Field(default_factory=Deploy)
    scale: _Count = None
    profiles: list[str] = Field([])
    extends: Any = None

    @property
    def replicas(self) -> int:
        return next(count for count in (self.deploy.replicas, self.scale, 1) if count is not None)


class ComposeFile(ThirdPartyModel):
    name: str = ""
    include: Any = None
    configs: dict[str, Config] = Field({})
    services: dict[Name, ComposeService]


def interpolate(value: Any, variables: Mapping[str, str]) -> Any:
    """Replace `$NAME`, `${NAME:-default}` and the other forms, as Compose does."""
    if isinstance(value, dict):
        return {key: interpolate(each, variables) for key, each in value.items()}
    if isinstance(value, list):
        return [interpolate(each, variables) for each in value]

    def replacement(found: re.Match[str]) -> str:
        bare, braced, colon, operator, word = found.groups()
        if not (name := bare or braced):
            return "$"
        is_set = bool(variables.get(name)) if colon else name in variables
        if operator == ("+" if is_set else "-"):
            return str(interpolate(word, variables))
        return "" if operator == "+" else variables.get(name, "")

    return _VARIABLE.sub(replacement, value) if isinstance(value, str) else value
