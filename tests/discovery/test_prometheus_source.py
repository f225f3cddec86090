"""The Prometheus source, against a real Prometheus."""

import random

import pytest

from faultwatch_collectors import CannotTell, Status
from faultwatch_models.inventory import build_model
from tests.discovery.cluster import Cluster, exposition, finish
from tests.discovery.scraped import scraping
from tests.models.trees.outside import DATA
from tests.programs import eventually

KSM = {"job": "kube-state-metrics"}
TARGETS = {
    "ksm": KSM | {"lab": "one"},
    "real": KSM | {"lab": "real"},
    "left": KSM | {"lab": "two"},
    "right": KSM | {"lab": "two"},
    "renamed": KSM | {"lab": "renamed", "namespace": "monitoring", "pod": "ksm-0", "node": "node-0"},
    "east": KSM | {"lab": "clusters", "cluster": "east"},
    "west": KSM | {"lab": "clusters", "cluster": "west"},
    "calls": {"job": "otel-collector", "lab": "one", "pod": "otel-0"},
    "db": {"job": "accounts-db", "lab": "plain", "instance": "alder:9187"},
    "machine": {"job": "node", "lab": "plain", "instance": "alder:9100"},
    "web-1": {"job": "web", "lab": "plain", "instance": "birch:80"},
    "web-2": {"job": "web", "lab": "plain", "instance": "cedar:80"},
    "probe": {"job": "blackbox", "lab": "plain", "instance": "shop"},
}
UP, DOWN, WAITING = Status.UP, Status.DOWN, Status.MAINTENANCE


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with scraping(tmp_path_factory.mktemp("prometheus"), TARGETS) as scraped:
        eventually(lambda: len(scraped.query("up")) == len(TARGETS))
        yield scraped


@pytest.fixture
def cluster(server):
    server.show("calls", "")
    made = Cluster(nodes=3, zones=3)
    made.deploy("shop/web", 2)
    return made


@pytest.fixture
def look(server, cluster):
    def see(**settings):
        if settings or not hasattr(see, "looker"):
            see.looker = server.looker(match={"lab": "one"}, **settings)
        server.show("ksm", cluster.text())
        return see.looker()

    return see


def statuses(found, service):
    return sorted(each.status for each in found.services[service].instances.values() if not each.leaving)


def test_the_real_scrape_gives_its_services_and_no_job_is_a_failure(server):
    if not (path := DATA / "kube-state-metrics/one-node.txt").exists():
        pytest.skip("needs a real scrape of kube-state-metrics")
    server.show("real", path.read_text())
    found = server.looker(match={"lab": "real"})()
    system = ["coredns", "metrics-server", "kindnet", "kube-proxy", "storage-provisioner", "etcd"]
    system += ["kube-apiserver", "kube-scheduler", "kube-controller-manager"]
    own = ["scraper", "hpa", "deployment", "kube-state-metrics", "statefulset", "daemonset"]
    broken = {"scraper/e2e-container-pending", "scraper/e2e-container-creating"}
    assert (
        found.services.keys()
        == {f"kube-system/{n}" for n in system} | {f"scraper/e2e-{n}" for n in own} | broken
    )
    pods = {pod: each for service in found.services.values() for pod, each in service.instances.items()}
    assert len(pods) == 19
    assert {pod for pod, each in pods.items() if each.status is not UP} == broken
    assert found.nodes["datagen-1-35"].status is UP
    assert any("zone" in note for note in found.notes)
    limited = server.looker(match={"lab": "real"}, namespaces="kube-system")()
    assert limited.services.keys() == {f"kube-system/{name}" for name in system}


def test_placement_zones_and_budgets(cluster, look):
    cluster.deploy("shop/stock", 3, "StatefulSet", min_available=2)
    cluster.cordon("node-1")
    found = look()
    assert found.services.keys() == {"shop/web", "shop/stock"}
    stock = found.services["shop/stock"]
    assert (stock.wanted, stock.min_up.count, stock.min_up.guess) == (3, 2, True)
    assert {pod: each.node for pod, each in stock.instances.items()} == {
        f"shop/{pod.name}": pod.node for pod in cluster.serving("shop/stock")
    }
    assert [(each.zone, each.cordoned) for each in found.nodes.values()] == [
        ("zone-0", False),
        ("zone-1", True),
        ("zone-2", False),
    ]


def test_routine_change_is_no_failure_and_only_serving_pods_are_up(cluster, look):
    cluster.deploy("shop/stock", 2, "StatefulSet")
    look()
    steps = cluster.rollout("shop/web"), cluster.scale("shop/web", 3), cluster.rollout("shop/stock")
    for step in (*steps, cluster.drain("node-0"), cluster.scale("shop/web", 0), cluster.scale("shop/web", 1)):
        for _ in step:
            found = look()
            for name in cluster.workloads:
                assert DOWN not in statuses(found, name)
                assert statuses(found, name).count(UP) == len(cluster.serving(name))


def test_a_recreate_rollout_is_an_outage(cluster, look):
    cluster.workloads["shop/web"].recreate = True
    look()
    seen = [statuses(look(), "shop/web") for _ in cluster.rollout("shop/web")]
    assert seen == [[DOWN, DOWN]] * 3 + [[UP, UP]]


def test_a_new_pod_is_down_once_it_is_late_or_has_been_ready(cluster, look):
    steps = cluster.scale("shop/web", 3)
    next(steps)
    assert statuses(look(), "shop/web") == [WAITING, UP, UP]
    found = look(missing_time=0)
    assert (statuses(found, "shop/web"), found.services["shop/web"].wanted) == ([UP, UP], 3)
    next(steps)
    assert statuses(look(start_time=0), "shop/web") == [DOWN, UP, UP]
    assert statuses(look(start_time="5m"), "shop/web") == [WAITING, UP, UP]
    finish(steps)
    look()
    cluster.workloads["shop/web"].pods[-1].ready = False
    assert statuses(look(), "shop/web") == [DOWN, UP, UP]


def test_a_pod_on_a_lost_node_is_down_while_it_is_called_ready(cluster, look):
    node = cluster.serving("shop/web")[0].node
    cluster.lose_node(node)
    found = look()
    assert (found.nodes[node].status, statuses(found, "shop/web")) == (DOWN, [DOWN, UP])
    finish(cluster.evict(node))
    assert statuses(look(), "shop/web") == [UP, UP]


def test_a_drained_node_may_stop(cluster, look):
    cluster.deploy("shop/agent", kind="DaemonSet")
    finish(cluster.drain("node-0"))
    cluster.lose_node("node-0")
    found = look()
    assert (found.nodes["node-0"].status, statuses(found, "shop/agent")) == (WAITING, [WAITING, UP, UP])


@pytest.mark.parametrize("page", [None, ""])
def test_a_silent_exporter_is_said_to_be_so(server, look, page):
    look()
    server.show("ksm", page)
    found = look.looker()
    assert (list(found.silent), found.services) == (["kube-state-metrics"], {})
    assert not look().silent


def test_an_exporter_that_has_just_started_is_not_believed_at_once(server, cluster, look):
    look()
    server.show("ksm", None)
    look.looker()
    server.show("ksm", exposition(each for each in cluster.series() if not each[0].startswith("kube_pod")))
    assert "no pods yet" in look.looker().silent["kube-state-metrics"]


def test_old_samples_are_silence(look):
    assert "kube-state-metrics" in look(max_age="1ms").silent


def test_a_replica_may_fail_but_a_shard_may_not(server, cluster):
    cluster.deploy("shop/cart", 4)
    for slot in ("left", "right"):
        server.show(slot, cluster.text())
    look = server.looker(match={"lab": "two"})
    whole = look()
    assert statuses(whole, "shop/cart") == [UP] * 4
    server.show("left", None)
    assert look() == whole

    def shard(labels):
        kinds = ("pod", "replicaset", "deployment", "node")
        return random.Random(next(labels[kind] for kind in kinds if kind in labels)).choice(["left", "right"])

    for slot in ("left", "right"):
        server.show(slot, exposition(each for each in cluster.series() if shard(each[1]) == slot))
    assert look() == whole
    server.show("left", None)
    assert "shard" in look().silent["kube-state-metrics"]


def test_labels_that_are_not_honoured(server, cluster, look):
    for node in cluster.nodes:
        cluster.cordon(node)
    finish(cluster.scale("shop/web", 3))
    server.show("renamed", cluster.text())
    expected = look()
    for limit in ({}, {"namespaces": "shop"}):
        found = server.looker(match={"lab": "renamed"}, **limit)()
        assert (found.services, found.nodes) == (expected.services, expected.nodes)
    assert not server.looker(match={"lab": "renamed"}, namespaces="monitoring")().services


def test_clusters_are_not_mixed(server, cluster):
    server.show("east", cluster.text())
    cluster.deploy("shop/cart")
    server.show("west", cluster.text())
    with pytest.raises(CannotTell, match=r"several clusters \(east, west\).*match: \{cluster: east\}"):
        server.looker(match={"lab": "clusters"})()
    assert list(server.looker(match={"cluster": "east"})().services) == ["shop/web"]


def test_workloads_without_series_of_pods_are_counted(server, cluster):
    cluster.lose_node("node-0")
    cluster.lose_node("node-1")
    cluster.crash("shop/web", cluster.workloads["shop/web"].pods[0])
    server.show("ksm", exposition(each for each in cluster.series() if not each[0].startswith("kube_pod")))
    web = server.looker(match={"lab": "one"}, missing_time=0)().services["shop/web"]
    assert (web.wanted, [(each.status, each.node) for each in web.instances.values()]) == (
        2,
        [(UP, "node-2")],
    )


def test_plain_targets_and_a_database_that_dies_with_its_exporter(server):
    server.show("db", "pg_up 1\n")
    server.show("probe", "probe_success 1\n")
    server.show("web-1", None)
    look = server.looker(match={"lab": "plain"})
    found = look()
    assert found.services.keys() == {"accounts-db", "web", "blackbox"}
    assert found.services["accounts-db"].instances["accounts-db/alder:9187"].node == "alder"
    assert (statuses(found, "web"), statuses(found, "accounts-db")) == ([DOWN, UP], [UP])
    server.show("db", "pg_up 0\n")
    found = look()
    assert (statuses(found, "accounts-db"), found.nodes["alder"].status) == ([DOWN], UP)
    for slot in ("db", "machine", "probe"):
        server.show(slot, None)
    found = look()
    assert (statuses(found, "accounts-db"), found.nodes["alder"].status) == ([DOWN], DOWN)
    assert statuses(found, "blackbox") == [Status.UNKNOWN]
    limited = server.looker(match={"lab": "plain"}, jobs=["web", "wbe"])()
    assert list(limited.services) == ["web"]
    assert any("'wbe'" in note for note in limited.notes)


def graph(*edges, count=1):
    name = "traces_service_graph_request_total"
    return [(name, {"client": c, "server": s, "connection_type": kind}, count) for c, s, kind in edges]


def pairs(found):
    return {(call.caller, call.callee) for call in found.calls}


def test_the_service_graph_is_resolved_to_workloads(server, cluster, look):
    for name in ("cart-service", "mailer", "load-generator", "jaeger"):
        cluster.deploy(f"shop/{name}", 1)
    edges = [
        ("load-generator", "web", ""),
        ("web", "cartservice", ""),
        ("cartservice", "cartservice", "database"),
    ]
    edges += [("web", "mailer", "messaging_system"), ("user", "cartservice", "virtual_node")]
    edges += [("web", "api.stripe.com:443", "virtual_node"), ("web", "jaeger", "")]
    failed = {"client": "web", "server": "api.stripe.com:443", "connection_type": "virtual_node"}
    for count in (1, 101):
        failures = ("traces_service_graph_request_failed_total", failed, count * 0.9)
        server.show("calls", exposition([*graph(*edges, count=count), failures]))
    found = look()
    assert pairs(found) == {
        ("shop/web", "shop/cart-service"),
        ("shop/web", "api.stripe.com"),
        ("shop/web", "shop/jaeger"),
        ("shop/cart-service", "cartservice-database"),
    }
    assert {name for name, each in found.services.items() if each.entrance} == {
        "shop/web",
        "shop/cart-service",
    }
    trees = build_model(found, name="shop").trees
    assert (trees["shop/web"].witness, found.services["shop/web"].error_ratio.status) == (
        "shop/web requests",
        UP,
    )
    outside = {name: each.status for name, each in found.services.items() if each.role == "external"}
    assert outside == {"api.stripe.com": DOWN, "cartservice-database": UP}
    roles = [found.services[f"shop/{name}"].role for name in ("jaeger", "load-generator")]
    assert roles == ["telemetry", "load_generator"]

    cluster.delete("shop/cart-service")
    after = look()
    assert (pairs(after), found.services.keys() - after.services.keys()) == (
        pairs(found),
        {"shop/cart-service"},
    )
    assert after.services.keys() < found.services.keys()
    server.show("calls", None)
    after = look()
    assert (list(after.silent), after.services["shop/web"].entrance) == (["service graph"], True)


def test_istio_and_linkerd(server, cluster, look):
    for name in ("shop/cart", "shop/stock", "edge/istio-ingressgateway"):
        cluster.deploy(name, 1)

    def istio(source, destination, host, metric="istio_requests_total"):
        labels = {"destination_service": host, "reporter": "source"}
        for side, name in (("source", source), ("destination", destination)):
            namespace, _, workload = name.rpartition("/")
            labels |= {f"{side}_workload": workload, f"{side}_workload_namespace": namespace or "unknown"}
        return metric, labels, 1

    outbound = {"direction": "outbound", "namespace": "shop", "deployment": "cart"}
    series = [
        istio("edge/istio-ingressgateway", "shop/web", "front.shop.svc.cluster.local"),
        istio("shop/stock", "unknown", "front.shop.svc.cluster.local"),
        istio("shop/web", "unknown", "cart.shop.svc.cluster.local"),
        istio("shop/web", "unknown", "db.example.com", "istio_tcp_connections_opened_total"),
        istio("shop/web", "unknown", "PassthroughCluster"),
        istio("unknown", "shop/cart", "cart.shop.svc.cluster.local"),
        ("response_total", outbound | {"dst_namespace": "shop", "dst_deployment": "stock"}, 1),
        ("response_total", outbound | {"authority": "tax.example.com:80"}, 1),
        ("response_total", outbound | {"direction": "inbound", "authority": "cart:80"}, 1),
    ]
    server.show("calls", exposition(series))
    found = look()
    inside = {("shop/stock", "shop/web"), ("shop/web", "shop/cart"), ("shop/cart", "shop/stock")}
    inside |= {("shop/web", "db.example.com"), ("shop/cart", "tax.example.com")}
    assert pairs(found) == inside | {("edge/istio-ingressgateway", "shop/web")}
    entrances = {name for name, each in found.services.items() if each.entrance}
    assert entrances == {"edge/istio-ingressgateway", "shop/cart"}
    assert found.services["db.example.com"].status is Status.UNKNOWN
    limited = look(namespaces="shop")
    assert (pairs(limited), limited.services["shop/web"].entrance) == (inside, True)


def test_a_pod_is_not_counted_again_as_a_target(server, cluster):
    server.show("ksm", "")
    look = server.looker(match={"lab": "one"})
    assert statuses(look(), "otel-collector") == [UP]
    server.show("ksm", cluster.text())
    assert look().services["otel-collector"].wanted == 0
    assert list(look().services) == ["shop/web"]


def test_other_owners_provider_zones_and_budgets_with_other_names(server, cluster):
    cluster.deploy("shop/orders-db", 3, "StatefulSet")
    cluster.deploy("shop/cart", 2)
    series = [each for each in cluster.series() if each[0] not in ("kube_node_labels", "kube_node_info")]
    series = [each for each in series if each[1].get("deployment") != "cart"]
    for name, labels, _ in list(series):
        if name == "kube_replicaset_owner" and labels["owner_name"] == "cart":
            labels["owner_kind"] = "Rollout"
            series.append(("kube_replicaset_spec_replicas", labels, 2))
    series.append(("kube_node_info", {"node": "node-0", "provider_id": "aws:///eu-west-1a/i-0abc"}, 1))
    for budget, expected in (("keep-quorum", 3), ("either", 2)):
        labels = {"namespace": "shop", "poddisruptionbudget": budget}
        series.append(("kube_poddisruptionbudget_status_expected_pods", labels, expected))
        series.append(("kube_poddisruptionbudget_status_desired_healthy", labels, 2))
    server.show("ksm", exposition(series))
    found = server.looker(match={"lab": "one"})()
    cart = found.services["shop/cart"]
    assert (cart.kind, cart.wanted, len(cart.instances), cart.min_up) == ("Rollout", 2, 2, None)
    assert found.services["shop/orders-db"].min_up.count == 2
    assert any("shop/either" in note for note in found.notes)
    assert [each.zone for each in found.nodes.values()] == ["eu-west-1a", None, None]
