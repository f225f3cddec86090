"""What the usual names of jobs, metrics, labels and programs mean. Static drafts share this."""

import re
from collections.abc import Sequence

from faultwatch_models.inventory import Minimum, Role
from faultwatch_models.status.condition import Status

PROBE_METRIC = "probe_success"
EXPORTER_UP_METRICS = (
    PROBE_METRIC,
    "pg_up",
    "mysql_up",
    "redis_up",
    "mongodb_up",
    "memcached_up",
    "nginx_up",
    "apache_up",
    "haproxy_up",
    "rabbitmq_up",
    "consul_up",
    "pgbouncer_up",
    "phpfpm_up",
)
"""Each says whether an exporter's subject works, where `up` says only that the exporter answers."""

HOST_LABELS = ("node", "kubernetes_node", "nodename", "hostname", "host")
ZONE_LABELS = ("zone", "availability_zone", "topology_kubernetes_io_zone", "az", "datacenter", "dc")
CLUSTER_LABELS = ("cluster", "cluster_name", "k8s_cluster_name", "kubernetes_cluster")
WITHOUT_PORT = r"\[?(.+?)\]?(?::[0-9]+)?"
"""Its group is the host of an address, without the brackets of IPv6. Prometheus reads it too."""

HOST_EXPORTERS = re.compile(
    r"(.*[-_/])?(nodes?|(node|windows)[-_]?exporter|cadvisor|kubelet)s?", re.IGNORECASE
)
MONITORING = re.compile(
    r"prometheus|alertmanager|grafana|faultwatch|pushgateway|thanos|loki|promtail|kube-state|blackbox"
    r"|(?<![a-z])(jaeger|zipkin|tempo|mimir|kiali|fluent-?(d|bit)|filebeat|datadog|otelcol|linkerd-viz"
    r"|(otel|opentelemetry)[-_]?(collector|agent|operator)|node[-_]?exporter|metrics-server)(?![a-z])",
    re.IGNORECASE,
)
LOAD_GENERATORS = re.compile(
    r"(?<![a-z])((load|traffic)[-_]?(gen(erator)?|test(er)?)|locust|k6|fortio|vegeta|jmeter|gatling|vote-bot)"
    r"(?![a-z])",
    re.IGNORECASE,
)
GATEWAYS = re.compile(
    r"ingress-?gateway|ingress-nginx-controller|nginx-ingress|haproxy-ingress|traefik|gateway-istio",
    re.IGNORECASE,
)
QUORUM_SYSTEMS = re.compile(
    r"(?<![a-z])(etcd|zookeeper|consul|vault|cockroach(db)?|mongo(db)?|rabbitmq|galera|sentinel)(?![a-z])",
    re.IGNORECASE,
)


def role_of(service: str) -> Role:
    """A namespace does not decide, since a demo or a team may be named after a tool."""
    name = service.rpartition("/")[2]
    if LOAD_GENERATORS.search(name):
        return "load_generator"
    return "telemetry" if MONITORING.search(name) or service.startswith("linkerd-viz/") else "application"


def usual_minimum(service: str, instances: int, origin: str) -> Minimum | None:
    """A majority for a system that usually needs a quorum."""
    name = service.rpartition("/")[2]
    if instances > 2 and QUORUM_SYSTEMS.search(name) and not re.search("exporter|operator|agent", name):
        return Minimum(count="majority", origin=origin, guess=True)
    return None


def status_of_place(members: Sequence[Status]) -> Status:
    """A host or zone is down when all in it are. One member alone cannot show that its place is to blame."""
    if Status.UP in members:
        return Status.UP
    if not members or Status.UNKNOWN in members:
        return Status.UNKNOWN
    return Status.DOWN if members.count(Status.DOWN) > 1 else Status.UP
