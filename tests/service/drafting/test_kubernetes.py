import asyncio
import json
import time
from pathlib import Path

import pytest
import yaml

from faultwatch_collectors import Context
from faultwatch_models import InputError, assess, compile_model
from tests.collectors.servers import prometheus, website
from tests.service.drafting.test_prometheus import EVERY_SECOND, job, metrics, wait_for_series

CLUSTER = Path(__file__).with_name("cluster.yaml")


def test_workloads_and_what_they_call(init):
    drafted = init("--kubernetes", CLUSTER)
    services = drafted.written["services"]
    assert services["web"]["needs"] == ["db", "api.shop.svc", "pay.shop.svc"]
    assert services["web"]["instances"] == {"shop/web/1": "n1", "shop/web/2": "n2", "shop/web/3": "n1"}
    assert services["api.shop.svc"] == {"any_of": ["api-blue", "api-green"]}
    assert services["api-blue"]["instances"] == {"shop/api-blue/1": "zone-b"}
    assert services["db"] == {
        "instances": {"shop/db-0": None, "shop/db-1": "n2", "shop/db-2": None},
        "min_up": "majority",
        "beta": "0.05",
        "beta_guess": "true",
    }
    assert not {"old", "logs", "coredns"} & services.keys()
    assert "hunter2" not in drafted.text
    assert "GUESS: users reach it through the Ingress front" in drafted.text
    [tree] = compile_model(drafted.model).trees.values()
    assert set(assess(tree).margin.single_points_of_failure) == {"pay.shop.svc_down", "zone-a_down"}


def test_kubectl_json_and_a_folder_give_the_same(init, tmp_path):
    objects = [each for each in yaml.safe_load_all(CLUSTER.read_text()) if each]
    expected = init("--kubernetes", CLUSTER).model
    listed = json.dumps({"apiVersion": "v1", "kind": "List", "items": objects}, indent=4)
    assert init("--kubernetes", "-", stdin=listed).model == expected
    (folder := tmp_path / "manifests").mkdir()
    (folder / "values.yaml").write_text("replicas: 3")
    for index, each in enumerate(objects):
        (folder / f"{index:02}.yml").write_text(yaml.safe_dump(each).replace("namespace: shop", ""))
    assert init("--kubernetes", folder, "--namespace", "shop").model == expected


def test_several_namespaces_keep_their_workloads_apart(init):
    drafted = init(
        "--kubernetes", "-", stdin=CLUSTER.read_text().replace("coredns, namespace: kube-system", "db")
    )
    assert list(drafted.model.trees) == ["web.shop", "db.default"]
    assert "db.shop" in drafted.written["services"]["web.shop"]["needs"]


def test_the_queries_on_a_real_prometheus(init, tmp_path):
    with website() as state:
        metrics(
            state,
            'kube_deployment_status_replicas_available{namespace="shop",deployment="web"} 2\n'
            'kube_deployment_status_replicas_available{namespace="test",deployment="web"} 9\n'
            'kube_deployment_status_replicas_available{namespace="shop",deployment="api-blue"} 0\n'
            'kube_pod_status_ready{namespace="shop",pod="db-0",condition="true"} 1\n'
            'kube_pod_status_ready{namespace="shop",pod="db-1",condition="true"} 0\n'
            'kube_pod_status_ready{namespace="shop",pod="db-1",condition="false"} 1\n'
            + "".join(f'kube_pod_info{{namespace="shop",pod="db-{n}"}} 1\n' for n in range(3)),
        )
        config = {"global": EVERY_SECOND, "scrape_configs": [job("kube-state-metrics", (state, {}))]}
        with prometheus(tmp_path, config) as url:
            drafted = init("--kubernetes", CLUSTER, "--prometheus", url)
            wait_for_series(url, "kube_pod_info", 3)
            runs = [asyncio.run(each.collect(Context(time.time()))) for each in drafted.collectors]
    seen = {each.component: str(each.status) for run in runs for each in run}
    # Nothing is said of api-green, which has no series.
    assert seen == {
        **dict.fromkeys(["shop/web/1", "shop/web/2", "shop/db-0"], "up"),
        **dict.fromkeys(["shop/web/3", "shop/api-blue/1", "shop/db-1", "shop/db-2"], "down"),
    }
    assert seen.keys() < drafted.model.component_names()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "kind: Deployment\nmetadata: {name: a}\nspec:\n  replicas: {{ .Values.n }}\n",
            "4: .*render it first",
        ),
        (
            "kind: Deployment\nmetadata: {name: a}\nspec:\n  replicas: many\n",
            "4: spec.replicas: expected a whole",
        ),
        ('kind: Deployment\nmetadata: {name: a"b}\nspec: {}\n', "2: metadata.name"),
        ("services: {}", "no Kubernetes object"),
        ("kind: Job", "there is nothing to model"),
    ],
)
def test_manifests_that_cannot_be_used_say_why(init, text, expected):
    with pytest.raises(InputError, match=expected):
        init("--kubernetes", "-", stdin=text)


def test_a_chart_must_be_rendered_first(init, tmp_path):
    (tmp_path / "Chart.yaml").write_text("name: shop")
    with pytest.raises(InputError, match="helm template"):
        init("--kubernetes", tmp_path)


def test_the_namespace_flag_cannot_change_a_query(init):
    with pytest.raises(InputError, match=r"--namespace: .* is no Kubernetes name"):
        init("--kubernetes", CLUSTER, "--namespace", 'a", x="')
