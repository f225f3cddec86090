"""A changing system, followed through one real Prometheus by one service."""

import asyncio
import json
import subprocess
import time

import httpx
import pytest

from faultwatch_collectors import Context, isolation
from faultwatch_collectors.discovery.prometheus import PrometheusSource
from faultwatch_models.inventory import Inventory, Minimum, Service
from faultwatch_models.status.history import history_of
from tests.collectors.servers import prometheus, website
from tests.discovery.cluster import Cluster, finish
from tests.programs import FAULTWATCH, eventually, require

pytestmark = pytest.mark.long

JOBS = {
    "kiosk": [1, 2, 3],
    "ledger": [1],
    "basket": [1, 2],
    "search": [1, 2],
    "tiles": [1, 2],
    "reports": [1, 2],
    "accounts-db": [1],
    "kube-state-metrics": [1],
}
# Prometheus reads its targets only every five seconds, so all jobs change in the same two steps.
DURING = JOBS | {"basket": [1, 2, 3, 4], "search": [3, 4], "tiles": [1], "reports": [1, 2, 3], "mailer": [1]}
AFTER = DURING | {"basket": [3, 4]}
MAX_AGE = 20


class System:
    def __init__(self, folder, site):
        self.file, self.site, self.pages = folder / "targets.json", site, {"accounts-db/1": "pg_up 1\n"}
        self.cluster = Cluster(nodes=2)
        for name, replicas, kind in [
            ("till", 2, "Deployment"),
            ("labels", 3, "Deployment"),
            ("stock", 2, "StatefulSet"),
        ]:
            self.cluster.deploy(f"store/{name}", replicas, kind)
        self.publish()
        site.answer = self._answer
        self.list(JOBS)

    def _answer(self, request):
        page = self.pages.get(request.path.strip("/"), "")
        return (503, b"", {}) if page is None else (200, page.encode(), {"Content-Type": "text/plain"})

    def publish(self):
        self.pages["kube-state-metrics/1"] = self.cluster.text()

    def list(self, jobs):
        groups = [
            {
                "targets": [self.site.address],
                "labels": {"__metrics_path__": f"/{job}/{n}", "job": job, "instance": f"{job}{n}:80"},
            }
            for job, numbers in jobs.items()
            for n in numbers
        ]
        (new := self.file.with_suffix(".new")).write_text(json.dumps(groups))
        new.rename(self.file)

    def stop(self, job, *numbers):
        self.pages |= {f"{job}/{n}": None for n in numbers}

    def start(self, job, *numbers):
        self.pages |= {f"{job}/{n}": "" for n in numbers}

    def tree(self, name):
        return next((each for each in self.service.get("/risk")["trees"] if each["tree"] == name), {})

    def shows(self, name, **figures):
        eventually(lambda: figures.items() <= self.tree(name).items() or None)

    def has(self, service, *instances):
        def members():
            components = self.service.get("/models/prod")["components"]
            return {name for name, each in components.items() if each.get("group") == service}

        eventually(lambda: members() == set(instances))

    def follows(self, service):
        """Wait for the model to have the pods that serve, all of them up."""
        self.publish()
        self.has(service, *(f"store/{pod.name}" for pod in self.cluster.serving(service)))
        self.shows(service, true_events=[], stale_inputs=[], level="green")

    def steps(self, name):
        return self.service.tree("prod", name, "/history")["steps"]

    def allows(self, component):
        question = {"set": {component: "maintenance"}, "max_level": "orange"}
        trees = self.service.call("POST", "/what-if", question)["trees"]
        return all(each["after"]["failures_to_outage"] > 0 for each in trees)


@pytest.fixture(scope="module")
def system(module_lab, tmp_path_factory):
    folder = tmp_path_factory.mktemp("prometheus")
    with website() as site:
        system = System(folder, site)
        job = {
            "job_name": "all",
            # This is also the time limit, and a scrape that a busy machine delays past it is a real down.
            "scrape_interval": "1s",
            "file_sd_configs": [{"files": [str(system.file)]}],
        }
        with prometheus(folder, {"scrape_configs": [job]}) as system.url:
            # First scrapes are staggered, and a job first seen with one target begins as a single point.
            eventually(lambda: scraped(system.url) == sum(map(len, JOBS.values())))
            source = {"type": "prometheus", "name": "prod", "url": system.url, "interval": 0.25}
            system.service = module_lab.service(discovery=[source | {"timeout": 10, "max_age": MAX_AGE}])
            for name in ("store/till", *(JOBS.keys() - {"kube-state-metrics"})):
                system.shows(name, level="green", observed=True)
            system.has("kiosk", *targets("kiosk", 1, 2, 3))
            yield system


@pytest.fixture(scope="module")
def changed(system):
    # No target counts as new until Prometheus has been scraping for that long.
    eventually(lambda: scraped(system.url, f"up offset {MAX_AGE}s"))
    system.stop("late", 1)
    system.list(DURING | {"late": [1]})
    system.has("basket", *targets("basket", 1, 2, 3, 4))
    system.stop("basket", 1, 2)
    system.list(AFTER | {"late": [1]})
    for job, numbers in AFTER.items():
        if numbers != JOBS.get(job):
            system.has(job, *targets(job, *numbers))
    return system


def scraped(url, query="up == 1"):
    return len(httpx.get(f"{url}/api/v1/query", params={"query": query}).json()["data"]["result"])


def targets(job, *numbers):
    return [f"{job}/{job}{n}:80" for n in numbers]


def test_plain_breakage(system):
    system.stop("kiosk", 1)
    system.shows("kiosk", occurred=False, caused_by=targets("kiosk", 1))
    system.stop("kiosk", 2)
    system.shows("kiosk", occurred=False, failures_to_outage=1, caused_by=targets("kiosk", 1, 2))
    system.start("kiosk", 1, 2)
    system.stop("ledger", 1)
    system.shows("ledger", occurred=True)
    system.start("ledger", 1)
    for name in ("kiosk", "ledger"):
        system.shows(name, level="green", true_events=[])


def test_a_rollout_is_no_outage_and_leaves_nothing_stale(changed):
    changed.shows("basket", level="green", true_events=[], stale_inputs=[], unobserved_inputs=[])
    steps = changed.steps("basket")
    assert not any(step["level"] == "red" for step in steps), steps
    assert any("left" in line for step in steps for line in step["inventory"])
    assert changed.service.metric("component_status", component=targets("basket", 1)[0]) is None
    assert changed.service.metric("collector_up", collector="prod") == 1


def test_the_death_of_replaced_instances_is_an_outage(changed):
    changed.stop("search", 3, 4)
    changed.shows("search", occurred=True, caused_by=targets("search", 3, 4))


def test_the_last_instance_after_a_scale_down_is_a_single_point(changed):
    changed.shows("tiles", level="green", failures_to_outage=1)
    assert not changed.allows(*targets("tiles", 1))
    assert changed.service.samples("tree_design_weakened_timestamp_seconds", tree="tiles", component="tiles")
    changed.stop("tiles", 1)
    changed.shows("tiles", occurred=True)


def test_an_added_target_and_a_new_job_count(changed):
    changed.stop("reports", 1, 2)
    changed.shows("reports", occurred=False, caused_by=targets("reports", 1, 2))
    changed.shows("mailer", level="green", observed=True)


def test_a_new_job_has_time_to_start(changed):
    eventually(
        lambda: any("late does not serve" in each for each in changed.service.get("/risk")["problems"])
    )
    changed.start("late", 1)
    changed.has("late", *targets("late", 1))
    assert not any(step["occurred"] for step in changed.steps("late"))


def test_a_database_that_dies_with_its_exporter_is_down(system):
    for page, occurred in [("pg_up 0\n", True), ("pg_up 1\n", False), (None, True)]:
        system.pages["accounts-db/1"] = page
        system.shows("accounts-db", occurred=occurred, stale_inputs=[])


def test_kubernetes(system):
    cluster = system.cluster
    cluster.lose_node("node-0")
    system.publish()
    system.shows("store/till", occurred=False, failures_to_outage=1, caused_by=["node-0"])
    assert (system.allows("node-1"), system.allows("node-0")) == (False, True)
    cluster.restore_node("node-0")
    system.follows("store/till")

    for _ in cluster.rollout("store/labels"):
        system.publish()
        before = system.service.metric("collector_runs_total")
        eventually(lambda before=before: system.service.metric("collector_runs_total") > before)
    system.follows("store/labels")
    finish(cluster.scale("store/labels", 1))
    system.follows("store/labels")
    finish(cluster.scale("store/labels", 0))
    system.publish()
    system.has("store/labels")
    system.shows("store/labels", occurred=False, level="green")
    finish(cluster.scale("store/labels", 3))
    system.follows("store/labels")
    assert not any(step["occurred"] for step in system.steps("store/labels"))

    cluster.delete("store/labels")
    cluster.workloads["store/stock"].pods = []
    system.publish()
    for name in ("store/labels", "store/stock"):
        system.shows(name, occurred=True)
    assert any("store/labels has been gone" in each for each in system.service.get("/risk")["problems"])


def test_one_command_with_no_file(system, lab):
    service = lab.service(start=False)
    service.spawn([*FAULTWATCH, "serve", "--prometheus", system.url, "--listen", f"127.0.0.1:{service.port}"])
    service.wait_for(lambda: service.http.get("/api/v1/models/prod/trees/kiosk").is_success)
    assert service.get("/models")["models"] == [{"model": "prod", "origin": "discovery", "file": None}]


def test_the_past_teaches_failures_and_a_rollout_is_none(tmp_path):
    start = time.time() // 60 * 60 - 4 * 3600 - 1
    ready = 'kube_pod_status_ready{{namespace="shop",pod="{}",condition="true"}}'.format
    minutes = {
        ready("web-7d1-old"): "1" * 20 + "0" * 5 + "1" * 35 + "00",
        ready("web-7d2-new"): " " * 55 + "000" + "1" * 20 + "0" * 4 + "1" * 20,
        'kube_pod_info{namespace="shop",pod="web-7d2-new",node="n1"}': " " * 55 + "1" * 47,
        'kube_node_status_condition{node="n1",condition="Ready",status="true"}': "1" * 78
        + "0" * 4
        + "1" * 20,
        'up{job="api",instance="a"}': "1" * 10 + "000" + "1" * 10 + "00",
        'up{job="db",instance="a"}': "1" * 10,
        'pg_up{job="db",instance="a"}': "1110011111",
        'up{job="probes",instance="a"}': "1110011111",
        'probe_success{job="probes",instance="a"}': "111  11111",
        ready("web-migrate-x7k2p"): "101",
        'kube_pod_info{namespace="shop",pod="web-migrate-x7k2p",created_by_kind="Job"}': "111",
        ready("web-cache-0"): "1001",
    }
    lines = [
        f"{name} {v} {start + 60 * n}" for name, row in minutes.items() for n, v in enumerate(row) if v != " "
    ]
    (tmp_path / "past.txt").write_text("\n".join([*lines, "# EOF\n"]))
    create = [require("promtool"), "tsdb", "create-blocks-from", "openmetrics", "past.txt", "tsdb"]
    subprocess.run(create, cwd=tmp_path, check=True, capture_output=True)
    kinds = {"shop/web": "Deployment", "shop/web-cache": "StatefulSet", "api": "job", "db": "job"}
    services = {name: Service(kind=kind) for name, kind in kinds.items()}
    inventory = Inventory(services=services | {"probes": Service(kind="job", min_up=Minimum(count="all"))})
    with prometheus(tmp_path, {}) as url:
        source = PrometheusSource(type="prometheus", name="prod", url=url)
        past = asyncio.run(isolation.recall(source, inventory, Context(time.time())))
    totals = {
        name: [history_of((), imported=each).totals(time.time()) for each in past[name]] for name in past
    }
    assert sorted(totals["shop/web"])[1] == (1, 54 * 60, 300)
    assert sorted(each.failures for each in totals["shop/web"]) == [0, 1]
    assert totals["api"] == [(1, 19 * 60, 180)]
    for name, failures in {"db": 1, "probes": 0, "shop/web-cache": 1}.items():
        assert [each.failures for each in totals[name]] == [failures], name
