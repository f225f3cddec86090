"""Permits on trees where the plain rule is not enough: those with only bounds, and those with NOT."""

import random
from collections import Counter
from itertools import combinations, product
from math import prod

import pytest

from faultwatch.permits.either_state import MAX_VARIED
from faultwatch_models import Budget, Model, Scenario, assess, compile_model
from faultwatch_models.engine import compiling
from tests.service.permits import in_loop, serving

# With these, a tree is red from a probability of 0.25.
TREES = {
    "top": {
        "top": "top",
        "objective": 0.9,
        "thresholds": {"yellow": 0.2, "orange": 0.6, "red": 2.5, "min_ratio": 1},
    }
}


def model_of(chances, terms):
    """An OR of ANDs. A term gives, by event, the value that it needs."""
    ands = [{"and": [name if true else {"not": name} for name, true in term.items()]} for term in terms]
    events = {name: {"probability": chance} for name, chance in chances.items()}
    return {"events": events, "gates": {"top": {"or": ands}}, "trees": TREES}


def probability(chances, terms, out):
    total = 0.0
    for values in product([False, True], repeat=len(chances)):
        state = dict(zip(chances, values, strict=True))
        if any(term.items() <= state.items() for term in terms):
            chance = {name: 1.0 if name in out else each for name, each in chances.items()}
            total += prod(chance[name] if true else 1 - chance[name] for name, true in state.items())
    return total


def subsets(names):
    return [set(each) for size in range(len(names) + 1) for each in combinations(names, size)]


@in_loop
async def test_with_not_no_state_of_what_is_uncertain_breaks_the_limit(empty_redis):
    rng, outcomes = random.Random(3), Counter()
    async with serving(empty_redis) as api:
        for number in range(25):
            chances = {f"m{number}e{at}": rng.uniform(0.01, 0.05) for at in range(6)}
            terms = [
                dict(zip(rng.sample(list(chances), 3), [True, rng.random() < 0.8, False], strict=True))
                for _ in range(3)
            ]
            names = sorted({name for term in terms for name in term})
            await api.put(f"m{number}", model_of(chances, terms))
            fresh, doubtful, *rest = rng.sample(names, len(names))
            await api.observe(fresh, "up")
            ttl = rng.choice([{}, {"ttl": 1, "time": api.monitor.replica.clock() - 60}])
            await api.observe(doubtful, "down", **ttl)
            uncertain = {doubtful}
            while rest:
                ours = {rest.pop() for _ in range(min(rng.choice([1, 1, 2]), len(rest)))}

                def harms(theirs, taken, chances=chances, terms=terms):
                    after = probability(chances, terms, theirs | taken)
                    return after >= 0.25 and after > probability(chances, terms, theirs) * (1 + 1e-9)

                is_unsafe = any(harms(*pair) for pair in product(subsets(uncertain), subsets(ours)))
                reply = await api.ask(*sorted(ours))
                if reply.status_code == 201:
                    assert not is_unsafe, (terms, uncertain, ours)
                    uncertain |= ours
                    outcomes["given"] += 1
                else:
                    assert reply.status_code == 409, reply.text
                    # A tree that is red anyway may refuse, since work could prolong that.
                    assert is_unsafe or probability(chances, terms, uncertain) >= 0.25, reply.text
                    outcomes["refused" if harms(uncertain, ours) else "refused only for NOT"] += 1
    assert min(outcomes[each] for each in ("given", "refused", "refused only for NOT")) >= 3, outcomes


@pytest.mark.parametrize("is_negated", [False, True])
@in_loop
async def test_many_uncertain_components_are_refused_only_if_they_are_negated(empty_redis, is_negated):
    many = [f"n{at}" for at in range(MAX_VARIED + 1)]
    terms = [{"a": True, "b": False, "c": True}, {"c": True, **dict.fromkeys(many, not is_negated)}]
    async with serving(empty_redis) as api:
        await api.put("m", model_of(dict.fromkeys(["a", "b", "c", *many], 0.01), terms))
        reply = await api.ask(*many)
        assert reply.status_code == (409 if is_negated else 201), reply.text
        assert ("too many to check" in reply.text) == is_negated


@in_loop
async def test_a_tree_with_only_bounds_is_judged_by_the_upper_one(empty_redis, monkeypatch):
    rng, budget = random.Random(1), Budget(nodes=60)
    chances = {f"e{at}": 0.05 for at in range(14)}
    document = model_of(chances, [dict.fromkeys(rng.sample(list(chances), 3), True) for _ in range(30)])
    model = Model.model_validate(document)
    tree = compile_model(model, budget=budget).trees["top"]
    risk = assess(tree, Scenario.parse(model, {"e0": "maintenance"}))
    lower, upper = risk.live.lower, risk.probability
    assert lower < 0.99 * upper
    monkeypatch.setattr(compiling, "Budget", lambda: budget)
    async with serving(empty_redis) as api:
        for red, status in [((lower + upper) / 2, 409), (upper * 1.001, 201)]:
            levels = {"yellow": red, "orange": 2 * red, "red": 10 * red, "min_ratio": 1}
            await api.put("m", document | {"trees": {"top": TREES["top"] | {"thresholds": levels}}})
            reply = await api.ask("e0")
            assert reply.status_code == status, reply.text
            assert reply.json()["trees"][0]["probability"] == pytest.approx(upper)
