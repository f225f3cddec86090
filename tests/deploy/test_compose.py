"""The Compose stack's own commands and files, as local processes. Grafana is not among them."""

import json
import re
import shutil
import stat
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import pytest
import yaml
from dotenv import dotenv_values

from tests.collectors.servers import call, silence
from tests.programs import FAULTWATCH, eventually, free_port, require, running
from tests.service.harness import command

DEPLOY = Path(__file__).parents[2] / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
SERVICES = COMPOSE["services"]
PORTS = {"faultwatch": 9470, "redis": 6379, "prometheus": 9090, "alertmanager": 9093, "grafana": 3000}


@pytest.fixture
def deploy(tmp_path):
    folder = shutil.copytree(DEPLOY, tmp_path / "deploy", ignore=shutil.ignore_patterns("secrets"))
    subprocess.run([folder / "make-secrets.sh"], check=True)
    return folder


class Container:
    """A folder that holds just what one service has mounted. Host names become ports on loopback."""

    def __init__(self, deploy, name, ports):
        self.root, self._ports, service = deploy.parent / name, ports, SERVICES[name]
        mounts = {volume.split(":")[1]: volume.split(":")[0] for volume in service["volumes"]}
        self._paths = "|".join([*mounts, "/run/secrets"])
        for target, source in mounts.items():
            (self.root / target[1:]).mkdir(parents=True)
            for path in (deploy / source).rglob("*.*") if source.startswith("./") else ():
                self._write(f"{target}/{path.relative_to(deploy / source)}", self.local(path.read_text()))
        for each in service["secrets"]:
            self._write(f"/run/secrets/{each}", (deploy / COMPOSE["secrets"][each]["file"]).read_text())
        self.command = [self.local(part).replace("$$", "$") for part in service.get("command", ())]
        self.env = {key: self.local(value) for key, value in service.get("environment", {}).items()}
        for file in (deploy / each["path"] for each in service.get("env_file", ())):
            self.env |= dotenv_values(file)

    def _write(self, path, text):
        (self.root / path[1:]).parent.mkdir(parents=True, exist_ok=True)
        (self.root / path[1:]).write_text(text)

    def local(self, text):
        for host, port in PORTS.items():
            text = text.replace(f"{host}:{port}", f"127.0.0.1:{self._ports[host]}")
        assert set(re.findall(r"([\w.-]+):\d{4}\b", text)) <= {"127.0.0.1"}
        text = re.sub(r"\b15s\b", "1s", text).replace("group_interval: 10s", "group_interval: 1s")
        return re.sub(rf"(?<=[\s=])({self._paths})\b", lambda found: f"{self.root}{found[1]}", f" {text}")[1:]


def test_the_file_follows_the_compose_specification():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, DEPLOY / "compose.yaml"], check=True)
    for name, service in SERVICES.items():
        assert service.get("ports", []) in ([], [f"127.0.0.1:{PORTS[name]}:{PORTS[name]}"])
        assert all((DEPLOY / v.split(":")[0]).is_dir() for v in service["volumes"] if v.startswith("./"))


def test_secrets_differ_are_private_and_are_kept(deploy):
    def secrets():
        return [(deploy / each["file"]).read_text() for each in COMPOSE["secrets"].values()]

    first = secrets()
    subprocess.run([deploy / "make-secrets.sh"], check=True)
    assert secrets() == first
    assert len(set(first)) == len(first)
    assert stat.S_IMODE((deploy / "secrets").stat().st_mode) == 0o700


def test_grafana_is_given_the_dashboards_and_prometheus(deploy):
    grafana = Container(deploy, "grafana", PORTS)
    provisioning = grafana.root / "etc/grafana/provisioning"
    [provider] = yaml.safe_load((provisioning / "dashboards/faultwatch.yaml").read_text())["providers"]
    [source] = yaml.safe_load((provisioning / "datasources/prometheus.yaml").read_text())["datasources"]
    assert source["url"] == grafana.local("http://prometheus:9090")
    assert Path(grafana.env["GF_SECURITY_ADMIN_PASSWORD__FILE"]).read_text()
    boards = [json.loads(path.read_text()) for path in Path(provider["options"]["path"]).glob("*.json")]
    variables = [variable for board in boards for variable in board["templating"]["list"]]
    assert {each["query"] for each in variables if each["type"] == "datasource"} == {source["type"]}


def test_alertmanager_has_what_the_command_line_prints():
    shipped = yaml.safe_load((DEPLOY / "alertmanager/alertmanager.yml").read_text())
    # The rest sends alerts to faultwatch, as observations.
    del shipped["route"]["routes"][1:], shipped["receivers"][2:]
    assert shipped == yaml.safe_load(command("alertmanager").stdout)
    template = (DEPLOY / "alertmanager/faultwatch.tmpl").read_text()
    assert template == command("alertmanager", "--template").stdout


def test_amtool_accepts_the_config_and_routes_by_it():
    def amtool(*arguments):
        folder = DEPLOY / "alertmanager"
        return subprocess.check_output([require("amtool"), *arguments], cwd=folder, text=True).strip()

    def receivers(*labels):
        return amtool("config", "routes", "test", "--config.file=alertmanager.yml", *labels)

    assert "1 templates" in amtool("check-config", "alertmanager.yml")
    assert receivers("alertname=FaultwatchIncident") == "people"
    assert receivers("alertname=FaultwatchSymptom", "component=db") == "faultwatch-discard"
    assert receivers("alertname=DiskFull", "component=db") == "faultwatch,people"


def add_discovery(deploy):
    """As the config's comments say, with an application of which one target answers and one does not."""
    config = deploy / "faultwatch/config.yaml"
    text = re.sub(r"(?m)^# (discovery:|  - )", r"\1", config.read_text())
    more = "name: prod, interval: 1s, bearer_token: {env: PROMETHEUS_TOKEN},"
    config.write_text(text.replace("name: prod,", more))
    (deploy / "secrets/environment").write_text("PROMETHEUS_TOKEN=s3cret\n")
    (deploy / "faultwatch/models/prod.yaml").write_text("discover: prod\ntrees: {shop: {top: web}}\n")
    with (deploy / "prometheus/prometheus.yml").open("a") as file:
        file.write('  - {job_name: web, static_configs: [{targets: ["prometheus:9090", "grafana:3000"]}]}\n')


def scraped_targets(port, job):
    with suppress(httpx.TransportError):
        reply = call("GET", f"http://127.0.0.1:{port}/api/v1/query", params={"query": f'up{{job="{job}"}}'})
        if reply.is_success:
            return len(reply.json()["data"]["result"])
    return 0


def test_the_shipped_config_is_valid(deploy):
    box = Container(deploy, "faultwatch", PORTS)
    assert command("validate", "--config", box.env["FAULTWATCH_CONFIG"]).returncode == 0


@pytest.mark.long
def test_the_stack_is_wired_both_ways_and_takes_discovery(deploy, lab):
    add_discovery(deploy)
    service = lab.service(start=False)
    ports = {name: free_port() for name in PORTS} | {"faultwatch": service.port}
    config = deploy / "faultwatch/config.yaml"
    config.write_text(config.read_text().replace("    label: job", "    interval: 1s\n    label: job"))
    boxes = {name: Container(deploy, name, ports) for name in SERVICES}
    require("redis-server")
    boxes["redis"].command[-1] += f" --bind 127.0.0.1 --port {ports['redis']}"
    alerts = f"http://127.0.0.1:{ports['alertmanager']}/api/v2"

    with ExitStack() as stack:
        stack.enter_context(running(boxes["redis"].command, deploy / "redis.log"))
        for name, program in (("alertmanager", "prometheus-alertmanager"), ("prometheus", "prometheus")):
            arguments = [
                require(program),
                *boxes[name].command,
                f"--web.listen-address=127.0.0.1:{ports[name]}",
            ]
            stack.enter_context(running(arguments, deploy / f"{name}.log", cwd=boxes[name].root))
        # A dead target that discovery missed at its first look would count as starting, for five minutes.
        eventually(lambda: scraped_targets(ports["prometheus"], "web") == 2)
        listen = {"FAULTWATCH_LISTEN": f"127.0.0.1:{service.port}"}
        service.spawn([*FAULTWATCH, "serve"], boxes["faultwatch"].env | listen)
        stack.callback(service.stop)
        service.wait_for(lambda: service.http.get("/readyz").is_success)
        expected = {"prometheus": "up", "alertmanager": "up", "grafana": "down", "faultwatch": "up"}
        expected |= {f"web/127.0.0.1:{ports[name]}": expected[name] for name in ("prometheus", "grafana")}

        def statuses():
            return {each["component"]: each["status"] for each in service.get("/components")["components"]}

        eventually(lambda: expected.items() <= statuses().items())
        assert "web" not in statuses()
        eventually(lambda: service.tree("prod", "shop")["true_events"])
        assert not service.tree("prod", "shop")["occurred"]

        labels = {"alertname": "Broken", "component": "alertmanager"}
        call("POST", f"{alerts}/alerts", json=[{"labels": labels}]).raise_for_status()
        eventually(lambda: service.tree("monitoring", "alerts")["occurred"])
        [ours, *_] = eventually(
            lambda: call("GET", f"{alerts}/alerts", params={"filter": "alertname=FaultwatchOutage"}).json()
        )
        assert ours["receivers"] == [{"name": "people"}]

        silence(alerts.removesuffix("/api/v2"), ("job", "=", "prometheus"), comment="Maintenance")
        eventually(lambda: service.component("prometheus")["maintenance"])
        assert service.http.post("/api/v1/observations", json=[]).status_code == 401
    assert list((boxes["redis"].root / "data").rglob("*.aof"))
