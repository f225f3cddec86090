"""Seeded random topologies, against injected causes, enumeration, and a replica that starts afresh."""

import json
import os
from itertools import product
from math import inf, prod
from random import Random

import pytest

from faultwatch_models import Condition, Scenario, Status, assess, compile_model, loads
from tests.models.causes.world import World

SEEDS = range(int(os.environ.get("TEST_MODELS", "8")))


def topology(random):
    zones = {f"z{i}": {} for i in range(random.randint(1, 3))}
    hosts = {f"h{i}": {"zone": random.choice(list(zones))} for i in range(random.randint(3, 6))}
    services = {}
    for i in range(random.randint(2, 5)):
        places = random.sample(list(hosts), random.randint(1, 3))
        needs = random.sample(list(services), random.randint(0, min(2, i)))
        if len(needs) == 2 and random.random() < 0.5:
            needs = [{"any_of": needs}]
        services[f"s{i}"] = {"runs_on": places, "min_up": random.randint(1, len(places)), "needs": needs}
    return {"zones": zones, "hosts": hosts, "services": services}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_causes_found_are_those_injected(seed):
    random = Random(seed)
    document = topology(random)
    names = sorted(loads(json.dumps(document)).component_names())
    world = World(json.dumps(document | {"trees": {name: {"top": name} for name in names}}))
    trees = compile_model(world.model).trees

    def is_out(name, failed):
        return assess(trees[name], Scenario(dict.fromkeys(failed, Condition(Status.DOWN)))).occurred

    picked = set(random.sample(names, random.randint(1, 3)))
    injected = {name for name in picked if not is_out(name, picked - {name})}
    down = [name for name in names if is_out(name, injected)]
    world.see(0, "up", *names)
    for name in random.sample(down, len(down)):
        world.see(1000 + random.uniform(0, 30), "down", name)
    assert {name for name in down if not world.caused_by(name)} == injected
    for name in set(down) - injected:
        assert set(world.caused_by(name)) <= injected
        assert is_out(name, world.caused_by(name))
    for name in random.sample(down, len(down)):
        world.see(2000 + random.uniform(0, 30), "up", name)
    assert {name for name in names if world[name].history.failures} == injected


def tangle(random, names):
    """Needs with cycles and choices."""
    components = {}
    for name in names:
        needs = random.sample([*names, "p", "q"], random.choice([0, 1, 1, 2]))
        components[name] = {"needs": [{"any_of": needs}] if needs and random.random() < 0.3 else needs}
    components["p"] = {"needs": random.choice([[], ["q"]])}
    events = dict.fromkeys([*names, "p", "q"])
    return json.dumps({"events": events, "components": components, "trees": {"t": {"top": "a"}}})


@pytest.mark.long
@pytest.mark.parametrize("seed", SEEDS)
def test_late_news_and_changing_needs_lead_where_a_restart_does(seed):
    random, names = Random(seed), list("abcdef")
    world = World(tangle(random, names))
    for _ in range(30):
        world.at(world.now + random.choice([0, 5, 20, 50, 200]))
        if random.random() < 0.06:
            world.redefine(world.now, tangle(random, names))
        else:
            time = world.now - random.choice([0, 0, 0, 40, 300])
            status = random.choice(["up", "up", "down", "down", "down", "degraded", "unknown", "maintenance"])
            until, ttl = time + 100 if status == "maintenance" else inf, random.choice([inf, inf, 70])
            world.see(time, status, *random.sample(names, random.randint(1, 2)), until=until, ttl=ttl)
        assert world.findings() == world.findings_after_restart()
        for name in names:
            assert name not in world.caused_by(name)


def site(random):
    def rates():
        return {"probability": random.choice([0.3, 0.05, 0.01, 0.001])}

    hosts = {f"h{i}": {"zone": "z", **rates()} for i in range(3)}
    places = (random.sample(list(hosts), 2) for _ in range(2))
    services = {f"s{i}": {"runs_on": each, **rates()} for i, each in enumerate(places)}
    return {"zones": {"z": rates()}, "hosts": hosts, "services": services}


@pytest.mark.parametrize("seed", SEEDS)
def test_suspects_and_their_posteriors_are_those_of_enumeration(seed):
    random = Random(seed)
    world = World(json.dumps(site(random)))
    priors = {name.removesuffix("_down"): p for name, p in world.model.probabilities().items()}
    seen = {name: random.random() < 0.8 for name in priors if "@" in name}
    world.see(0, "up", *seen)
    for name in (name for name, is_down in seen.items() if is_down):
        world.see(1000 + random.uniform(0, 30), "down", name)
    cases = []
    for values in product([False, True], repeat=len(priors)):
        failed = {name for name, value in zip(priors, values, strict=True) if value}
        if all(bool(failed & {name, name[3:], "z"}) == is_down for name, is_down in seen.items()):
            cases.append((failed, prod(p if name in failed else 1 - p for name, p in priors.items())))

    def posterior(*places):
        return sum(weight for failed, weight in cases if failed & set(places)) / sum(w for _, w in cases)

    out = [place for place in {name[3:] for name in seen} | {"z"} if posterior(place, "z") >= 0.75]
    named = {max([place, "z"], key=lambda each: round(posterior(each), 12)) for place in out}
    expected = {"z"} if "z" in named else named
    assert world.suspects() == pytest.approx({place: posterior(place) for place in expected})
    for name in (name for name, is_down in seen.items() if is_down):
        assert set(world.caused_by(name)) == expected & {name[3:], "z"}


HOST = "hosts: {h: {probability: 0.001}}\nservices: {a: {runs_on: h}, b: {runs_on: h}, c: {runs_on: h}}"


def test_one_instance_at_even_odds_does_not_accuse_its_host():
    world = World("hosts: {h: }\nservices: {a: {runs_on: h}}").see(100, "down", "a")
    assert (world.suspects(), world.caused_by("a")) == ({}, [])


def test_a_member_seen_up_rules_its_host_out():
    world = World(HOST).see(100, "down", "a", "b")
    assert list(world.suspects()) == world.caused_by("a") == ["h"]
    world.see(110, "up", "c")
    assert (world.suspects(), world.caused_by("a"), world["a"].history.failures) == ({}, [], 1)


def test_a_written_common_cause_is_a_rival_to_the_host():
    service = "services: {s: {instances: 2, runs_on: h, probability: 0.01, beta: 0.1}}"
    world = World("hosts: {h: {probability: 0.01}}\n" + service).see(100, "down", "s-1", "s-2")
    otherwise = 0.001 + 0.999 * 0.009**2
    assert world.suspects() == pytest.approx({"h": 0.01 / (0.01 + 0.99 * otherwise)})
