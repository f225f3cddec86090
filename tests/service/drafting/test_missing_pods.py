"""A workload with no pods is down, and one that kube-state-metrics is silent about is not."""

import asyncio
import time

import pytest

from faultwatch_collectors import Context
from tests.collectors.servers import prometheus, website
from tests.programs import eventually
from tests.service.drafting.test_prometheus import job, metrics

MANIFESTS = """
{kind: StatefulSet, metadata: {name: db}, spec: {replicas: 2}}
---
{kind: Deployment, metadata: {name: web}, spec: {replicas: 1}}
"""
COMPONENTS = "default/db-0", "default/db-1", "default/web/1"


def state(*, web, db, pods):
    ready = "".join(
        f'kube_pod_status_ready{{namespace="default",pod="db-{n}",condition="true"}} 1\n' for n in pods
    )
    return (
        f'kube_deployment_status_replicas_available{{namespace="default",deployment="web"}} {web}\n'
        f'kube_statefulset_status_replicas_ready{{namespace="default",statefulset="db"}} {db}\n{ready}'
    )


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with website() as exporter:
        config = {"global": {"scrape_interval": "200ms"}, "scrape_configs": [job("state", (exporter, {}))]}
        with prometheus(tmp_path_factory.mktemp("cluster"), config) as url:
            yield exporter, url


@pytest.mark.long
@pytest.mark.parametrize(
    ("exported", "expected"),
    [
        pytest.param(state(web=0, db=0, pods=[]), ["down", "down", "down"], id="no pods"),
        pytest.param(state(web=1, db=1, pods=[0]), ["up", "down", "up"], id="one pod gone"),
        pytest.param(state(web=1, db=2, pods=[]), [None, None, "up"], id="pods are not exported"),
        pytest.param('kube_node_info{node="n1"} 1\n', ["down", "down", "down"], id="deleted"),
        pytest.param("", [None, None, None], id="the exporter is starting"),
        pytest.param("<html>", [None, None, None], id="the scrape fails"),
    ],
)
def test_what_the_drafted_queries_say(init, cluster, exported, expected):
    exporter, url = cluster
    collectors = init("--kubernetes", "-", "--prometheus", url, stdin=MANIFESTS).collectors

    def statuses():
        runs = [asyncio.run(each.collect(Context(time.time()))) for each in collectors]
        seen = {each.component: each.status for run in runs for each in run}
        return [seen.get(name) for name in COMPONENTS]

    metrics(exporter, state(web=1, db=2, pods=[0, 1]))
    eventually(lambda: statuses() == ["up", "up", "up"])
    metrics(exporter, exported)
    eventually(lambda: statuses() == expected, timeout=20)
