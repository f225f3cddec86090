"""A draft from a Compose file: its services, what they depend on, and probes of their published ports."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from faultwatch.drafting.compose.links import find_links
from faultwatch.drafting.compose.schema import ComposeFile, ComposeService, Port, interpolate
from faultwatch.drafting.compose.settings import Project
from faultwatch.drafting.draft import Draft, Entry, NameAllocator, require_trees, slug
from faultwatch.drafting.graph import connect
from faultwatch.drafting.heuristics import guess_redundancy
from faultwatch_models.errors import Problem, unknown
from faultwatch_models.formats.document import Document

_RESOLVE_HINT = "let Compose resolve it: docker compose config | faultwatch init --compose -"
_RANGE = re.compile(r"(\d{1,5})(?:-(\d{1,5}))?", re.ASCII)
_HEALTH_URL = re.compile(r"http://(?:localhost|127\.0\.0\.1|0\.0\.0\.0)(?::(\d{1,5}))?(/[\w./-]*)?", re.ASCII)


class _PublishedPort(NamedTuple):
    address: str
    target: int


def from_compose(document: Document, folder: Path, variables: Mapping[str, str]) -> Draft:
    document = replace(document, data=interpolate(document.data, variables))
    file = document.parse(ComposeFile)
    _check(document, file)
    project = slug(variables.get("COMPOSE_PROJECT_NAME") or file.name or folder.name).lower()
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
        guess_redundancy(draft.services[name], service.replicas, service.image)
        probes = _probes(service, containers)
        draft.collectors += probes
        unobserved += containers[len(probes) :]
    links = find_links(Project(file, folder, variables, draft.notes), running)
    connect(draft, links, {name: service.image for name, service in running.items()}, {}, names)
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
