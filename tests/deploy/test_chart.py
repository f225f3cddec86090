import json
import re
import subprocess

import kubernetes_validate
import pytest
import trustme
import yaml
from typer.testing import CliRunner

from faultwatch.cli import app
from tests.deploy.chart import CHART, ROOT, helm, mount_volumes, render, secret, secret_value, start_pods
from tests.discovery.scraped import scraping
from tests.programs import eventually, free_port, require
from tests.service.harness import PAIR

REDIS = {"url": "redis://redis:6379/0"}
MONITORING = {"serviceMonitor": {"enabled": True}, "prometheusRule": {"enabled": True}}
EVERYTHING = MONITORING | {
    "replicaCount": 2,
    "shards": 2,
    "image": {"digest": "sha256:" + "0" * 64},
    "imagePullSecrets": [{"name": "pull"}],
    "models": {"pair": PAIR},
    "modelConfigMaps": ["more"],
    "config": {"limits": {"body_bytes": 2**25}, "allowed_hosts": ["risk.internal"]},
    "auth": {"existingSecret": "tokens", "anonymous": "read"},
    "redis": {
        "url": "rediss+sentinel://a:26379,b:26379/main",
        **{f"{name}Secret": {"name": "redis"} for name in ("password", "sentinelPassword", "ca")},
    },
    "env": [{"name": "TZ", "value": "UTC"}],
    "envFrom": [{"secretRef": {"name": "probes"}}],
    "volumes": [{"name": "checks", "configMap": {"name": "checks"}}],
    "volumeMounts": [{"name": "checks", "mountPath": "/checks"}],
    "ingress": {"enabled": True, "host": "risk.example.org", "className": "nginx", "tlsSecret": "tls"},
    "dashboards": {"enabled": True},
    "podLabels": {"team": "sre", "app.kubernetes.io/name": "other"},
    "podAnnotations": {"a": "1"},
    "serviceAccountName": "risk",
    "nodeSelector": {"pool": "ops"},
    "tolerations": [{"operator": "Exists"}],
}
MIXES = {
    "default": {},
    "no volume": {"persistence": {"enabled": False}, "existingConfigMap": "mine", "replicaCount": 0},
    "everything": EVERYTHING,
}


def run(*arguments, env=None):
    result = CliRunner().invoke(app, arguments, env=env, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def of_kind(objects, kind):
    return [each for name, each in objects.items() if name.startswith(f"{kind}/")]


@pytest.mark.parametrize("mix", MIXES)
def test_the_chart_lints_and_renders_valid_objects(mix):
    report = helm.lint(CHART, MIXES[mix], strict=True)
    assert not report["errors"], report
    for each in render(MIXES[mix]).values():
        # The operator's two kinds have no schema here.
        if each["apiVersion"] != "monitoring.coreos.com/v1":
            kubernetes_validate.validate(each, "1.30", strict=True)


def test_the_validator_can_refuse():
    deployment = render()["Deployment/risk-faultwatch"]
    deployment["spec"]["template"]["spec"]["containers"][0]["arg"] = []
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(deployment, "1.30", strict=True)


def test_each_selector_picks_the_pods_that_it_is_meant_to():
    objects = render(EVERYTHING)
    pods = [each["spec"]["template"]["metadata"]["labels"] for each in of_kind(objects, "Deployment")]

    def picked(selector):
        return [index for index, labels in enumerate(pods) if selector.items() <= labels.items()]

    for kind in ("Deployment", "PodDisruptionBudget"):
        assert [picked(each["spec"]["selector"]["matchLabels"]) for each in of_kind(objects, kind)] == [
            [0],
            [1],
        ]
    [service], [monitor] = of_kind(objects, "Service"), of_kind(objects, "ServiceMonitor")
    assert picked(service["spec"]["selector"]) == [0, 1]
    assert monitor["spec"]["selector"]["matchLabels"].items() <= service["metadata"]["labels"].items()
    assert not of_kind(objects, "PersistentVolumeClaim") + of_kind(objects, "Secret")


@pytest.mark.parametrize("release", ["faultwatch", "1", "a.b", "x" * 53, "no"])
def test_any_release_name_gives_valid_names(release):
    for each in render(MONITORING | {"redis": REDIS, "shards": 2}, release).values():
        assert re.fullmatch(r"[a-z]([-a-z0-9]{0,61}[a-z0-9])?", each["metadata"]["name"])
        assert each["metadata"]["labels"]["app.kubernetes.io/instance"] == release


def test_config_restarts_the_pods_and_models_do_not():
    def pod(**values):
        return render(values)["Deployment/risk-faultwatch"]["spec"]["template"]

    assert pod() == pod(models={"pair": PAIR}) != pod(config={"top_events": 3})


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"replicaCount": 2}, "the embedded store serves one pod"),
        ({"shards": 2}, "the embedded store serves one pod"),
        ({"redis": {"passwordSecret": {"name": "redis"}}}, "redis.url is not"),
        ({"redis": REDIS, "persistence": {"existingClaim": "data"}}, "for the embedded store"),
        ({"redis": {"url": "redis://:hunter2@redis:6379"}}, "holds a password"),
        ({"redis": REDIS | {"caSecret": {"name": "ca"}}}, "needs TLS"),
        ({"config": {"admin_token": "x"}}, "use the value auth.existingSecret"),
        ({"config": {"redis_url": "redis://redis"}}, "use the value redis.url"),
        ({"config": {"top_events": 1}, "existingConfigMap": "mine"}, "not both"),
        ({"models": {"a": "", "a.yaml": ""}}, "two keys of models"),
        ({"ingress": {"enabled": True}}, "needs ingress.host"),
        ({"prometheusRule": {"enabled": True}}, "would find no metrics"),
        ({"prometheusRule": {"enabled": True, "job": "j", "for": {"High": "1m"}}}, "FaultwatchRiskHigh"),
        ({"serviceMonitor": {"tokenKey": "ingest-token"}}, "tokenKey"),
        ({"replicas": 2}, "replicas"),
        ({"auth": {"anonymous": "yes"}}, "anonymous"),
    ],
)
def test_a_wrong_mix_is_refused(values, message):
    with pytest.raises(helm.HelmError, match=message):
        render(values)


def test_the_alertmanager_config_is_the_one_that_the_command_line_prints(tmp_path):
    chat = {field: f'{{{{ template "faultwatch.{field}" . }}}}' for field in ("title", "text")}
    values = {"enabled": True, "receiver": {"slackConfigs": [chat]}, "groupWait": "2m"}
    objects = render({"alertmanagerConfig": values}, chart=helm.package(CHART, destination=tmp_path))
    spec = objects["AlertmanagerConfig/risk-faultwatch"]["spec"]
    printed = json.loads(run("alertmanager", "--json").stdout)
    hint = "run: faultwatch alertmanager > helm/faultwatch/files/alertmanager.yml"
    assert yaml.safe_load((CHART / "files/alertmanager.yml").read_text()) == printed, hint

    def texts(matchers):
        return [f'{each["name"]}{each["matchType"]}"{each["value"]}"' for each in matchers]

    assert printed["inhibit_rules"] == [
        {
            "source_matchers": texts(rule["sourceMatch"]),
            "target_matchers": texts(rule["targetMatch"]),
            "equal": rule["equal"],
        }
        for rule in spec["inhibitRules"]
    ], hint
    route = spec["route"]
    assert (route["groupBy"], route["groupWait"]) == (printed["route"]["group_by"], "2m")
    assert texts(route["matchers"]) == ['alertname=~"Faultwatch.*"']
    assert [each | {"matchers": texts(each["matchers"])} for each in route["routes"]] == printed["route"][
        "routes"
    ]
    assert [{"name": each["name"]} for each in spec["receivers"]] == printed["receivers"]
    [message] = spec["receivers"][0]["slackConfigs"]
    template = run("alertmanager", "--template").stdout
    for field in chat:
        assert f'{{{{ define "faultwatch.{field}" }}}}{message[field]}{{{{ end }}}}\n' in template
    with pytest.raises(helm.HelmError, match="receiver"):
        render({"alertmanagerConfig": {"enabled": True}})


def test_the_packaged_chart_holds_what_the_command_line_prints(tmp_path):
    values = MONITORING | {"dashboards": {"enabled": True}, "externalUrl": "https://risk.example.org/"}
    holds = {"FaultwatchRiskHigh": "7m", "FaultwatchOutage": "1m30s500ms", "FaultwatchDown": "0s"}
    values["prometheusRule"] = {"enabled": True, "for": holds}
    objects = render(values, chart=helm.package(CHART, destination=tmp_path))
    [endpoint] = objects["ServiceMonitor/risk-faultwatch"]["spec"]["endpoints"]
    job = endpoint["relabelings"][0]["replacement"]
    flags = ["--job", job, "--namespace", "ops", "--external-url", values["externalUrl"]]
    printed = run("rules", *flags, "--high-for", "7m", "--outage-for", "90.5s", "--down-for", "0s")
    rules = objects["PrometheusRule/risk-faultwatch"]["spec"]
    hint = "run: faultwatch rules --job faultwatch > deploy/prometheus/faultwatch.rules.yml"
    assert rules == yaml.safe_load(printed.stdout), hint
    (tmp_path / "rules.json").write_text(json.dumps(rules))
    subprocess.run([require("promtool"), "check", "rules", tmp_path / "rules.json"], check=True)
    dashboards = objects["ConfigMap/risk-faultwatch-dashboards"]["data"]
    assert {name: json.loads(text) for name, text in dashboards.items()} == {
        f"faultwatch-{name}.json": json.loads(run("dashboard", name, *flags[-2:]).stdout)
        for name in ("overview", "tree")
    }


def test_dashboards_link_to_the_ingress():
    for text in render(EVERYTHING)["ConfigMap/risk-faultwatch-dashboards"]["data"].values():
        assert "127.0.0.1" not in text
        assert json.loads(text)["templating"]["list"][-1]["query"] == "https://risk.example.org"


@pytest.mark.parametrize(
    ("anonymous", "monitor", "sent"),
    [
        ("none", {"enabled": True}, ["read-token"]),
        ("none", {"enabled": True, "tokenKey": "admin-token"}, ["admin-token"]),
        ("none", {}, []),
        ("read", {"enabled": True}, []),
        ("all", {"enabled": True}, []),
    ],
)
def test_the_token_of_the_scrape_is_never_one_that_may_be_left_out(anonymous, monitor, sent):
    objects = render({"auth": {"existingSecret": "mine", "anonymous": anonymous}, "serviceMonitor": monitor})
    endpoints = [each["spec"]["endpoints"][0] for each in of_kind(objects, "ServiceMonitor")]
    assert [
        each["authorization"]["credentials"]["key"] for each in endpoints if "authorization" in each
    ] == sent
    [container] = objects["Deployment/risk-faultwatch"]["spec"]["template"]["spec"]["containers"]
    references = [each["valueFrom"]["secretKeyRef"] for each in container["env"] if "valueFrom" in each]
    assert {each["key"] for each in references if not each["optional"]} == {"admin-token", *sent}


def test_the_default_pod_serves_its_models_and_takes_new_ones(lab):
    target, rare = lab.target(), {"events": {"x": {"probability": 1e-7}}, "gates": {"top": {"or": ["x"]}}}
    probe = {"type": "http", "component": "a", "url": target.url}
    values = MONITORING | {"models": {"pair": PAIR, "rare.json": rare}}
    values["config"] = {"collectors": [probe], "limits": {"body_bytes": 2**25}}
    objects = render(values)
    [pod] = start_pods(objects, [lab.service(start=False)])
    assert pod.http.get("/metrics").status_code == 401

    [endpoint] = objects["ServiceMonitor/risk-faultwatch"]["spec"]["endpoints"]
    token = secret_value(objects, endpoint["authorization"]["credentials"])
    pod.http.headers["Authorization"] = f"Bearer {token}"
    assert pod.metric("tree_probability", model="rare") == 1e-7
    eventually(lambda: pod.component("a")["status"] == "up")
    assert list((pod.folder / "var/lib/faultwatch").rglob("*.aof"))

    mount_volumes(pod, render(values | {"models": {"pair": PAIR.replace("0.03", "0.5")}}), "risk-faultwatch")
    eventually(lambda: pod.metric("tree_probability", model="pair") == pytest.approx(0.01))
    assert all(json.loads(line)["level"] for line in pod.log.splitlines())


@pytest.mark.long
def test_shards_share_a_redis_with_tls_and_a_password(lab, tmp_path, monkeypatch):
    authority, port, pem = trustme.CA(), free_port(), tmp_path / "redis.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    tls = "--tls-port", port, "--tls-cert-file", pem, "--tls-key-file", pem, "--tls-auth-clients", "no"
    lab.redis(*tls, "--requirepass", "hunter2")
    redis = {
        "url": f"rediss://127.0.0.1:{port}/0",
        "passwordSecret": {"name": "r"},
        "caSecret": {"name": "r"},
    }
    auth, token = {"existingSecret": "tokens", "anonymous": "read"}, "a-token-that-is-long-enough"
    objects = render({"shards": 2, "redis": redis, "auth": auth, "modelConfigMaps": ["mine"]})
    objects |= secret("r", password="hunter2", **{"ca.crt": authority.cert_pem.bytes().decode()})
    objects |= secret("tokens", **{"admin-token": token}) | {"ConfigMap/mine": {"data": {"pair.yaml": PAIR}}}
    pods = start_pods(objects, [lab.service(start=False, token=token) for _ in range(2)])
    pods[0].observe("a", "down")
    for pod in pods:
        eventually(lambda pod=pod: pod.tree("pair", "db")["probability"] == pytest.approx(0.03))
    assert sum(len(pod.samples("tree_probability")) for pod in pods) == 1
    monkeypatch.chdir(tmp_path)
    run("backup", "backup", env=pods[0].env)
    assert not (tmp_path / "faultwatch-data").exists()
    del pods[1].http.headers["Authorization"]
    assert pods[1].http.get("/metrics", headers={"Host": "risk-faultwatch.ops.svc:9470"}).is_success


def manuals_values():
    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/deployment.md").read_text(), re.DOTALL)
    return [yaml.safe_load(block) for block in blocks]


def test_the_manuals_values_render_a_valid_config_and_overlay(tmp_path):
    first, several = manuals_values()
    objects = render(first | several)
    assert len(of_kind(objects, "Deployment")) == 3
    assert len(of_kind(objects, "AlertmanagerConfig")) == 1
    for part in ("config", "models"):
        (tmp_path / part).mkdir()
        for name, text in objects[f"ConfigMap/risk-faultwatch-{part}"]["data"].items():
            (tmp_path / part / name).write_text(text)
    flags = str(tmp_path / "models"), "--config", str(tmp_path / "config/config.yaml")
    assert "prod" in run("validate", *flags, env={"PROMETHEUS_TOKEN": "s3cret"}).stdout


@pytest.mark.long
def test_the_manuals_pod_discovers_with_its_secret_and_overlay(lab, tmp_path):
    values, _ = manuals_values()
    with scraping(tmp_path, {"web": {"job": "web"}}) as server:
        values["config"]["discovery"][0] |= {"url": server.url, "interval": 0.5, "timeout": 10}
        objects = render(values) | secret("prometheus", token="s3cret")
        [pod] = start_pods(objects, [lab.service(start=False)])
        pod.http.headers["Authorization"] = f"Bearer {pod.env['FAULTWATCH_READ_TOKEN']}"
        eventually(lambda: pod.http.get("/api/v1/models/prod").is_success)
        eventually(lambda: 'team="shop"' in pod.http.get("/metrics").text)
        assert not pod.tree("prod", "web")["occurred"]
