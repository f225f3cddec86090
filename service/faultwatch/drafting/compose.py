"""A draft from a Compose file: its services, what they depend on, and probes of their published ports."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from faultwatch.drafting.draft import Draft, Entry, NameAllocator, require_trees, slug
from faultwatch.drafting.heuristics import Link, add_needs, guess_min_up, hosts_in
from faultwatch.drafting.third_party import ThirdPartyModel
from faultwatch_models.errors import Problem, unknown
from faultwatch_models.formats.authoring.model_file import MAX_INSTANCES
from faultwatch_models.formats.document import Document
from faultwatch_models.values import Name

_RESOLVE_HINT = "let Compose resolve it: docker compose config | faultwatch init --compose -"
_VARIABLE = re.compile(r"\$(?:\$|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?:(:?)([-+?])((?:[^{}]|\{[^{}]*\})*))?\})")
_RANGE = re.compile(r"(\d{1,5})(?:-(\d{1,5}))?", re.ASCII)
_HEALTH_URL = re.compile(r"http://(?:localhost|127\.0\.0\.1|0\.0\.0\.0)(?::(\d{1,5}))?(/[\w./-]*)?", re.ASCII)


def _list_as_keys(value: Any) -> Any:
    is_names = isinstance(value, list) and all(isinstance(item, str) for item in value)
    return dict.fromkeys(value) if is_names else value


def _parse_environment(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    return {name: text for name, _, text in (str(item).partition("=") for item in value)}


def _parse_port(value: Any) -> Any:
    """Read `[[IP:]PUBLISHED:]TARGET[/PROTOCOL]`."""
    if not isinstance(value, str):
        return value
    ports, _, protocol = value.partition("/")
    rest, _, target = ports.rpartition(":")
    host, _, published = rest.rpartition(":")
    return {"target": target, "published": published, "host_ip": host, "protocol": protocol or "tcp"}


_Command = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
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


class Healthcheck(ThirdPartyModel):
    test: _Command = Field([])


class Network(ThirdPartyModel):
    aliases: list[str] = Field([])


class ComposeService(ThirdPartyModel):
    image: str = ""
    container_name: str = ""
    hostname: str = ""
    command: _Command = Field([])
    environment: Annotated[dict[str, str | None], BeforeValidator(_parse_environment)] = Field({})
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
    services: dict[Name, ComposeService]


class _PublishedPort(NamedTuple):
    address: str
    target: int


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


def from_compose(document: Document, folder_name: str, variables: Mapping[str, str]) -> Draft:
    document = replace(document, data=interpolate(document.data, variables))
    file = document.parse(ComposeFile)
    _check(document, file)
    project = slug(variables.get("COMPOSE_PROJECT_NAME") or file.name or folder_name).lower()
    draft = Draft(project, str(document.file))
    running = _long_running(file, variables, draft)
    names = NameAllocator(running)
    host = names.allocate(f"{project}-host", "machine")
    draft.hosts[host] = Entry({}, ["every container runs on one machine"])
    unobserved = [host]
    for name, service in running.items():
        containers = [f"{project}-{name}-{number}" for number in range(1, service.replicas + 1)]
        containers = [names.allocate(container, "container") for container in containers]
        draft.services[name] = Entry({"instances": containers, "runs_on": host})
        guess_min_up(draft.services[name], service.replicas, service.image)
        probes = _probes(service, containers)
        draft.collectors += probes
        unobserved += containers[len(probes) :]
    needed = add_needs(draft, {name: list(_links(each, running)) for name, each in running.items()})
    for name in running:
        if name not in needed:
            draft.add_tree(name, "no other service needs this one, so users do")
    draft.notes.append(f"nothing observes these, since they publish no TCP port: {', '.join(unobserved)}")
    return require_trees(draft, "no service in it keeps running")


def _check(document: Document, file: ComposeFile) -> None:
    problems = [Problem(f"is not followed here; {_RESOLVE_HINT}", ("include",))] if file.include else []
    for name, service in file.services.items():
        if service.extends:
            problems.append(Problem(f"is not followed here; {_RESOLVE_HINT}", ("services", name, "extends")))
        for other, dependency in service.depends_on.items():
            if other not in file.services and dependency.required and not file.include:
                problems.append(
                    Problem(unknown("service", other, file.services), ("services", name, "depends_on"))
                )
    if problems:
        raise document.error(problems)


def _long_running(file: ComposeFile, variables: Mapping[str, str], draft: Draft) -> dict[str, ComposeService]:
    profiles = set(variables.get("COMPOSE_PROFILES", "").split(","))
    one_off = {
        name
        for service in file.services.values()
        for name, dependency in service.depends_on.items()
        if dependency.condition == "service_completed_successfully"
    }
    running = {}
    for name, service in file.services.items():
        if name in one_off:
            draft.notes.append(f"{name} is left out: it runs once and ends")
        elif service.profiles and not profiles & {"*", *service.profiles}:
            draft.notes.append(f"{name} is left out: COMPOSE_PROFILES names none of its profiles")
        elif not service.replicas:
            draft.notes.append(f"{name} is left out: it has no replicas")
        else:
            running[name] = service
    return running


def _links(service: ComposeService, running: Mapping[str, ComposeService]) -> Iterator[Link]:
    optional = {name for name, dependency in service.depends_on.items() if not dependency.required}
    stated = [*service.depends_on, *(link.partition(":")[0] for link in service.links)]
    stated += re.findall(r"^service:(.+)", service.network_mode)
    yield from (Link(name) for name in stated if name in running and name not in optional)
    by_host_name = {
        alias.lower(): name
        for name, other in running.items()
        for alias in (other.container_name, other.hostname, *_aliases(other), name)
        if alias and name not in optional
    }
    settings = [(key, value or "") for key, value in service.environment.items()]
    for key, value in [*settings, ("its command", " ".join(service.command))]:
        for host in hosts_in(key, value):
            if host in by_host_name:
                yield Link(by_host_name[host], f"{key} names it")


def _aliases(service: ComposeService) -> list[str]:
    return [alias for network in service.networks.values() for alias in network.aliases]


def _port_range(text: str) -> range:
    found = _RANGE.fullmatch(text.strip())
    return range(max(int(found[1]), 1), min(int(found[2] or found[1]), 65535) + 1) if found else range(0)


def _published_ports(port: Port, replicas: int) -> list[_PublishedPort]:
    """One for each replica that can be told from the others."""
    published, targets = _port_range(port.published), _port_range(port.target)
    if port.protocol.lower() != "tcp" or not targets:
        return []
    host = port.host_ip.strip("[]")
    host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    # From a range that is longer than it needs, Docker may take any port.
    usable = published[:1] if len(targets) > 1 else published if len(published) <= replicas else ()
    return [
        _PublishedPort(f"[{host}]:{number}" if ":" in host else f"{host}:{number}", targets[0])
        for number in usable
    ]


def _probes(service: ComposeService, containers: list[str]) -> list[Entry]:
    options = [endpoints for port in service.ports if (endpoints := _published_ports(port, len(containers)))]
    health = _HEALTH_URL.search(" ".join(service.healthcheck.test))
    checked = [endpoints for endpoints in options if health and endpoints[0].target == int(health[1] or 80)]
    probes = []
    for container, endpoint in zip(containers, next(iter(checked or options), []), strict=False):
        if checked and health:
            url = f"http://{endpoint.address}{health[2] or '/'}"
            value: dict[str, object] = {"type": "http", "component": container, "url": url}
            guess = "its health check also answers on the published port"
        else:
            value = {"type": "tcp", "component": container, "address": endpoint.address}
            guess = "an open port means that it works"
        probes.append(Entry(value, [f"faultwatch runs on the containers' machine, and {guess}"]))
    return probes
