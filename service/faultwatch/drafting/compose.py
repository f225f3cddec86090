"""A draft from a Compose file: its services, what they depend on, and probes of their published ports."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from faultwatch.drafting.draft import Draft, Entry, Names, require_services, slug
from faultwatch.drafting.foreign import Foreign
from faultwatch.drafting.heuristics import Link, add_needs, enough_instances, hosts_in
from faultwatch_models.errors import Problem, unknown
from faultwatch_models.formats.authoring.model_file import MAX_INSTANCES
from faultwatch_models.formats.document import Document
from faultwatch_models.values import Name

_RESOLVE = "let Compose resolve it: docker compose config | faultwatch init --compose -"
_VARIABLE = re.compile(r"\$(?:\$|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?:(:?)([-+?])((?:[^{}]|\{[^{}]*\})*))?\})")
_RANGE = re.compile(r"(\d{1,5})(?:-(\d{1,5}))?", re.ASCII)
_HEALTH_URL = re.compile(r"http://(?:localhost|127\.0\.0\.1|0\.0\.0\.0)(?::(\d{1,5}))?(/[\w./-]*)?", re.ASCII)


def _keyed(value: Any) -> Any:
    return (
        dict.fromkeys(value) if isinstance(value, list) and all(isinstance(v, str) for v in value) else value
    )


def _assignments(value: Any) -> Any:
    return dict(str(item).partition("=")[::2] for item in value) if isinstance(value, list) else value


def _port(value: Any) -> Any:
    """Read `[[IP:]PUBLISHED:]TARGET[/PROTOCOL]`."""
    if not isinstance(value, str):
        return value
    ports, _, protocol = value.partition("/")
    rest, _, target = ports.rpartition(":")
    host, _, published = rest.rpartition(":")
    return {"target": target, "published": published, "host_ip": host, "protocol": protocol or "tcp"}


_Words = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
_Count = Annotated[int | None, Field(ge=0, le=MAX_INSTANCES), BeforeValidator(lambda value: value or None)]


class Dependency(Foreign):
    condition: str = "service_started"
    required: bool = True


class Port(Foreign):
    target: str = ""
    published: str = ""
    host_ip: str = ""
    protocol: str = "tcp"


class Deploy(Foreign):
    replicas: _Count = None


class Healthcheck(Foreign):
    test: _Words = Field([])


class Network(Foreign):
    aliases: list[str] = Field([])


class ComposeService(Foreign):
    image: str = ""
    container_name: str = ""
    hostname: str = ""
    command: _Words = Field([])
    environment: Annotated[dict[str, str | None], BeforeValidator(_assignments)] = Field({})
    depends_on: Annotated[dict[str, Dependency], BeforeValidator(_keyed)] = Field({})
    links: list[str] = Field([])
    network_mode: str = ""
    networks: Annotated[dict[str, Network], BeforeValidator(_keyed)] = Field({})
    ports: list[Annotated[Port, BeforeValidator(_port)]] = Field([])
    healthcheck: Healthcheck = Field(default_factory=Healthcheck)
    deploy: Deploy = Field(default_factory=Deploy)
    scale: _Count = None
    profiles: list[str] = Field([])
    extends: Any = None

    @property
    def replicas(self) -> int:
        return next(count for count in (self.deploy.replicas, self.scale, 1) if count is not None)


class ComposeFile(Foreign):
    name: str = ""
    include: Any = None
    services: dict[Name, ComposeService]


class _Door(NamedTuple):
    """A published port."""

    address: str
    target: int


def interpolate(value: Any, variables: Mapping[str, str]) -> Any:
    """Replace `$NAME`, `${NAME:-default}` and their kin, as Compose does."""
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
    running = _running(file, variables, draft)
    names = Names(running)
    host = names.claim(f"{project}-host", "machine")
    draft.hosts[host] = Entry({}, ["every container runs on one machine"])
    unobserved = [host]
    for name, service in running.items():
        containers = [f"{project}-{name}-{number}" for number in range(1, service.replicas + 1)]
        containers = [names.claim(container, "container") for container in containers]
        draft.services[name] = Entry({"instances": containers, "runs_on": host})
        enough_instances(draft.services[name], service.replicas, service.image)
        probes = _probes(service, containers)
        draft.collectors += probes
        unobserved += containers[len(probes) :]
    needed = add_needs(draft, {name: list(_links(each, running)) for name, each in running.items()})
    for name in running:
        if name not in needed:
            draft.watch(name, "no other service needs this one, so users do")
    draft.notes.append(f"nothing observes these, since they publish no TCP port: {', '.join(unobserved)}")
    return require_services(draft, "no service in it keeps running")


def _check(document: Document, file: ComposeFile) -> None:
    problems = [Problem(f"is not followed here; {_RESOLVE}", ("include",))] if file.include else []
    for name, service in file.services.items():
        if service.extends:
            problems.append(Problem(f"is not followed here; {_RESOLVE}", ("services", name, "extends")))
        for other, dependency in service.depends_on.items():
            if other not in file.services and dependency.required and not file.include:
                problems.append(
                    Problem(unknown("service", other, file.services), ("services", name, "depends_on"))
                )
    if problems:
        raise document.error(problems)


def _running(file: ComposeFile, variables: Mapping[str, str], draft: Draft) -> dict[str, ComposeService]:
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
    answers_to = {
        alias.lower(): name
        for name, other in running.items()
        for alias in (other.container_name, other.hostname, *_aliases(other), name)
        if alias and name not in optional
    }
    settings = [(key, value or "") for key, value in service.environment.items()]
    for key, value in [*settings, ("its command", " ".join(service.command))]:
        for host in hosts_in(key, value):
            if host in answers_to:
                yield Link(answers_to[host], f"{key} names it")


def _aliases(service: ComposeService) -> list[str]:
    return [alias for network in service.networks.values() for alias in network.aliases]


def _numbers(text: str) -> range:
    found = _RANGE.fullmatch(text.strip())
    return range(max(int(found[1]), 1), min(int(found[2] or found[1]), 65535) + 1) if found else range(0)


def _doors(port: Port, replicas: int) -> list[_Door]:
    """One for each replica that can be told from the others."""
    published, targets = _numbers(port.published), _numbers(port.target)
    if port.protocol.lower() != "tcp" or not targets:
        return []
    host = port.host_ip.strip("[]")
    host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    # From a range that is longer than it needs, Docker may take any port.
    usable = published[:1] if len(targets) > 1 else published if len(published) <= replicas else ()
    return [
        _Door(f"[{host}]:{number}" if ":" in host else f"{host}:{number}", targets[0]) for number in usable
    ]


def _probes(service: ComposeService, containers: list[str]) -> list[Entry]:
    options = [doors for port in service.ports if (doors := _doors(port, len(containers)))]
    health = _HEALTH_URL.search(" ".join(service.healthcheck.test))
    checked = [doors for doors in options if health and doors[0].target == int(health[1] or 80)]
    probes = []
    for container, door in zip(containers, next(iter(checked or options), []), strict=False):
        if checked and health:
            value = {
                "type": "http",
                "component": container,
                "url": f"http://{door.address}{health[2] or '/'}",
            }
            guess = "its health check also answers on the published port"
        else:
            value = {"type": "tcp", "component": container, "address": door.address}
            guess = "an open port means that it works"
        probes.append(Entry(value, [f"faultwatch runs on the containers' machine, and {guess}"]))
    return probes
