"""The short cuts of the live path give what the plain way gives."""

import asyncio
import pickle
import threading
from dataclasses import replace
from random import Random

import pytest

from faultwatch import monitor as monitor_module
from faultwatch.errors import NotReady
from faultwatch.live.models.compiler import loaded_form
from faultwatch.live.results import searches
from faultwatch.live.results.evaluation import evaluate, risk_of
from faultwatch.live.state.rates import Rates
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.state.views import ComponentView
from faultwatch.store import risk_history
from faultwatch_models import Model, assess, compile_model
from faultwatch_models.engine.dependence import Shock, Shocks
from faultwatch_models.engine.passes import distances, sweeps
from faultwatch_models.learning.settings import Learning
from faultwatch_models.status.timeline import Span
from tests.models.combined.mixed_models import random_condition, random_model
from tests.service.inside import done, inside, soon

NOW = 3_900_000_100.0


def learning_subject(rng):
    """A random model of mixed features, in which most plain events have rates to learn."""
    model = random_model(rng, coherent=rng.random() < 0.7)
    for event in model.near["events"].values():
        if event and event.keys() <= {"probability", "component", "when"} and rng.random() < 0.7:
            event.pop("probability", None)
            event |= {"mtbf": rng.uniform(1e5, 1e6), "mttr": rng.uniform(1e3, 1e4)}
    compiled = compile_model(Model.model_validate(model.near), {"far": Model.model_validate(model.far)})
    return next(each for key, each in loaded_form(compiled).subjects.items() if key.name == "top")


def test_a_result_that_follows_from_the_last_equals_a_plain_assessment():
    learned = with_shocks = 0
    for seed in range(40):
        rng, views, groups, result = Random(seed), {}, {}, None
        subject, rates = learning_subject(rng), Rates(Learning())
        names = sorted(subject.components)
        hit = (rng.sample([*names, "elsewhere"], 2) for _ in range(3))
        rates.shocks = Shocks(tuple(Shock(dict.fromkeys(each, 0.5), (2, 1e7), (2, 1e4)) for each in hit))
        for _ in range(6):
            views = dict(views)
            changed = [rng.choice(names), *rng.sample(names, min(2, len(names)))]
            for name in changed[1:]:
                condition = random_condition(rng)
                spans = [Span(NOW - rng.uniform(1e3, 1e6), condition)]
                views[name] = ComponentView(condition, spans, [], None, 0.0)
            views.pop(changed[0], None)
            snapshot, last = StateSnapshot(NOW, views, groups), result
            conditions = last and dict(last.scenario.conditions)
            before = last and risk_of(last).tree.state(last.scenario.baseline_facts).row.tolist()
            result = evaluate(subject, snapshot, rates, last, rng.choice([None, changed]))

            estimates = Rates(Learning()).estimates(subject.learners, snapshot)
            plain = replace(
                result.scenario,
                conditions={name: view.condition for name, view in views.items()},
                baselines={event: each.long_run_probability for event, each in estimates.items()},
                rates={event: each.rates for event, each in estimates.items()},
            )
            risk = risk_of(result)
            assert result.scenario == plain, seed
            assert risk.to_json() == assess(risk.tree, plain).to_json(), seed
            assert pickle.loads(pickle.dumps(result.scenario.baselines)) == plain.baselines
            assert pickle.loads(pickle.dumps(result.scenario.conditions)) == plain.conditions
            assert tuple(map(result.inputs.views.get, result.components)) == tuple(
                map(views.get, result.components)
            )
            if last:
                assert last.scenario.conditions == conditions
                assert risk.tree.state(last.scenario.baseline_facts).row.tolist() == before
        learned += bool(result.estimates)
        with_shocks += bool(risk.shared_causes)
    assert min(learned, with_shocks) >= 10


def test_histories_span_scripts_and_searches_end_with_the_monitor(empty_redis, monkeypatch):
    monkeypatch.setattr(risk_history, "_TREES_AT_ONCE", 2)
    ended = []

    async def endless(*_):
        try:
            await asyncio.Event().wait()
        finally:
            ended.append(True)

    monkeypatch.setattr(searches, "search_in_process", endless)

    async def scenario():
        async with inside(empty_redis) as (monitor, http):
            history, times = monitor.store.history, [NOW + 1e-6 * count for count in range(4)]
            steps = {f"x/{n}": [{"time": time, "out": {}} for time in times[:n]] for n in range(1, 5)}
            await history.add(steps, 60.0, 3)
            assert await history.last(["x/none", *steps]) == [None, *(each[-1] for each in steps.values())]
            for tree, added in steps.items():
                assert await history.between(tree, 0.0, NOW + 1) == added[-3:]

            model = "{events: {a: , b: }, gates: {top: {and: [a, b]}}}"
            await done(http.put("/api/v1/models/m", content=model))
            await done(http.get("/api/v1/models/m/trees/top/improvements", params={"wait": "0.01s"}))
            assert not ended
        assert ended
        with pytest.raises(NotReady, match="stopping"):
            monitor.searches.get(None, None, None)

    asyncio.run(scenario())


@pytest.mark.parametrize(("models", "is_loaded"), [(1, False), (2, True)])
def test_a_fleet_loads_its_kernels_as_the_store_opens(empty_redis, tmp_path, monkeypatch, models, is_loaded):
    calls, load = [], monitor_module.load_assessment_kernels
    monkeypatch.setattr(monitor_module, "_MODELS_THAT_REPAY_KERNELS", 2)
    monkeypatch.setattr(monitor_module, "load_assessment_kernels", lambda: calls.append(load()))
    (folder := tmp_path / "fleet").mkdir()
    for number in range(models):
        (folder / f"m{number}.yaml").write_text("{events: {a: , b: }, gates: {top: {and: [a, b]}}}")

    async def scenario():
        async with inside(empty_redis, models=str(folder)) as (monitor, _):
            await soon(lambda: all(each.name != "kernels" for each in threading.enumerate()))
            assert (bool(calls), len(monitor.replica.quantifier.results)) == (is_loaded, models)

    asyncio.run(scenario())
    if is_loaded:
        kernels = sweeps.values, sweeps.importances, sweeps.mixed_values, sweeps.mixed_importances
        assert all(each._loaded for each in (*kernels, distances.margin))


def test_old_routine_steps_are_thinned_and_old_histories_are_pruned(empty_redis, monkeypatch):
    monkeypatch.setattr(risk_history, "_TREES_AT_ONCE", 2)

    async def scenario():
        async with inside(empty_redis) as (monitor, _):
            history, now, day = monitor.store.history, monitor.replica.clock(), 86400.0
            ages = [(30, False), (6, True), (5, True), (4, False), (3, True), (0.5, True), (0, True)]
            steps = [{"time": now - age * day, "out": {}, "routine": is_routine} for age, is_routine in ages]
            old = {f"old/{number}": steps[:1] for number in range(3)}
            await history.add({"new/top": steps, **old}, 10 * day, 100)
            assert await history.between("new/top", 0.0, now) == steps[2:]
            assert await history.last(list(old)) == [steps[0]] * 3
            history._next_prune = 0.0
            await history.prune(10 * day)
            assert await history.last([*old, "new/top"]) == [None, None, None, steps[-1]]

    asyncio.run(scenario())
