import json
import random
from importlib.resources import files
from itertools import product
from math import prod

import pytest
from pytest import approx

from faultwatch_models import InputError, load, loads
from tests.models.authoring.figures import refusal, risk

SITE = """\
zones: [east, west]
hosts:
  h1: {zone: east, probability: 0.01}
  h2: {zone: west, probability: 0.02}
services:
  db:
    instances: {db1: h1, db2: {runs_on: h2, mtbf: 9h, mttr: 1h}}
    probability: 0.03
  web:
    runs_on: [h1, h2]
    needs:
      - db
      - any_of: [cache, db]
  cache: {runs_on: h1}
"""


def random_system(rng):
    """A topology in which everything has a probability, and each service needs only earlier ones."""

    def chance():
        return {"probability": round(rng.uniform(0.05, 0.4), 2)}

    def need(names, depth=0):
        if depth == 2 or rng.random() < 0.4:
            return rng.choice(names)
        members = rng.sample(names, rng.randint(1, 3))
        members += [each for each in [need(names, depth + 1)] if isinstance(each, dict)]
        if (key := rng.choice(["all_of", "any_of", "of"])) != "of":
            return {key: members}
        return {"min_up": rng.choice(["all", "majority", rng.randint(1, len(members))]), "of": members}

    hosts = {name: chance() | rng.choice([{}, {"zone": "z"}]) for name in ("h0", "h1")}
    services, names = {}, ["z", *hosts]
    for name in ("s0", "s1", "s2"):
        count = rng.randint(1, 3 if name == "s1" else 2)
        places = rng.sample(["z", *hosts], rng.randint(1, count))
        services[name] = chance() | {"instances": count, "runs_on": places}
        services[name] |= {"min_up": rng.choice(["all", "majority", rng.randint(1, count)])}
        services[name] |= {"needs": [need(names) for _ in range(rng.randint(0, 2))]}
        names += [name, f"{name}-1"]
    services["top"] = {"any_of": ["s2", need(names)]}
    return {"zones": {"z": chance()}, "hosts": hosts, "services": services, "trees": {"top": {"top": "top"}}}


def works(system, broken, what):
    """Follows the topology as an operator would, with no events and no gates."""

    def enough(rule, members):
        wanted = {"all": len(members), "majority": (len(members) + 1) / 2}.get(rule, rule)
        return sum(works(system, broken, member) for member in members) >= wanted

    if isinstance(what, dict):
        [key] = what.keys() - {"min_up"}
        return enough({"all_of": "all", "any_of": 1}.get(key) or what["min_up"], what[key])
    if what in broken:
        return False
    if what in system["zones"] | system["hosts"]:
        return system["hosts"].get(what, {}).get("zone") not in broken
    name, _, number = what.partition("-")
    service = system["services"][name]
    if "any_of" in service:
        return works(system, broken, service)
    if number:
        place = (service["runs_on"] * 3)[int(number) - 1]
        return enough("all", [place, *service["needs"]])
    return enough(service["min_up"], [f"{name}-{n + 1}" for n in range(service["instances"])])


@pytest.mark.parametrize("seed", range(40))
def test_the_tree_agrees_with_walking_the_topology(seed):
    system = random_system(random.Random(seed))
    chances = {name: each["probability"] for name, each in (system["zones"] | system["hosts"]).items()}
    for name, service in system["services"].items():
        chances |= {f"{name}-{n + 1}": service["probability"] for n in range(service.get("instances", 0))}
    expected = 0.0
    for states in product([False, True], repeat=len(chances)):
        broken = {name for name, state in zip(chances, states, strict=True) if state}
        if not works(system, broken, "top"):
            expected += prod(p if name in broken else 1 - p for name, p in chances.items())
    assert risk(json.dumps(system))["probability"] == approx(expected, rel=1e-12)


def test_components_carry_their_group_host_and_zone():
    model = loads(SITE + "components: {db2: {group: null, tags: {rack: r1}}}")
    assert model.component_names() == {"east", "west", "h1", "h2", "db1", "db2", "web@h1", "web@h2", "cache"}
    assert (model.components["db1"].group, model.components["db1"].tags) == (
        "db",
        {"host": "h1", "zone": "east"},
    )
    assert model.components["db2"].group is None
    assert model.components["db2"].tags == {"host": "h2", "zone": "west", "rack": "r1"}


def test_an_instance_takes_the_numbers_of_its_service_unless_it_has_its_own():
    chances = loads(SITE).probabilities()
    assert (chances["db1_down"], chances["db2_down"]) == (0.03, approx(0.1))


@pytest.mark.parametrize(
    "law",
    [
        "availability: 99%",
        "expression: {mul: [0.1, 0.2]}",
        "mtbf: 1d, mttr: 1h, error_factor: 3, learn: no",
        "exponential: {mttf: 9y}",
    ],
)
def test_a_host_takes_what_an_event_takes(law):
    event = loads(f"events: {{h: {{{law}, component: h}}}}\ngates: {{t: h}}").events["h"]
    assert loads(f"hosts: {{h: {{{law}}}}}").events == {"h_down": event}


def test_by_default_what_nothing_needs_is_a_tree():
    assert list(loads(SITE + "  batch: {needs: cache}").all_trees()) == ["web", "batch"]
    assert list(loads(SITE + "gates: {mine: {and: [web, h2]}}").all_trees()) == ["mine"]


def test_a_name_in_a_gate_means_unavailable_for_any_reason():
    text = SITE + "gates: {a: web@h2, b: h1_down}"
    assert risk(text, "a", west="down")["occurred"]
    assert risk(text, "a", db1="down", db2="down")["occurred"]
    assert not risk(text, "b", east="down")["occurred"]


def test_a_service_may_need_a_gate_or_an_event():
    text = "events: {a: {probability: 0.1}, b: {probability: 0.2}}\ngates: {g: {and: [a, b]}}\n"
    assert risk(text + "services: {s: {needs: g, probability: 0.5}}")["probability"] == approx(0.51)


def test_beta_makes_instances_fail_together():
    text = "services: {pair: {instances: 2, probability: 1e-3, beta: 10%}}"
    assert risk(text)["probability"] == approx(1.008099e-4, rel=1e-6)


def test_topology_may_be_spread_over_files(tmp_path):
    places, _, services = SITE.partition("services:")
    (tmp_path / "a.yaml").write_text(places)
    (tmp_path / "b.yaml").write_text("services:" + services)
    assert load(tmp_path / "a.yaml", tmp_path / "b.yaml").gates == loads(SITE).gates
    (tmp_path / "a.yaml").write_text(places.replace("h2:", "h3:"))
    with pytest.raises(InputError, match=r"b\.yaml:3: services.db.instances.db2: unknown .* 'h2'"):
        load(tmp_path / "a.yaml", tmp_path / "b.yaml")


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("services", "service", "m.yaml:5: service: unknown key 'service'; did you mean 'services'?"),
        ("needs", "need", "m.yaml:11: services.web.need: unknown key 'need'; did you mean 'needs'?"),
        (
            "any_of",
            "anyof",
            "m.yaml:13: services.web.needs[1].anyof: unknown key 'anyof'; did you mean 'any_of'?",
        ),
        (
            "[cache,",
            "[cash,",
            "m.yaml:13: services.web.needs[1].any_of[0]: unknown service, host or zone 'cash'",
        ),
        (
            "zone: west",
            "zone: wets",
            "m.yaml:4: hosts.h2.zone: unknown service, host or zone 'wets'; did you",
        ),
        ("[h1, h2]", "[h1, h1]", "m.yaml:10: services.web.runs_on: 'h1' is listed twice"),
        ("[h1, h2]", "[h1, h2]\n    min_up: 3", "m.yaml:9: services.web: min_up is 3, but the number of"),
        ("[h1, h2]", "[h1, h2]\n    min_up: most", "m.yaml:11: services.web.min_up: 'most' is not a count"),
        ("[h1, h2]", "[h1, h2]\n    instances: 1", "runs_on lists 2 places, but instances gives 1"),
        ("[h1, h2]", "[h1, h2]\n    component: w", "each instance is a component"),
        ("[h1, h2]", "[h1, h2]\n    instances: 1000000000", "must be less than or equal to 1000"),
        ("any_of:", "of:", "min_up and of go together"),
        ("any_of: [cache, db]", "{min_up: 3, of: [cache, db]}", "min_up is 3, but only 2 are listed"),
        ("{runs_on: h1}", "{runs_on: h1, any_of: [h2]}", "has no runs_on; move any_of under needs"),
        ("{runs_on: h1}", "{needs: web}", "these need each other"),
        ("{runs_on: h1}", "{component: h1}", "m.yaml:14: services.cache: 'h1_down' already stands for"),
        ("{runs_on: h1}", "{beta: 0.1}", "it needs two"),
        ("0.03", "3", "m.yaml:8: services.db.probability: a probability lies between 0 and 1"),
        ("probability: 0.03", "expression: rate", "m.yaml:7: services.db.instances.db1: unknown parameter"),
        ("db1:", "h2:", "m.yaml:7: services.db.instances.h2: the name 'h2' is taken by hosts.h2, on line 4"),
        ("zones:", "events: {cache: {}}\nzones:", "m.yaml:15: services.cache: 'cache' is also an event"),
        ("zones:", "events: {h1_down: {}}\nzones:", "hosts.h1: its own failure is called 'h1_down'"),
        ("zones:", "trees: {t: {top: wbe}}\nzones:", "m.yaml:1: trees.t.top: unknown event or gate 'wbe'"),
        ("[east, west]", "[east, {west: 1}]", "m.yaml:1: zones: write a list of names"),
    ],
)
def test_a_mistake_is_shown_where_it_was_written(old, new, expected):
    assert expected in refusal(SITE.replace(old, new))


def test_a_short_file_cannot_grow_without_bound(monkeypatch):
    wordy = {"s": {"instances": 1000, "description": "x" * 20_000}}
    assert "too much text is copied" in refusal(json.dumps({"services": wordy}))
    monkeypatch.setattr("faultwatch_models.formats.authoring.resources.MAX_RESOURCES", 1500)
    many = {f"s{i}": {"instances": 1000} for i in range(1000)}
    assert "services.s1: there are over 1,500 hosts and instances" in refusal(json.dumps({"services": many}))


def test_a_long_chain_of_needs_loads():
    services = {f"s{i}": {"needs": f"s{i + 1}"} for i in range(2000)} | {"s2000": {}}
    assert list(loads(json.dumps({"services": services})).all_trees()) == ["s0"]


SHOP = files("faultwatch_models").joinpath("examples/shop.yaml").read_text()


def test_the_shop_hangs_on_one_zone_through_its_proxy():
    assert len(SHOP.splitlines()) < 60
    shop = risk(SHOP)
    assert shop["single_points_of_failure"] == [
        "dns-records_down",
        "egress_down",
        "tools_down",
        "zone-a_down",
    ]
    assert (
        max(shop["importance"], key=lambda name: shop["importance"][name]["fussell_vesely"]) == "tools_down"
    )
    assert [risk(SHOP, **{zone: "down"})["occurred"] for zone in ("zone-a", "zone-b", "zone-c")] == [1, 0, 0]
    mended = risk(SHOP.replace("runs_on: tools", "runs_on: [node-a, node-b]"))
    assert mended["single_points_of_failure"] == ["dns-records_down"]
    assert mended["baseline"] < 1 - 0.9995 < shop["baseline"]
