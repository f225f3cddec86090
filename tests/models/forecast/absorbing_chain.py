"""Random trees, and their exact chance of an outage. Shares no code with the forecast."""

from itertools import pairwise

import numpy as np
from scipy.linalg import expm

from tests.models.forecast.simulation import HOUR, holds

YEAR = 366 * 24 * HOUR


def random_case(seed, leaves, negations=False):
    """Events with failure rates and repair rates each up to 10,000 times apart; a top; states; a horizon."""
    random = np.random.default_rng(seed)
    names = [f"e{index}" for index in range(leaves)]
    events = {}
    for name in names:
        mtbf = 10 * HOUR * 10 ** random.uniform(0, 4)
        events[name] = {"mtbf": mtbf, "mttr": min(60 * 10 ** random.uniform(0, 4), mtbf)}
    parts = [*names, *random.choice(names, leaves // 3).tolist()]
    while len(parts) > 1:
        random.shuffle(parts)
        size = int(random.integers(2, 4))
        inputs = [part for at, part in enumerate(parts[:size]) if part not in parts[:at]]
        if negations and random.random() < 0.25:
            inputs[0] = {"not": inputs[0]}
        gates = [{"and": inputs}, {"or": inputs}, {"atleast": 2, "of": inputs}]
        parts = [*parts[size:], gates[random.integers(min(len(inputs), 3))] if inputs[1:] else inputs[0]]
    down = {name: [False, True, None][random.choice(3, p=[0.65, 0.15, 0.2])] for name in names}
    return events, parts[0], down, HOUR * (YEAR / HOUR) ** random.random()


def exact_chance(events, top, down, horizon, windows=()):
    """`down` is None for what is unknown. A window is (event, start, end)."""
    size = 1 << len(events)
    bits = {name: np.arange(size) >> at & 1 == 1 for at, name in enumerate(events)}
    generator, shares = np.zeros((size, size)), np.ones(size)
    for at, (name, event) in enumerate(events.items()):
        mtbf, mttr = event["mtbf"], event["mttr"]
        generator[np.arange(size), np.arange(size) ^ 1 << at] = np.where(bits[name], 1 / mttr, 1 / mtbf)
        q = mttr / (mtbf + mttr) if down[name] is None else float(down[name])
        shares *= np.where(bits[name], q, 1 - q)
    generator -= np.diag(generator.sum(axis=1))
    cuts, chance = sorted({0, horizon, *(edge for _, *edges in windows for edge in edges)}), 0.0
    for start, end in pairwise(cuts):
        held = {name: np.ones(size, bool) for name, opens, closes in windows if opens <= start < closes}
        up = ~holds({}, top, bits | held)
        chain = np.zeros((up.sum() + 1,) * 2)
        chain[:-1] = np.column_stack([generator[up][:, up], generator[up][:, ~up].sum(axis=1)])
        after = np.append(shares[up], shares[~up].sum()) @ expm(chain * (end - start))
        shares, chance = np.zeros(size), chance + after[-1]
        shares[up] = after[:-1]
    return chance
