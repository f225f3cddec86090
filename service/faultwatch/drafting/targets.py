"""The Prometheus that `init` is given: its credentials, and what discovery's readers find in it."""

import asyncio
import json
import re
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from faultwatch_collectors import Context
from faultwatch_collectors.addresses import parse_http_url, without_secrets
from faultwatch_collectors.collector import CannotTell
from faultwatch_collectors.discovery.conventions import PROBE_METRIC
from faultwatch_collectors.discovery.memory import Memory
from faultwatch_collectors.discovery.queries import Row, ask
from faultwatch_collectors.discovery.targets import ORIGIN, Target, TimeLimits, current_targets, expressions
from faultwatch_collectors.monitoring.prometheus import PrometheusQuery
from faultwatch_collectors.monitoring.prometheus_api import TENANT_HEADER, lacks_tenant, send_query
from faultwatch_collectors.network.web import Reply
from faultwatch_collectors.registry import parse_source
from faultwatch_models import InputError
from faultwatch_models.formats.document import Document
from faultwatch_models.inventory import Inventory
from faultwatch_models.status.condition import Status
from faultwatch_models.values import parse_duration

PASSWORD_VARIABLE = "PROMETHEUS_PASSWORD"
DEFAULT_INTERVAL = 15.0

# These name a tenant. Any other header may hold a secret.
_PUBLIC_HEADERS = (TENANT_HEADER.lower(), "thanos-tenant", "accountid", "projectid")
# As far back as Prometheus looks for a sample, so that a job with a long interval is heard too.
_MAX_AGE = 300.0


class ActiveTarget(NamedTuple):
    """An entry of the targets API, which has what no series tells."""

    target: Target
    is_at_probe_path: bool
    interval: float


@dataclass(frozen=True)
class PrometheusServer:
    """The address of a Prometheus, and the credentials for it."""

    url: str
    token_file: Path | None = None
    ca_file: Path | None = None
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        try:
            parse_http_url(self.url)
        except ValueError:
            raise InputError("--prometheus must be a URL, such as http://127.0.0.1:9090") from None
        if self.token_file and self._user:
            raise InputError("give --token-file or USER:PASSWORD@ in the URL, not both")

    @property
    def _user(self) -> str:
        return unquote(urlsplit(self.url.strip()).username or "")

    @property
    def public_url(self) -> str:
        return without_secrets(self.url.strip()).rstrip("/")

    def settings(self) -> dict[str, object]:
        """The settings of a collector for this server, without any secret."""
        settings = {"type": "prometheus", "url": self.public_url} | self._files()
        if self._user:
            settings["basic_auth"] = {"username": self._user, "password": {"env": PASSWORD_VARIABLE}}
        if self.headers:
            hidden = {name: {"env": variable} for name, variable in self._header_variables().items()}
            settings["headers"] = {**self.headers, **hidden}
        return settings

    def notes(self) -> list[str]:
        notes = [f"the config holds no password; set {PASSWORD_VARIABLE} for `serve`"] if self._user else []
        if urlsplit(self.url.strip()).query:
            notes.append("the URL's query may hold a secret, and is not in the config")
        for name, variable in self._header_variables().items():
            notes.append(f"the header {name} may hold a secret; set {variable} to its value for `serve`")
        return notes

    def _header_variables(self) -> dict[str, str]:
        """The variable that the config reads each secret header from."""
        secret = (name for name in self.headers if name.lower() not in _PUBLIC_HEADERS)
        return {name: f"PROMETHEUS_HEADER_{name.upper().replace('-', '_')}" for name in secret}

    def _files(self) -> dict[str, object]:
        files: dict[str, object] = {}
        if self.token_file:
            files["bearer_token"] = {"file": str(self.token_file.absolute())}
        if self.ca_file:
            files["tls"] = {"ca_file": str(self.ca_file.absolute())}
        return files

    def active_targets(self) -> list[ActiveTarget]:
        """Servers that only store series, and those whose series are pushed, know none."""
        with self._asking() as (client, context):
            reply = asyncio.run(client.fetch(context, "/api/v1/targets", {"state": "active"}))
        try:
            return [
                ActiveTarget(
                    Target(Row(_labels(each["labels"]), 0), ORIGIN, Status.UNKNOWN, Status.UNKNOWN),
                    urlsplit(each.get("scrapeUrl", "")).path.endswith("/probe"),
                    parse_duration(each.get("scrapeInterval", DEFAULT_INTERVAL)),
                )
                for each in json.loads(reply.body)["data"]["activeTargets"]
                if each["labels"].get("job") and each["labels"].get("instance")
            ]
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return []

    def scraped_targets(self) -> list[Target]:
        self._require_access()
        with self._asking() as (client, context):
            answer = asyncio.run(ask(client, context, expressions((), "", _MAX_AGE), None))
        targets, _ = current_targets(answer, Memory(), TimeLimits(_MAX_AGE, start_time=0, forget_after=0))
        return targets

    def _require_access(self) -> None:
        """Explains a refusal in the terms of the command's flags."""
        with self._asking() as (client, context):
            reply = asyncio.run(send_query(client, context, "/api/v1/query", {"query": "vector(1)"}))
            if reply.status in (401, 403) or lacks_tenant(reply):
                raise CannotTell(f"HTTP {reply.status}; {self._login_hint(reply)}")

    def discover(self, limits: Mapping[str, object]) -> Inventory:
        """What a discovery source finds now."""
        self._require_access()
        settings = Document({"name": "init", **self._private_settings(), **limits})
        with self._asking() as (_, context):
            return asyncio.run(parse_source(settings, (), "prometheus").discover(context))

    def _private_settings(self) -> dict[str, object]:
        settings = {"type": "prometheus", "url": self.url, "timeout": 30, "headers": dict(self.headers)}
        return settings | self._files()

    @contextmanager
    def _asking(self) -> Iterator[tuple[PrometheusQuery, Context]]:
        context = Context(time.time())
        for name in self._header_variables():
            context.conceal(self.headers[name])
        try:
            yield Document(self._private_settings()).parse(PrometheusQuery), context
        except CannotTell as error:
            raise InputError(f"{self.public_url}: {error}") from None

    def _login_hint(self, reply: Reply) -> str:
        if lacks_tenant(reply):
            return f"it needs a tenant; add --header '{TENANT_HEADER}: NAME'"
        if self.token_file or self._user or self._header_variables():
            return "it refuses these credentials"
        return "use --token-file, --header, or USER:PASSWORD@ in the URL"


def parse_headers(lines: Iterable[str]) -> dict[str, str]:
    """Read each `NAME: VALUE`. An error does not repeat it, since it may hold a secret."""
    headers: dict[str, str] = {}
    for line in lines:
        name, _, value = (part.strip() for part in line.partition(":"))
        if not (re.fullmatch(r"[\w-]+", name, re.ASCII) and value and value.isprintable()):
            raise InputError(f"--header must be one line of NAME: VALUE, such as '{TENANT_HEADER}: shop'")
        if name.lower() in map(str.lower, headers):
            raise InputError(f"--header: {name} is given twice")
        headers[name] = value
    return headers


def _labels(given: Mapping[str, object]) -> dict[str, str]:
    return {str(name): str(value) for name, value in given.items() if value}


def read_targets(server: PrometheusServer, active: Sequence[ActiveTarget]) -> list[Target]:
    """The `active` targets, though some may not have been scraped yet, or else all that have series."""
    scraped = {each.name: each for each in server.scraped_targets()}
    listed = {each.target.name: scraped.get(each.target.name, each.target) for each in active} or scraped
    # What a silent target would export is inferred from the others of its job, or else from its address.
    of_job = {each.job: each.metric for each in scraped.values() if each.metric != "up"}
    probes = {each.target.name for each in active if each.is_at_probe_path}
    probes |= {each.name for each in scraped.values() if each.is_probe}
    targets = []
    for name, each in sorted(listed.items()):
        metric = each.metric
        if each.answers is not Status.UP:
            metric = of_job.get(each.job, PROBE_METRIC if name in probes else "up")
        targets.append(each._replace(metric=metric, is_probe=metric == PROBE_METRIC))
    return targets
