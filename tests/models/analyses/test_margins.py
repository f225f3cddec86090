"""Single points of failure and failures to outage, where events act through a network or a Markov block."""

from itertools import combinations

import numpy as np
import pytest

from faultwatch_models import Scenario, assess, compile_model
from faultwatch_models.engine import indirect_margins
from faultwatch_models.engine.dependence import Facts
from tests.models.analyses.findings import model_of


def margin(source, others=None, **settings):
    compiled = compile_model(model_of(source), others)
    [tree] = compiled.trees.values()
    found = assess(tree, Scenario.parse(compiled.model, settings)).margin
    return found.failures_to_outage, list(found.single_points_of_failure)


def crew(size, needed, **leaf):
    """The block fails with `needed` of its members down."""
    members = [f"m{index}" for index in range(size)]
    steps = [
        ({"from": f"s{n}", "to": f"s{n + 1}"}, {"from": f"s{n + 1}", "to": f"s{n}"}) for n in range(size)
    ]
    block = {
        "members": members,
        "states": {f"s{n}": {"down": n, "failed": n >= needed} for n in range(size + 1)},
        "transitions": [
            each for worse, better in steps for each in (worse | {"fails": "m0"}, better | {"repairs": "m0"})
        ],
    }
    events = {name: {"mtbf": "100h", "mttr": "2h"} for name in members} | {"all": {"markov": "b", **leaf}}
    return {"events": events, "trees": {"t": {"top": "all"}}, "markov_blocks": {"b": block}}


def test_a_cause_that_takes_out_both_servers_is_a_single_point_of_failure():
    assert margin("example:overload") == (1, ["power"])
    assert margin("example:overload", web1="down") == (1, ["power", "web2"])
    assert margin("example:overload", power="down") == (0, [])
    above = {"name": "above", "gates": {"top": {"or": [{"transfer": "overload/site"}]}}}
    assert margin(above, {"overload": model_of("example:overload")}) == (1, ["overload/power"])


@pytest.mark.parametrize("status", ["down", "maintenance"])
def test_the_standby_becomes_one_when_the_primary_is_out(status):
    # The failover can stick, so the block can fail though a member works.
    assert margin("example:standby") == (1, ["balancer", "database"])
    assert margin("example:standby", primary=status) == (1, ["balancer", "database", "standby"])


def test_a_block_that_fails_only_by_its_members_counts_as_they_do():
    assert margin(crew(4, 3)) == (3, [])
    assert margin(crew(4, 3), m0="down") == (2, [])
    assert margin(crew(4, 3), m0="down", m2="maintenance") == (1, ["m1", "m3"])
    assert margin(crew(4, 3), all="down") == (0, [])
    assert margin(crew(4, 3, component="cluster")) == (1, ["all"])


def test_a_search_that_is_cut_short_never_overstates(monkeypatch):
    monkeypatch.setattr(indirect_margins, "MAX_SETS", 9)
    assert margin(crew(4, 4)) == (3, [])


@pytest.mark.long
@pytest.mark.parametrize("seed", range(12))
def test_margins_agree_with_trying_every_set_of_failures(seed):
    random = np.random.default_rng(seed)
    roots, effects = ["r0", "r1"], ["e0", "e1", "e2"]
    nodes = {name: {"event": name} for name in roots}
    for name in effects:
        parents = random.choice(list(nodes), 2, replace=False).tolist()
        if random.random() < 0.5:
            causes = {parent: random.choice([0.5, 1, 1]) for parent in parents}
            nodes[name] = {"causes": causes, "leak": random.choice([0, 0.1])}
        else:
            table = {"up": [0.9, 0.1], "down": {"up": [0.8, 0.2], "down": "down"}}
            nodes[name] = {"parents": parents, "table": table}
    model = crew(2, 2)
    model["events"] |= {name: {"probability": random.choice([0, 0.1, 0.1])} for name in roots}
    model["events"] |= {name: {"node": f"n/{name}"} for name in effects}
    model |= {"networks": {"n": {"nodes": nodes}}, "trees": {"t": {"top": "top"}}}
    model["gates"] = {"top": {"atleast": 2 + seed % 3, "of": [*effects, "all"]}}
    tree, events = compile_model(model_of(model)).trees["t"], [*roots, *effects, "m0", "m1"]

    def enough(failed, held):
        return tree.holds(tree.state(Facts(observed=set(failed), forced=held)))

    for failed, held in (([], set()), ([events[seed % 7]], set()), ([], {events[seed % 7]})):
        free = [event for event in events if event not in {*failed, *held}]
        fewest = next(n for n in range(8) if any(enough([*failed, *c], held) for c in combinations(free, n)))
        found = tree.margin(tree.state(Facts(observed=set(failed), forced=held)))
        assert found.failures_to_outage == fewest
        alone = [event for event in sorted(free) if fewest and enough([*failed, event], held)]
        assert list(found.single_points_of_failure) == alone
