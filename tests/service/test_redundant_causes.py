"""Needs with choices, through the API: services that die whole, what-ifs, plans, and advice that is true."""

import json
import time

from faultwatch_models import load
from tests.programs import eventually

CACHE = """
services: {cache: {instances: 3}, ui: {needs: cache}}
trees: {site: {top: ui, description: No site}}
"""


def see(service, status, *names, ago=0):
    at = time.time() - ago
    rows = [{"component": name, "status": status, "time": at, "source": "probe"} for name in names]
    service.call("POST", "/observations", rows)


def incidents(service, prefix, **query):
    return [
        each for each in service.get("/incidents", **query)["incidents"] if each["cause"].startswith(prefix)
    ]


def why(service, model, tree, expected):
    def text():
        return " ".join(service.tree(model, tree, "/why")["sentences"])

    eventually(lambda: expected in text())
    return text()


def after(service, model, **more):
    reply = service.call("POST", "/what-if", more)
    return next(each["after"] for each in reply["trees"] if each["model"] == model), reply["gate"]


def test_a_service_that_dies_whole_is_one_incident_until_its_last_instance_is_back(service):
    service.put("cached", CACHE)
    instances = ["cache-1", "cache-2", "cache-3"]
    see(service, "up", "ui", *instances, ago=300)
    for name, ago in zip(["cache-2", "ui", "cache-1", "cache-3"], [100, 95, 90, 70], strict=True):
        see(service, "down", name, ago=ago)
    why(service, "cached", "site", "Restore cache-")
    [found] = incidents(service, ("cache", "ui"))
    assert (found["instances"], found["symptoms"], found["repairs_needed"]) == (instances, ["ui"], 1)
    assert found["summary"] == (
        "No site. cache is down, with 1 other component. Restore at least 1 of its instances (3 out)."
    )
    assert service.get("/components/ui")["caused_by"] == instances
    assert [service.get(f"/components/{name}")["failures"] for name in instances] == [1, 1, 1]
    assert [each.labels["cause"] for each in service.samples("tree_cause", model="cached")] == ["cache"]
    assert service.metric("incident_repairs_needed", cause="cache") == 1
    assert service.metric("incident_level", cause="cache-1") is None

    see(service, "up", "cache-2", ago=40)
    assert "Restore" not in why(service, "cached", "site", "Wait for ui to recover, or check it.")
    assert incidents(service, ("cache", "ui"))[0]["advice"] == "Wait for ui to recover, or check it."
    see(service, "up", "ui", ago=30)
    [found] = incidents(service, ("cache", "ui"))
    assert found["summary"].endswith("cache is degraded. Restore its other instances (2 out).")
    see(service, "up", "cache-1", "cache-3", ago=10)
    [ended] = incidents(service, ("cache", "ui"), last="1h")
    assert (ended["cause"], ended["trees"][0]["occurred"]) == ("cache", True)
    assert 64 < ended["downtime_seconds"] < 70


def test_instances_that_fail_apart_or_leave_the_service_up_are_incidents_of_their_own(service):
    service.put(
        "apart", "services: {slow: {instances: 2}, wide: {instances: 3}, both: {all_of: [slow, wide]}}"
    )
    see(service, "down", "slow-1", ago=200)
    see(service, "down", "slow-2", "wide-1", "wide-2")
    causes = {each["cause"] for each in incidents(service, ("slow", "wide"))}
    assert causes == {"slow-1", "slow-2", "wide-1", "wide-2"}


def test_one_of_the_shops_sessions_is_enough(service):
    shop = load("example:shop")
    service.put("shop", json.dumps(shop.to_json()))
    lost = [name for name in shop.component_names() if name.startswith(("sessions@", "web@", "front@"))]
    see(service, "up", *shop.component_names(), ago=200)
    see(service, "down", *lost)
    why(service, "shop", "checkout", "Restore sessions@node-a first: that ends the outage")
    assert not after(service, "shop", set={"sessions@node-b": "up"})[0]["occurred"]


def test_a_gate_and_a_plan_see_what_hand_written_needs_cut_off(service):
    service.put("feeds", "events: {feed1: , feed2: }\ngates: {dark: {and: [feed1, feed2]}}")
    service.put(
        "racked",
        "events: {box: }\ngates: {power: {transfer: feeds/dark}}\ntrees: {t: {top: box}}\n"
        "components: {box: {needs: [rack1, power]}}",
    )
    see(service, "up", "box", "rack1", "feed1", "feed2", ago=200)
    tree, gate = after(service, "racked", set={"rack1": "down"}, max_level="orange")
    assert (tree["occurred"], tree["caused_by"], gate["passed"]) == (True, ["rack1"], False)
    tree, gate = after(service, "racked", set={"feed1": "maintenance", "feed2": "maintenance"})
    assert (tree["failures_to_outage"], tree["occurred"]) == (0, False)
    assert "rack1" in [each["component"] for each in service.tree("racked", "t", "/why")["leave_alone"]]

    def review(**second):
        first = {"duration": "1h", "takes_out": ["feed1"]}
        tasks = {"one": first, "two": {**first, "takes_out": ["feed2"], **second}}
        trees = service.call("POST", "/plan", {"name": "p", "tasks": tasks})["trees"]
        return next(each["level"] for each in trees if each["model"] == "racked")

    assert (review(), review(after=["one"])) == ("red", "green")
    see(service, "down", "feed1", "feed2", "box")
    why(service, "racked", "t", "Restore feed1 first")
    assert not after(service, "racked", set={"feed2": "up"})[0]["occurred"]


def test_a_cause_that_a_new_model_drops_is_not_advised(service):
    model = "events: {app: }\ntrees: {t: {top: app}}\n"
    service.put("wired", model + "components: {app: {needs: [sw]}}")
    see(service, "down", "sw", "app")
    why(service, "wired", "t", "Restore sw first")
    service.put("wired", model)
    assert "Restore sw" not in why(service, "wired", "t", "Wait for app to recover")
    assert incidents(service, "sw")[0]["advice"] == "Wait for app to recover, or check it."


def test_a_suspect_that_may_be_its_zone_says_so_and_history_leads_with_causes(service):
    service.put(
        "zoned",
        "zones: {zz: }\nhosts: {zh: {zone: zz}}\n"
        "services: {a1: {runs_on: zh}, a2: {runs_on: zh}, a3: {runs_on: zh}, all: {all_of: [a1, a2, a3]}}\n"
        "trees: {t: {top: all, description: All is lost}}",
    )
    see(service, "down", "a1", "a2", "a3", ago=20)
    [found] = incidents(service, ("zz", "zh"))
    [rival] = {"zz", "zh"} - {found["cause"]}
    assert f"at least 75% that it or {rival} failed" in found["summary"]
    see(service, "up", "a1", "a2", "a3", "zz", "zh", ago=10)
    eventually(lambda: not service.tree("zoned", "t", "/history")["steps"][-1]["occurred"])
    see(service, "down", "a1", "a2", "a3", "zz", "zh")
    eventually(lambda: service.tree("zoned", "t", "/history")["steps"][-1]["occurred"])
    assert service.tree("zoned", "t", "/history")["steps"][-1]["changes"][0]["component"] == "zz"


def test_a_planned_outage_says_what_it_means(service):
    service.put("wiki", "events: {wiki: }\ntrees: {t: {top: wiki, description: Nobody can read}}")
    service.observe("wiki", "maintenance")
    why(service, "wiki", "t", "for planned maintenance. Nobody can read.")
    assert "out of service. Nobody can read. wiki is in planned" in incidents(service, "wiki")[0]["summary"]
