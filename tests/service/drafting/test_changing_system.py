"""Drafts and `init --follow` on a real Prometheus, while the system changes."""

import asyncio
import json
import re
from types import SimpleNamespace

import pytest
import yaml
from typer.testing import CliRunner

from faultwatch.cli import app
from faultwatch.drafting.targets import PrometheusServer
from faultwatch_models import InputError, Scenario, assess, compile_model
from faultwatch_models.inventory import build_model, read_overlay
from tests.collectors.servers import prometheus, website
from tests.service.drafting.test_prometheus import metrics, wait_for_series
from tests.service.inside import inside, soon

pytestmark = pytest.mark.long

MANIFESTS = """
{kind: StatefulSet, metadata: {name: db}, spec: {replicas: 2}}
---
{kind: Deployment, metadata: {name: web}, spec: {replicas: 2}}
---
{kind: Deployment, metadata: {name: api}, spec: {}}
---
{kind: HorizontalPodAutoscaler, metadata: {name: api}, spec: {scaleTargetRef: {kind: Deployment, name: api}}}
"""


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    """One exporter stands for every target. Each has a `job` and an `instance` of its own."""
    folder = tmp_path_factory.mktemp("system")
    with website() as exporter:
        metrics(exporter)

        def targets(*names):
            labels = (dict(zip(("job", "instance"), name.split("/"), strict=True)) for name in names)
            groups = [{"targets": [exporter.address], "labels": each} for each in labels]
            (folder / "targets.json").write_text(json.dumps(groups))
            wait_for_series(url, "up == 1", len(names))

        (folder / "targets.json").write_text("[]")
        files = [{"files": [str(folder / "targets.json")], "refresh_interval": "200ms"}]
        scrapes = [{"job_name": "any", "file_sd_configs": files}]
        with prometheus(folder, {"global": {"scrape_interval": "200ms"}, "scrape_configs": scrapes}) as url:
            targets("web/a", "web/b", "db/c", "node/a")
            yield SimpleNamespace(url=url, exporter=exporter, targets=targets)


def follow(folder, *flags):
    command = ["init", "--follow", *flags, "--dir", str(folder), "--json"]
    return json.loads(CliRunner().invoke(app, command, catch_exceptions=False).stdout)


def settings(folder):
    """The written config, with its models where a service that starts elsewhere finds them."""
    written = yaml.safe_load((folder / "faultwatch.yaml").read_text())
    for each in written.get("collectors", []) + written.get("discovery", []):
        each |= {"interval": 0.2, "timeout": 10} | ({"backfill": 0} if "backfill" in each else {})
    return written | {"models": str(folder / "models")}


async def drift_becomes(http, expected):
    async def drift():
        pattern = r'collector_drift_components\{collector="(.+?)",kind="(\w+)"\} (\d+)'
        found = re.findall(pattern, (await http.get("/metrics")).text)
        return found and {(name, kind): int(n) for name, kind, n in found if n != "0"} == expected

    await soon(drift)


def test_follow_gives_a_live_model_and_examples_that_work(system, tmp_path, empty_redis):
    answer = follow(tmp_path, "--prometheus", system.url)
    assert (answer["services"], answer["trees"]) == (["db", "web"], ["db", "web"])
    overlay = tmp_path / "models" / "prod.yaml"
    _, _, examples = overlay.read_text().partition("\ndiscover: prod\n")
    assert yaml.safe_load(overlay.read_text()) == {"discover": "prod"}
    assert yaml.safe_load(examples.replace("\n# ", "\n"))["ignore"] == ["staging/*"]

    async def scenario():
        async with inside(empty_redis, **settings(tmp_path)) as (monitor, _):
            models = monitor.replica.catalog
            await soon(lambda: {"web/a", "web/b", "db/c"} <= models.users.keys())

    asyncio.run(scenario())
    inventory = PrometheusServer(system.url).discover({})
    model = build_model(inventory, read_overlay("discover: prod\n" + examples.replace("\n# ", "\n")))
    assert model.trees["db"].objective == pytest.approx(0.999)
    assert assess(compile_model(model).trees["db"], Scenario.parse(model, {"web/a": "down"})).occurred


def test_follow_can_be_limited_and_keeps_no_password(system, tmp_path):
    answer = follow(tmp_path, "--prometheus", system.url.replace("//", "//ann:s3cret@"), "--job", "web")
    assert (answer["services"], settings(tmp_path)["discovery"][0]["jobs"]) == (["web"], ["web"])
    assert not any("s3cret" in path.read_text() for path in tmp_path.rglob("*.yaml"))


def test_follow_needs_a_prometheus(tmp_path):
    with pytest.raises(InputError, match="--follow: only for --prometheus"):
        follow(tmp_path, "--compose", "compose.yaml")


def test_a_draft_of_manifests_notices_scaling(system, init, tmp_path, empty_redis):
    def scale(web, db, api):
        wanted = 'kube_deployment_spec_replicas{{namespace="default",deployment="{}"}} {}\n'
        stateful = f'kube_statefulset_replicas{{namespace="default",statefulset="db"}} {db}\n'
        metrics(system.exporter, wanted.format("web", web) + wanted.format("api", api) + stateful)

    init("--kubernetes", "-", "--prometheus", system.url, stdin=MANIFESTS)

    async def scenario():
        async with inside(empty_redis, **settings(tmp_path / "out")) as (_, http):
            scale(web=5, db=1, api=7)
            await drift_becomes(http, {("kubernetes-web", "unmodelled"): 1, ("kubernetes-db", "missing"): 1})
            scale(web=2, db=2, api=7)
            await drift_becomes(http, {})

    try:
        asyncio.run(scenario())
    finally:
        metrics(system.exporter)


def test_a_draft_of_targets_notices_those_that_come_and_go(system, init, tmp_path, empty_redis):
    init("--prometheus", system.url)

    async def scenario():
        async with inside(empty_redis, **settings(tmp_path / "out")) as (_, http):
            await drift_becomes(http, {})
            changed = "web/a", "web/new", "db/c", "mail/d", "node/a", "node/new", "faultwatch/e"
            await asyncio.to_thread(system.targets, *changed)
            await drift_becomes(http, {("prometheus-up", "unmodelled"): 2, ("prometheus-up", "missing"): 1})

    try:
        asyncio.run(scenario())
    finally:
        system.targets("web/a", "web/b", "db/c", "node/a")
