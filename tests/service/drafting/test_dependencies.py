"""The ways in which deployments say who calls whom, and what a draft makes of each."""

import base64
import json
import shutil
from pathlib import Path

import pytest

from faultwatch_models import InputError, Scenario, assess, compile_model

CASES = Path(__file__).with_name("cases")


def needs(drafted):
    return {name: each["needs"] for name, each in drafted.written["services"].items() if "needs" in each}


def assessed(drafted, tree, *down):
    return assess(
        compile_model(drafted.model).trees[tree], Scenario.parse(drafted.model, dict.fromkeys(down, "down"))
    )


def notes(drafted):
    return "\n".join(drafted.answer["notes"])


def workload(name, kind="Deployment", replicas=1, pod=None, namespace="default", **container):
    spec = {"containers": [{"image": name} | container]} | (pod or {})
    template = {"metadata": {"labels": {"app": name}}, "spec": spec}
    return thing(kind, name, namespace, spec={"replicas": replicas, "template": template})


def thing(kind, name, namespace="default", **fields):
    return {"kind": kind, "metadata": {"name": name, "namespace": namespace}} | fields


def service(name, **selector):
    return thing("Service", name, spec={"selector": selector or {"app": name}})


def env(**values):
    return [{"name": name, "value": value} for name, value in values.items()]


@pytest.fixture
def manifests(init):
    return lambda *items: init("--kubernetes", "-", stdin=json.dumps({"kind": "List", "items": items}))


@pytest.fixture
def compose(init, tmp_path):
    def run(services, files=None, **top):
        for name, text in {"compose.yaml": json.dumps({"services": services} | top), **(files or {})}.items():
            (path := tmp_path / "project" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        return init("--compose", tmp_path / "project")

    return run


def test_a_service_for_each_pod_leads_to_the_pods(init):
    drafted = init("--kubernetes", CASES / "per-pod-services.yaml")
    pods = [f"default/pantry-{number}" for number in range(3)]
    assert (needs(drafted), list(drafted.model.trees)) == ({"porter": ["pantry"]}, ["porter"])
    risk = assessed(drafted, "porter")
    assert (risk.margin.failures_to_outage, risk.margin.single_points_of_failure) == (2, ())
    # The guessed shared causes are no single points of failure, and still the likeliest way to an outage.
    likeliest = [each.events for each in risk.tree.cut_sets(risk.state).likeliest(2)]
    assert sorted(name.partition("[")[0] for [name] in likeliest) == ["pantry", "porter"]
    assert not assessed(drafted, "porter", *pods[:2]).occurred
    assert assessed(drafted, "porter", *pods).occurred


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"HOSTS": "s0"}, ["default/db-0"]),
        ({"HOSTS": "s0,s2"}, [{"any_of": ["default/db-0", "default/db-2"]}]),
        ({"WRITE_HOST": "s0", "READ_HOST": "s1"}, ["default/db-0", "default/db-1"]),
        ({"HOST_1": "s0", "HOST_2": "s1", "HOST_3": "s2"}, ["db"]),
    ],
)
def test_only_the_pods_that_are_named_are_needed(manifests, variables, expected):
    services = [service(f"s{n}", app="db", **{"apps.kubernetes.io/pod-index": str(n)}) for n in range(3)]
    drafted = manifests(workload("web", env=env(**variables)), workload("db", "StatefulSet", 3), *services)
    assert needs(drafted) == {"web": expected}


@pytest.mark.parametrize("case", ["passthrough", "envfile"])
def test_variables_that_come_from_other_files(init, tmp_path, case):
    folder = shutil.copytree(CASES / case, tmp_path / case)
    for file in folder.glob("dot-env"):
        file.rename(folder / ".env")
    drafted = init("--compose", folder)
    assert (needs(drafted), list(drafted.model.trees)) == ({"counter": ["prices"]}, ["counter"])


@pytest.mark.parametrize(
    ("web", "files"),
    [
        ({"environment": {"DB_HOST": None}}, {".env": "DB_HOST=db"}),
        ({"environment": ["DSN"]}, {".env": "NAME=db\nDSN=pg://ann:hunter2@${NAME}/shop"}),
        ({"env_file": [{"path": "a"}, {"path": "b", "required": False}]}, {"a": 'export PGHOST="db"'}),
        ({"env_file": ["a", "b"]}, {"a": "DB_HOST=old", "b": "DB_HOST=$NAME", ".env": "NAME=db"}),
        ({"entrypoint": ["wait-for", "db:5432"]}, {}),
        ({"command": "serve --db-host db --password hunter2"}, {}),
        ({"volumes": ["./n.conf:/etc/nginx/nginx.conf:ro"]}, {"n.conf": "upstream a {\n server db;\n}"}),
        ({"volumes": [{"source": "./d", "target": "/etc/app"}]}, {"d/a.yml": "store:\n  host: db"}),
        ({"image": "traefik:v3"}, {}),
        ({"image": "traefik@sha256:0123abcd"}, {}),
    ],
    ids=str,
)
def test_where_compose_keeps_an_address(compose, web, files):
    drafted = compose({"web": web, "db": {"labels": ["traefik.enable=true"]}}, files)
    assert needs(drafted) == {"web": ["db"]}
    assert "hunter2" not in drafted.text + json.dumps(drafted.answer)


@pytest.mark.parametrize(
    ("web", "files"),
    [
        ({"environment": ["DB_HOST="]}, {".env": "DB_HOST=db"}),
        ({"env_file": "a", "environment": {"DB_HOST": "elsewhere"}}, {"a": "DB_HOST=db"}),
        ({"volumes": [".:/app"]}, {"a.yml": "host: db"}),
        ({"volumes": ["../a.yml:/a.yml"]}, {"../a.yml": "host: db"}),
        ({"volumes": ["./a.yml:/a.yml"]}, {"a.yml": "# host: db\ncors: http://db"}),
    ],
    ids=str,
)
def test_what_is_no_address_of_a_compose_service(compose, web, files):
    assert needs(compose({"web": web, "db": {}}, files)) == {}


def test_an_env_file_that_is_not_there_is_noted(compose):
    assert "web.env is not there" in notes(compose({"web": {"env_file": "web.env"}}))


def test_an_env_file_that_cannot_be_decoded_is_noted(compose, tmp_path):
    (tmp_path / "web.env").write_bytes("NAME=Noë".encode("cp1252"))
    assert "save the file as UTF-8" in notes(compose({"web": {"env_file": "../web.env"}}))


def test_a_need_is_kept_through_a_job_that_runs_once(compose):
    web = {"depends_on": {"migrate": {"condition": "service_completed_successfully"}}}
    assert needs(compose({"web": web, "migrate": {"depends_on": ["db"]}, "db": {}})) == {"web": ["db"]}


def test_numbered_hosts_in_one_setting_are_alternatives(compose):
    drafted = compose({"web": {"environment": {"BROKERS": "k1:9092,k2:9092"}}, "k1": {}, "k2": {}})
    assert needs(drafted) == {"web": [{"any_of": ["k1", "k2"]}]}


def test_a_store_that_nothing_names_belongs_to_its_namesake(compose):
    drafted = compose({"carts": {}, "carts-db": {}, "carts-admin": {}})
    assert needs(drafted) == {"carts": ["carts-db"]}


def test_each_service_of_a_cycle_needs_the_others_and_what_they_need(compose):
    a, b = {"depends_on": ["b"], "ports": ["80:80"]}, {"environment": {"A_URL": "http://a"}}
    drafted = compose({"a": a | {"links": ["c"]}, "b": b, "c": {}, "web": {"depends_on": ["b"]}})
    for name in "abc":
        assert assessed(drafted, "web", f"project-{name}-1").occurred


SECRET = thing("Secret", "s", data={"DSN": base64.b64encode(b"pg://ann:hunter2@db/x").decode(), "B": "!"})
SETTINGS = thing("ConfigMap", "c", data={"app.json": '{"store": {"host": "db"}}'})


@pytest.mark.parametrize(
    "web",
    [
        {"pod": {"initContainers": [{"command": ["sh", "-c", "until nc -z -w 2 db 5432; do :; done"]}]}},
        {"env": env(NAME="db", DSN="pg://$(NAME)/shop")},
        {"args": ["--store=$(DB_SERVICE_HOST)"]},
        {"envFrom": [{"secretRef": {"name": "s"}}]},
        {"env": [{"name": "X", "valueFrom": {"secretKeyRef": {"name": "s", "key": "DSN"}}}]},
        {"pod": {"volumes": [{"secret": {"secretName": "s"}}]}},
        {"pod": {"volumes": [{"projected": {"sources": [{"configMap": {"name": "c"}}]}}]}},
        {"env": env(DB_HOST="alias")},
        {"env": env(DB_HOST="leader")},
        {"env": env(TOKEN_SERVICE_ADDR="db")},
    ],
    ids=str,
)
def test_where_manifests_keep_an_address(manifests, web):
    alias = thing("Service", "alias", spec={"type": "ExternalName", "externalName": "db.default.svc"})
    services = service("db"), service("leader", app="db", role="master"), alias
    drafted = manifests(workload("web", **web), workload("db"), *services, SECRET, SETTINGS)
    assert needs(drafted) == {"web": ["db"]}
    assert "hunter2" not in drafted.text + json.dumps(drafted.answer)


def test_a_host_in_a_secret_is_not_written_unless_it_is_a_given_service(manifests):
    secret = thing("Secret", "s", stringData={"URL": "http://hunter2.hidden.svc"})
    drafted = manifests(workload("web", envFrom=[{"secretRef": {"name": "s"}}]), secret)
    assert "hunter2" not in drafted.text + json.dumps(drafted.answer)


def test_what_an_operator_runs_is_noted(init, manifests):
    assert "Prometheus main: this kind is not read" in notes(
        init("--kubernetes", CASES / "operator-pods.yaml")
    )
    database = thing("Cluster", "pg", apiVersion="postgresql.cnpg.io/v1")
    role = thing("Role", "reader", apiVersion="rbac.authorization.k8s.io/v1")
    drafted = manifests(workload("web", env=env(PGHOST="pg-rw")), database, role, thing("Pod", "bare"))
    assert needs(drafted) == {"web": ["pg-rw.default.svc"]}
    assert "Cluster pg" in notes(drafted)
    assert "default/bare" in notes(drafted)
    assert "reader" not in notes(drafted)


def test_telemetry_is_optional_and_a_load_generator_is_no_entrance(init):
    drafted = init("--compose", CASES / "tracer-and-loadgen.yaml")
    assert list(drafted.model.trees) == ["door"]
    down = {
        name: assessed(drafted, "door", f"cases-{name}-1").occurred for name in ("door", "spans", "hammer")
    }
    assert down == {"door": True, "spans": False, "hammer": False}


def test_a_stated_need_of_telemetry_is_optional_too(compose):
    drafted = compose({"web": {"depends_on": ["traces"]}, "traces": {"image": "jaegertracing/all-in-one:1"}})
    assert (needs(drafted), list(drafted.model.trees)) == ({}, ["web"])
    assert "GUESS: its role is telemetry" in drafted.text


def test_a_system_of_nothing_but_telemetry_still_has_trees(compose):
    drafted = compose({"grafana": {"depends_on": ["prometheus"]}, "prometheus": {}})
    assert (needs(drafted), list(drafted.model.trees)) == ({"grafana": ["prometheus"]}, ["grafana"])


def test_a_budget_and_a_policy_are_read(init, manifests):
    drafted = init("--kubernetes", CASES / "stated-but-unread.yaml")
    assert drafted.written["services"]["desk"]["min_up"] == "3"
    assert (needs(drafted), list(drafted.model.trees)) == ({"desk": ["archive"]}, ["desk"])
    assert assessed(drafted, "desk", "default/desk/3", "default/desk/4").occurred
    assert assessed(manifests(workload("desk", replicas=4)), "desk").probability > 1e-6


@pytest.mark.parametrize(
    ("spec", "min_up"),
    [
        ({"minAvailable": "50%"}, "3"),
        ({"maxUnavailable": 1}, "4"),
        ({"maxUnavailable": "30%"}, "3"),
        ({"maxUnavailable": 0}, "5"),
        ({"minAvailable": 9}, "5"),
        ({"minAvailable": 0}, "1"),
        pytest.param({"minAvailable": 4, "selector": {}}, "1", id="it spans workloads"),
        pytest.param({"minAvailable": 4, "selector": None}, "1", id="it selects nothing"),
    ],
    ids=str,
)
def test_budgets_in_each_form(manifests, spec, min_up):
    selector = {"matchExpressions": [{"key": "app", "operator": "In", "values": ["web"]}]}
    budget = thing("PodDisruptionBudget", "b", spec={"selector": selector} | spec)
    drafted = manifests(workload("web", replicas=5), workload("db"), budget)
    assert drafted.written["services"]["web"]["min_up"] == min_up


def test_a_budget_that_is_no_number_is_refused(manifests):
    with pytest.raises(InputError, match="minAvailable: expected a count or a percentage"):
        manifests(thing("PodDisruptionBudget", "b", spec={"minAvailable": "half"}))


def pods(name):
    return {"podSelector": {"matchLabels": {"app": name}}}


ELSEWHERE = {"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": "other"}}}


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        (pods("web") | {"egress": [{"to": [pods("db")]}]}, {"web.default": ["db.default"]}),
        (pods("db") | {"ingress": [{"from": [pods("web") | ELSEWHERE]}]}, {"web.other": ["db.default"]}),
        (pods("db") | {"ingress": [{"from": [{"podSelector": {}}, ELSEWHERE, {"ipBlock": {}}]}, {}]}, {}),
        ({"podSelector": {}, "ingress": [{"from": [pods("web")]}]}, {}),
    ],
)
def test_only_a_policy_that_names_both_ends_is_a_call(manifests, spec, expected):
    workloads = workload("web"), workload("db"), workload("web", namespace="other")
    assert needs(manifests(*workloads, thing("NetworkPolicy", "p", spec=spec))) == expected
