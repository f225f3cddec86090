"""What the quantifier publishes after changes is what a plain assessment of the same state gives."""

import asyncio
import pickle
from dataclasses import replace
from random import Random

import numpy as np

from faultwatch.live.models.compiler import loaded_form
from faultwatch.live.results.evaluation import evaluate, risk_of
from faultwatch.live.results.quantifier import Quantifier
from faultwatch.live.state.layered_map import LayeredMap
from faultwatch.live.state.rates import Rates
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.state.tracker import StateChange
from faultwatch.live.state.views import ComponentView
from faultwatch.live.work_queues import Throttle, WorkQueue
from faultwatch_models import Condition, Model, Scenario, Status, assess, compile_model
from faultwatch_models.engine.dependence import Shock, Shocks
from faultwatch_models.learning.settings import Learning
from faultwatch_models.status.timeline import Span
from tests.models.combined.mixed_models import random_condition
from tests.service.inside import PATIENCE, soon

NOW = 1_800_000_100.0
NAMES = list("abcdef")


def random_model(rng):
    """Most have only independent events. The others have one thing that needs the whole assessment."""
    events = {name: {"mtbf": rng.uniform(1e5, 1e6), "mttr": rng.uniform(1e3, 1e4)} for name in NAMES}
    events["f"] = rng.choice(
        [
            {"probability": 0.01},
            {"probability": 0.01, "when": "never"},
            {"probability": 0.3, "component": "a", "when": "degraded"},
            {"probability": 0.3, "component": "b", "when": "degraded"},
            {"probability": 0.01, "component": "a", "when": "maintenance"},
            {"house": True},
        ]
    )
    gates = {
        "pair": {rng.choice(["and", "or", "xor"]): ["a", "f"]},
        "others": {rng.choice(["and", "or"]): ["b", "c"]},
        "more": {"or": ["d", "e", rng.choice("ab")]},
        "top": {rng.choice(["and", "or"]): ["pair", "others", "more"]},
    }
    top = {"top": "top", "objective": 0.99} | ({"witness": "w"} if rng.random() < 0.15 else {})
    model = {"events": events, "gates": gates, "trees": {"top": top, "part": {"top": "more"}}}
    if rng.random() < 0.15:
        model["common_cause"] = {"both": {"members": ["d", "e"], "beta": 0.1}}
    return Model.model_validate(model)


def random_view(rng):
    condition = random_condition(rng)
    if condition.is_unwell and rng.random() < 0.3:
        condition = condition._replace(caused_by=("rack",))
    return ComponentView(condition, [Span(NOW - rng.uniform(1e3, 1e6), condition)], [], None, 0.0)


def plain_risk(model, key, result, snapshot, shocks):
    """With a tree of its own, plain dicts and fresh estimates, so that nothing is remembered."""
    estimates = Rates(Learning()).estimates(result.subject.learners, snapshot)
    scenario = Scenario(
        {name: view.condition for name, view in snapshot.views.items()},
        baselines={event: each.long_run_probability for event, each in estimates.items()},
        rates=dict(estimates.rates.items()),
        witness=result.scenario.witness,
        shocks=shocks,
    )
    return assess(pickle.loads(model).trees[key.name], scenario)


async def follow_changes(rng):
    """Returns how many results were published without their importances, and how many with."""
    compiled, rates = compile_model(random_model(rng)), Rates(Learning())
    unused, snapshot = pickle.dumps(compiled), StateSnapshot(NOW, LayeredMap(), {})
    members = rng.choice(["dx", "dx", "cd"])
    rates.shocks = Shocks((Shock(dict.fromkeys(members, 0.5), (2, 1e7), (2, 1e4)),))
    quantifier = Quantifier(lambda: snapshot, rates)
    tasks, counts = [asyncio.create_task(each) for each in quantifier.loops()], np.zeros(2, int)
    quantifier.install("model", loaded_form(compiled, 3))
    for _ in range(8):
        # Some bursts have more changes than the quantifier remembers, and some meet an assessment under way.
        for _ in range(rng.choice([1, 1, 3, 12])):
            name = rng.choice([*NAMES, "w"])
            if name in snapshot.views and rng.random() < 0.15:
                views = snapshot.views.updated({}, [name])
            else:
                views = snapshot.views.updated({name: random_view(rng)})
            snapshot = snapshot._replace(views=views)
            quantifier.enqueue(StateChange(NOW, [name], []))
            if rng.random() < 0.2:
                await asyncio.sleep(0)
        assert await quantifier.settled(lambda *_: True, PATIENCE)
        assert not quantifier.failures
        for key, result in quantifier.results.items():
            risk, plain = risk_of(result), plain_risk(unused, key, result, snapshot, rates.shocks)
            assert (risk.summary(), risk.design) == (plain.summary(), plain.design)
            counts[int("live" in vars(risk))] += 1
            assert risk.to_json() == plain.to_json()
            assert risk.state.row.tolist() == plain.state.row.tolist()
            assert replace(risk, planned=True).summary() == replace(plain, planned=True).summary()
    for task in tasks:
        task.cancel()
    return counts


def test_published_results_equal_plain_assessments():
    counts = sum(asyncio.run(follow_changes(Random(seed))) for seed in range(30))
    assert min(counts) >= 40


def test_the_conditions_of_one_trees_result_serve_another_tree():
    events = {name: {"probability": 0.1} for name in "ab"}
    gates = {"one": {"or": ["a"]}, "both": {"and": ["a", "b"]}}
    trees = {name: {"top": name} for name in gates}
    compiled = compile_model(Model.model_validate({"events": events, "gates": gates, "trees": trees}))
    [subject] = [each for key, each in loaded_form(compiled).subjects.items() if key.name == "one"]
    views = {"a": ComponentView(Condition(Status.DOWN), [], [], None, 0.0)}
    result = evaluate(subject, StateSnapshot(NOW, views, {}), Rates(Learning()))
    risk = assess(compiled.trees["both"], result.scenario)
    assert (risk.true_events, risk.unobserved_inputs) == (("a",), ("b",))


def test_a_key_that_is_put_first_during_a_batch_goes_before_what_that_had_no_time_for():
    async def scenario():
        # With less than no time for a batch, each ends after one key.
        queue, done = WorkQueue("test", Throttle(-1)), []
        queue.extend("abc")

        def make_worker():
            if not done:
                queue.add("z", first=True)
            return done.append

        async def work():
            async for _ in queue.process(make_worker):
                pass

        task = asyncio.create_task(work())
        await soon(lambda: not queue.busy.is_set())
        task.cancel()
        assert done == list("azbc")

    asyncio.run(scenario())


def test_a_batch_gives_way_to_work_that_came_before_its_thread_woke():
    async def scenario():
        urgent = WorkQueue("urgent", Throttle(1))
        slow = WorkQueue("slow", Throttle(PATIENCE, [urgent]))
        slow.extend("abc")

        def make_worker():
            urgent.add("u")
            return str.upper

        assert await anext(slow.process(make_worker)) == {"a": "A"}

    asyncio.run(scenario())
