"""How close the chance of an outage is on random trees, to references that share no code with it."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from faultwatch_models import Condition, Model, Scenario, Status, compile_model
from faultwatch_models.forecast import Situation, expectations, forecast
from tests.models.forecast.absorbing_chain import exact_chance, random_case
from tests.models.forecast.simulation import holds

NOW, DAY = 1.9e9, 86400.0
RUNS, LEAST_OUTAGES = 2000, 300


class Trial(NamedTuple):
    """The arguments of `exact_chance`."""

    events: dict
    top: dict
    down: dict
    horizon: float
    windows: list


def random_windows(random, names, horizon, count):
    starts = random.uniform(0, 0.9 * horizon, count)
    ends = starts + horizon * 10 ** random.uniform(-3, -1, count)
    return list(zip(random.choice(names, count, replace=False).tolist(), starts, ends, strict=True))


def trial(seed, leaves, negations, windows, longest):
    events, top, down, horizon = random_case(seed, leaves, negations)
    horizon, random = min(horizon, longest), np.random.default_rng([seed, 1])
    return Trial(events, top, down, horizon, random_windows(random, list(events), horizon, windows))


def simulated_chance(events, top, down, horizon, windows, runs=RUNS):
    """Plays each run from one failure or repair to the next, until its first outage."""
    random, names = np.random.default_rng(0), list(events)
    failure, repair = (np.array([1 / each[key] for each in events.values()]) for key in ("mtbf", "mttr"))
    start = np.array([np.nan if down[name] is None else down[name] for name in names], float)
    spared = random.random((runs, len(names))) < np.where(
        np.isnan(start), failure / (failure + repair), start
    )
    for begin, end in pairwise(sorted({0, horizon, *(edge for _, *edges in windows for edge in edges)})):
        held = np.isin(names, [name for name, opens, closes in windows if opens <= begin < closes])
        state, time, finished = spared, np.full(len(spared), float(begin)), [spared[:0]]
        while len(state):
            up = ~holds({}, top, dict(zip(names, (state | held).T, strict=True)))
            state, totals = state[up], np.where(state[up], repair, failure).cumsum(axis=1)
            time = time[up] + random.exponential(1 / totals[:, -1])
            finished.append(state[time >= end])
            state, totals, time = state[time < end], totals[time < end], time[time < end]
            changed = (totals < random.random((len(state), 1)) * totals[:, -1:]).sum(axis=1)
            state[np.arange(len(state)), changed] ^= True
        spared = np.vstack(finished)
    return 1 - len(spared) / runs


def small_trees() -> Iterator[tuple[Trial, float]]:
    for seed in range(140):
        case = trial(seed, 2 + seed % 9, seed % 3 == 2, 2 * (seed % 5 == 4), 366 * DAY)
        if 1e-12 < (chance := exact_chance(*case)) < 0.99:
            yield case, chance


def large_trees(negations, windows) -> Iterator[tuple[Trial, float]]:
    """Those with enough outages for a standard error under 6%, and that are not out for certain."""
    for seed in range(120):
        case = trial(seed, (14, 25, 50, 100)[seed % 4], negations, windows, 3 * DAY)
        if not 0.1 < simulated_chance(*case, runs=50) < 1:
            continue
        if LEAST_OUTAGES / RUNS <= (chance := simulated_chance(*case)) < 0.99:
            yield case, chance


def rare_outages(negations, windows) -> Iterator[tuple[Trial, float]]:
    """Too rare to simulate. The top is the OR of trees that share nothing, so their exact chances combine."""
    seeds = iter(range(10**6))
    for index in range(12):
        horizon, limit = (DAY / 24, DAY, 30 * DAY)[index % 3], 10.0 ** -(3 + index % 4)
        whole, spared = Trial({}, {"or": []}, {}, horizon, []), 0.0
        while len(whole.events) < 18 + 6 * index:
            seed = next(seeds)
            events, top, down, _ = random_case(seed, 6, negations)
            own = random_windows(np.random.default_rng([seed, 1]), list(events), horizon, windows)
            if (chance := exact_chance(events, top, down, horizon, own)) < limit:
                spared += np.log1p(-chance)
                whole.events.update({f"{name}_{seed}": each for name, each in events.items()})
                whole.down.update({f"{name}_{seed}": each for name, each in down.items()})
                whole.top["or"].append(renamed(top, seed))
                whole.windows.extend((f"{name}_{seed}", *edges) for name, *edges in own)
        yield whole, -np.expm1(spared)


def renamed(formula, suffix):
    if isinstance(formula, dict):
        return {key: renamed(inner, suffix) for key, inner in formula.items()}
    if isinstance(formula, list):
        return [renamed(inner, suffix) for inner in formula]
    return f"{formula}_{suffix}" if isinstance(formula, str) else formula


def chances(case):
    """From a forecast, and from the quicker method of the metrics."""
    model = Model.model_validate({"events": case.events, "gates": {"top": case.top}})
    [tree] = compile_model(model).trees.values()
    seen = {
        name: Condition(Status.DOWN if state else Status.UP)
        for name, state in case.down.items()
        if state is not None
    }
    now = Situation(NOW, Scenario(seen), {name: [(NOW + a, NOW + b)] for name, a, b in case.windows})
    [quick] = expectations(tree, now, [case.horizon])
    return forecast(tree, now, case.horizon).figures.outage_probability, quick.outage_probability


def report_accuracy():
    kinds = [("", False, 0), (", NOT", True, 0), (", windows", False, 1), (", NOT and windows", True, 1)]
    for label, trials in [
        ("small", small_trees()),
        *((f"large{kind}", large_trees(negations, 4 * windows)) for kind, negations, windows in kinds),
        *((f"rare{kind}", rare_outages(negations, windows)) for kind, negations, windows in kinds),
    ]:
        ratios = np.array([np.divide(chances(case), reference) for case, reference in trials])
        full, quick = (
            f"{each.min():.2f} to {each.max():.2f} ({np.sum(abs(each - 1) > 0.1)} outside 10%)"
            for each in ratios.T
        )
        print(f"{label}: {len(ratios)} trees; forecast {full}; metrics {quick}", flush=True)
