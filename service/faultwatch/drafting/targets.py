"""Reads the targets of a running Prometheus, and finds the metric that gives each one's status."""

import asyncio
import json
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from faultwatch_collectors import Context
from faultwatch_collectors.addresses import parse_http_url, without_secrets
from faultwatch_collectors.collector import CannotTell
from faultwatch_collectors.monitoring.prometheus import PrometheusQuery
from faultwatch_models import InputError
from faultwatch_models.formats.document import Document
from faultwatch_models.values import parse_duration, parse_name

PASSWORD_VARIABLE = "PROMETHEUS_PASSWORD"
DEFAULT_INTERVAL = 15.0

# For these exporters, `up` says only that the exporter answers.
_EXPORTER_UP_METRICS = (
    *("probe_success", "pg_up", "mysql_up", "redis_up", "mongodb_up", "memcached_up", "nginx_up"),
    *("apache_up", "haproxy_up", "rabbitmq_up", "consul_up", "pgbouncer_up", "phpfpm_up"),
)


@dataclass(frozen=True)
class PrometheusServer:
    """The address of a Prometheus, and the credentials for it."""

    url: str
    token_file: Path | None = None
    ca_file: Path | None = None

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
        return settings

    def notes(self) -> list[str]:
        notes = [f"the config holds no password; set {PASSWORD_VARIABLE} for `serve`"] if self._user else []
        if urlsplit(self.url.strip()).query:
            notes.append("the URL's query may hold a secret, and is not in the config")
        return notes

    def _files(self) -> dict[str, object]:
        files: dict[str, object] = {}
        if self.token_file:
            files["bearer_token"] = {"file": str(self.token_file.absolute())}
        if self.ca_file:
            files["tls"] = {"ca_file": str(self.ca_file.absolute())}
        return files

    def get(self, path: str, query: Mapping[str, str]) -> Any:
        """The `data` of an answer, or None if the server has no such route."""
        settings = {"type": "prometheus", "url": self.url, "timeout": 30} | self._files()
        client = Document(settings).parse(PrometheusQuery)
        try:
            reply = asyncio.run(client.fetch(Context(time.time()), path, query))
        except CannotTell as error:
            raise InputError(f"{self.public_url}: {error}") from None
        if reply.status in (401, 403):
            hint = "use --token-file, or USER:PASSWORD@ in the URL"
            if self.token_file or self._user:
                hint = "it refuses these credentials"
            raise InputError(f"{self.public_url}: HTTP {reply.status}; {hint}")
        try:
            return json.loads(reply.body)["data"]
        except (ValueError, LookupError, TypeError, RecursionError):
            return None

    def series(self, query: str) -> list[dict[str, str]]:
        try:
            found = self.get("/api/v1/query", {"query": query})["result"]
            return [_labels(series["metric"]) for series in found]
        except (LookupError, TypeError, AttributeError):
            raise InputError(
                f"{self.public_url}: no answer of the Prometheus API; give the URL's part before /api/v1"
            ) from None


class Target(NamedTuple):
    labels: Mapping[str, str]
    metric: str = "up"
    """The metric that says whether it works."""
    interval: float = DEFAULT_INTERVAL

    @property
    def job(self) -> str:
        return self.labels["job"]

    @property
    def component(self) -> str:
        return parse_name(f"{self.job}/{self.labels['instance']}")

    @property
    def is_probe(self) -> bool:
        """A probe's labels are about what is probed, and its `up` about the prober."""
        return self.metric == "probe_success"


def _labels(given: Mapping[str, object]) -> dict[str, str]:
    return {str(name): str(value) for name, value in given.items() if value}


def read_targets(server: PrometheusServer) -> list[Target]:
    try:
        # This lists targets that have not been scraped yet, too.
        active = server.get("/api/v1/targets", {"state": "active"})["activeTargets"]
        found = [
            (
                _labels(each["labels"]),
                urlsplit(each.get("scrapeUrl", "")).path,
                parse_duration(each.get("scrapeInterval", DEFAULT_INTERVAL)),
            )
            for each in active
        ]
    except (LookupError, TypeError, AttributeError, ValueError):
        found = []
    # Servers that only store series, and those whose series are pushed, know no targets.
    found = found or [(labels, "", DEFAULT_INTERVAL) for labels in server.series("up")]
    found = [each for each in found if {"job", "instance"} <= each[0].keys()]
    exported = server.series(f'{{__name__=~"{"|".join(_EXPORTER_UP_METRICS)}"}}')
    metrics = {
        _identity(each): each["__name__"] for each in exported if each.get("__name__") in _EXPORTER_UP_METRICS
    }
    of_job = {job: metric for (job, _), metric in metrics.items()}
    scraped = set(map(_identity, server.series("up == 1")))

    def status_metric(labels: Mapping[str, str], path: str) -> str:
        if _identity(labels) in scraped:
            return metrics.get(_identity(labels), "up")
        # What a silent target would export is inferred from the others of its job.
        return of_job.get(labels["job"], "probe_success" if path.endswith("/probe") else "up")

    return [Target(labels, status_metric(labels, path), interval) for labels, path, interval in found]


def _identity(labels: Mapping[str, str]) -> tuple[str, str]:
    return labels.get("job", ""), labels.get("instance", "")
