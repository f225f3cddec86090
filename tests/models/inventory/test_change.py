"""Routine change, and real failure, in a discovered model."""

import random

import pytest

from faultwatch_models.inventory import (
    KEEP_CALLS,
    KEEP_GONE,
    Instance,
    Inventory,
    Minimum,
    NothingFound,
    Service,
    build_model,
    difference,
    notices,
    read_overlay,
    remember,
)
from tests.models.causes.world import World
from tests.models.inventory.systems import outages, risks, statuses, system, workload

WEB, DB = workload("s/web", "n1", "n2"), workload("s/db", "n3")


def followed(*inventories, overlay=None):
    known = None
    for time, found in enumerate(inventories):
        known = remember(known, found, time, overlay)
    return known


def warned(inventory):
    return [(each.kind, each.name) for each in notices(inventory)]


def test_the_model_is_the_same_for_any_status_and_order():
    broken = system(DB | workload("s/web", "n1", "n2", down=[0]), "s/web>s/db", lost=["n3"], cordoned=["n2"])
    healthy = system(WEB | DB, "s/web>s/db")
    assert build_model(broken).model_dump_json() == build_model(healthy).model_dump_json()
    assert difference(healthy, broken) == ["n2: cordoned"]


def test_trees_stand_at_the_entrances():
    others = workload("s/load", "n1", role="load_generator") | workload(
        "s/otel", "n1", down=[0], role="telemetry"
    )
    assert list(build_model(system(WEB | DB | others)).trees) == ["s/db", "s/web"]
    called = system(WEB | DB | others, "s/load>s/web s/web>s/db s/db>s/web s/web>s/otel")
    assert list(risks(called)) == ["s/web"]
    assert outages(called) == set()
    with pytest.raises(NothingFound):
        build_model(system(others))


def test_a_rollout_fails_nothing():
    pods = WEB["s/web"].instances | {
        "s/new": Instance(node="n3", status="down", starting=True),
        "s/old": Instance(node="n3", status="down", leaving=True),
    }
    rolling = system(workload("s/web", wanted=2, instances=pods))
    assert set(statuses(rolling).values()) == {"up"}
    assert build_model(rolling) == build_model(system(WEB))


def test_what_is_wanted_and_missing_is_down():
    assert statuses(system(workload("s/web", "n1", wanted=2)))["s/web/missing-1"] == "down"
    assert outages(system(workload("s/web", wanted=2))) == {"s/web"}


def test_min_up_follows_the_scale_down_at_once_and_up_as_instances_start():
    def scaled(up, wanted):
        return system(workload("s/web", *["n1"] * up, wanted=wanted, min_up=Minimum(count="majority")))

    assert outages(followed(scaled(5, 5), scaled(1, 1))) == set()
    assert outages(followed(scaled(1, 1), scaled(1, 5), scaled(2, 5))) == set()
    assert outages(followed(scaled(1, 1), scaled(5, 5), scaled(2, 5))) == {"s/web"}
    assert outages(system(workload("s/web", "n1", min_up=Minimum(count=3)))) == set()


def test_scaling_to_zero_is_no_failure_unless_the_service_is_needed():
    idle = system(WEB | workload("s/db"))
    assert risks(idle)["s/db"]["level"] == "green"
    retired = followed(idle, system(WEB))
    assert (outages(retired), warned(retired)) == (set(), [("gone", "s/db")])
    assert outages(system(WEB | workload("s/db"), "s/web>s/db")) == {"s/web"}


def test_a_deleted_entrance_is_an_outage_for_a_stated_time():
    gone = followed(system(WEB | DB), system(WEB))
    assert (outages(gone), warned(gone)) == ({"s/db"}, [("gone", "s/db")])
    assert "s/db" in remember(gone, system(WEB), KEEP_GONE).services
    assert "s/db" not in remember(gone, system(WEB), KEEP_GONE + 1).services
    assert outages(remember(gone, system(WEB | DB), 9)) == set()


def test_a_deleted_service_stays_down_while_it_is_needed_or_named():
    only_called = {"s/db": Service(origin="mesh", role="external")}
    gone = followed(system(WEB | DB, "s/web>s/db"), system(WEB | only_called))
    assert outages(remember(gone, system(WEB), KEEP_CALLS - 1)) == {"s/web"}
    assert list(remember(gone, system(WEB), KEEP_CALLS).services) == ["s/web"]
    overlay = read_overlay("discover: prod\ntrees: {s/db: }")
    assert outages(remember(gone, system(WEB), 9 * KEEP_CALLS, overlay), overlay) == {"s/db"}


def test_a_deleted_service_that_nothing_needs_is_only_a_warning():
    overlay = read_overlay("discover: prod\noptional: s/db")
    gone = followed(system(WEB | DB, "s/web>s/db"), system(WEB), overlay=overlay)
    assert "down" not in statuses(gone, overlay).values()
    assert [each.kind for each in notices(gone, overlay)] == ["gone"]


def test_a_callee_without_traffic_stands_unobserved():
    outside = {"bank": Service(origin="mesh", role="external", status="down")}
    quiet = followed(system(WEB | outside, "s/web>bank"), system(WEB))
    assert risks(quiet)["s/web"]["unobserved_inputs"] == ["bank"]
    assert warned(quiet) == []


def test_what_a_silent_origin_said_stands_and_is_not_observed():
    job = workload("job", None, origin="targets")
    before = followed(system(WEB | DB | job, "s/web>s/db"))
    silent = Inventory(services=job, silent={"kube": "no scrape", "mesh": "no scrape"})
    after = remember(before, silent, 2 * KEEP_CALLS)
    assert build_model(after) == build_model(before)
    assert statuses(after) == {"job-0": "up"}


def test_a_steady_system_has_a_steady_inventory():
    found = system(WEB | DB, "s/web>s/db")
    first = remember(None, found, 0)
    assert remember(Inventory.model_validate_json(first.model_dump_json()), found, 600) == first


def test_a_cordon_is_maintenance_only_of_what_can_be_spared():
    cordoned = system(WEB | DB, cordoned=["n1", "n2", "n3"])
    assert [name for name, each in statuses(cordoned).items() if each != "up"] == ["s/web-0"]
    assert statuses(cordoned)["s/web-0"] == "maintenance"
    assert outages(cordoned) == set()
    assert warned(cordoned) == [("cordoned", "s/db"), ("cordoned", "s/web")]
    assert outages(system(WEB, cordoned=["n1"], lost=["n2"])) == set()
    failed = risks(system(workload("s/db", "n3", down=[0]), cordoned=["n3"]))["s/db"]
    assert (failed["occurred"], failed["planned"]) == (True, False)


def test_names_that_collide_are_told_apart():
    pods = {"n1": Instance(node="n1", status="down"), "n2_down": Instance(node="n2", status="down")}
    inventory = system(workload("n1", wanted=2, instances=pods) | workload("x" * 250, "n1"))
    assert outages(inventory) == {"n1"}
    assert statuses(inventory)["n1 (node)"] == "up"


@pytest.mark.long
@pytest.mark.parametrize("seed", range(25))
def test_any_call_graph_gives_the_outages_that_spreading_failure_does(seed):
    rng, names = random.Random(seed), list("abcdef")
    calls = {(rng.choice(names), rng.choice(names)) for _ in range(7)}
    choices = {name: rng.sample(names, 2) for name in rng.sample(names, 2)}
    said = ", ".join(f"{name}: {{needs: {{any_of: {each}}}}}" for name, each in choices.items())
    overlay = read_overlay(f"discover: prod\nservices: {{{said}}}\ntrees: {{a: , b: , c: , d: , e: , f: }}")
    places = {name: rng.choices(["n1", "n2", "n3"], k=rng.randint(1, 2)) for name in names}
    for _ in range(4):
        lost = [node for node in ("n1", "n2", "n3") if rng.random() < 0.1]
        down = {name: [index for index in (0, 1) if rng.random() < 0.2] for name in names}
        out = {n for n in names if all(i in down[n] or node in lost for i, node in enumerate(places[n]))}
        for _ in names:
            out |= {a for a, b in calls if b in out} | {n for n, each in choices.items() if out >= set(each)}
        services = {name: workload(name, *places[name], down=down[name])[name] for name in names}
        assert outages(system(services, " ".join(map(">".join, calls)), lost=lost), overlay) == out


def test_on_a_cycle_the_first_to_fail_is_the_cause():
    model = build_model(system(workload("a", "n1") | workload("b", "n2"), "a>b b>a"))
    world = World(model.model_dump_json(exclude_defaults=True)).see(0, "up", "a-0", "b-0", "n1", "n2")
    world.see(1000, "down", "b-0").see(1010, "down", "a-0")
    assert (world.caused_by("a-0"), world.caused_by("b-0")) == (["b-0"], [])


def test_the_difference_in_words():
    before = system(workload("s/web", "n1", "n1", "n3") | DB, "s/web>s/db")
    after = remember(before, system(WEB | workload("s/new", "n1"), "s/web>s/new"), 0)
    assert difference(before, after) == [
        "s/db: gone",
        "s/new: new, with 1 instance",
        "s/web: 3 → 2 instances; web-2 left; web-1 moved to n2; calls s/new",
    ]
