"""Which Compose service needs which."""

import re
from collections.abc import Iterator, Mapping

from faultwatch.drafting.addresses import hosts_in
from faultwatch.drafting.compose.schema import ComposeService
from faultwatch.drafting.compose.settings import Project
from faultwatch.drafting.graph import Link
from faultwatch.drafting.heuristics import image_name

# Proxies that ask Docker for their backends, and the label or variable with which a backend asks for one.
_PROXIES = {
    "traefik": re.compile(r"traefik\.(enable=true|(http|tcp|frontend)\..*)", re.IGNORECASE),
    "nginx-proxy": re.compile(r"VIRTUAL_HOST=.+"),
    "caddy-docker-proxy": re.compile(r"caddy(_\d+)?\.reverse_proxy=.*"),
}


def find_links(project: Project, running: Mapping[str, ComposeService]) -> dict[str, list[Link]]:
    return {name: list(_links(project, name, running)) for name in running}


def _links(project: Project, name: str, running: Mapping[str, ComposeService]) -> Iterator[Link]:
    service = running[name]
    optional = {other for other, dependency in service.depends_on.items() if not dependency.required}
    stated = [*service.depends_on, *(link.partition(":")[0] for link in service.links)]
    stated += re.findall(r"^service:(.+)", service.network_mode)
    yield from (Link(other) for other in stated if other in running and other not in optional)
    by_host_name = {
        alias.lower(): other
        for other, each in running.items()
        for alias in (each.container_name, each.hostname, *_aliases(each), f"tasks.{other}", other)
        if alias and other not in optional
    }
    for key, value in project.settings(name):
        for host in hosts_in(key, value):
            if host in by_host_name:
                yield Link(by_host_name[host], f"{key} names it")
    for job in _jobs_before(service, project.file.services, running):
        for other, dependency in project.file.services[job].depends_on.items():
            if other in running and dependency.required and other not in optional:
                yield Link(other, f"{job}, which runs before it, does")
    for proxy, request in _PROXIES.items():
        if image_name(service.image) == proxy:
            for other in (other for other, each in running.items() if _asks(each, request)):
                yield Link(other, "that asks this proxy for a route")


def _aliases(service: ComposeService) -> list[str]:
    return [alias for network in service.networks.values() for alias in network.aliases]


def _jobs_before(
    service: ComposeService, services: Mapping[str, ComposeService], running: Mapping[str, ComposeService]
) -> list[str]:
    """The one-off jobs that it waits for, such as a migration, and those that they wait for."""
    jobs: list[str] = []
    pending = [service]
    while pending:
        for name, dependency in pending.pop().depends_on.items():
            if dependency.required and name in services and name not in running and name not in jobs:
                jobs.append(name)
                pending.append(services[name])
    return jobs


def _asks(service: ComposeService, request: re.Pattern[str]) -> bool:
    marks = service.environment | service.labels | service.deploy.labels
    is_enabled = marks.get("traefik.enable") != "false"
    return is_enabled and any(request.fullmatch(f"{key}={value}") for key, value in marks.items())
