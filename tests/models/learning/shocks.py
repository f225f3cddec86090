"""Simulated histories with shocks, and independent ones that could be taken for such."""

from dataclasses import replace
from math import ceil

import numpy as np

from faultwatch_models.status.history import history_of
from faultwatch_models.status.imported import ImportedHistory
from tests.models.learning.histories import DAY, HOUR, SHAPES, START, Shape, simulate

DAYS = 240
END = START + DAYS * DAY


def histories_of(rows, end=END):
    return {
        name: history_of((), imported=ImportedHistory(observed=[(START, end)], outages=own))
        for name, own in rows.items()
    }


def independent(shape, seed):
    records, _, end = simulate(shape, seed)
    return {name: [(row.start, row.end or end) for row in each.outages] for name, each in records.items()}


def with_shocks(rows, members, count, hit=1.0, length=HOUR, seed=0):
    """Adds `count` shocks at random times. Each takes each member down with the chance `hit`."""
    random, rows = np.random.default_rng([seed, count, len(members)]), dict(rows)
    for start in random.uniform(START, END - length, count):
        for name in members:
            if random.random() < hit:
                rows[name] = [*rows.get(name, ()), (start + random.uniform(0, 30), start + length)]
    return rows


def on_grid(rows, step, names=None, seed=0):
    """As probes see it that run once in each step, a few seconds apart."""
    random = np.random.default_rng(seed)

    def seen(own):
        steps = [(ceil((start - START) / step), ceil((end - START) / step)) for start, end in own]
        late = START + random.uniform(0, 20)
        return [(late + first * step, late + last * step) for first, last in steps if first < last]

    return {name: seen(own) if names is None or name in names else own for name, own in rows.items()}


def wandering(size, seed):
    """Each component's rate swings by a factor of 20, at a pace and a phase of its own."""
    random, rows = np.random.default_rng(seed), {}
    for index in range(size):
        times = np.sort(random.uniform(0, DAYS, random.poisson(30)))
        rates = np.exp(1.5 * (np.sin(times / random.uniform(10, 60) + random.uniform(0, 7)) - 1))
        starts = START + times[random.random(len(times)) < rates] * DAY
        rows[f"c{index}"] = [(start, start + random.exponential(6 * HOUR)) for start in starts]
    return rows


def _shaped(shape, step=None, names=None):
    def rows(size, seed):
        found = independent(replace(shape, components=size), seed)
        return on_grid(found, step, names, seed) if step else found

    return rows


INDEPENDENT = {
    **{name: _shaped(shape) for name, shape in SHAPES.items()},
    "daily probes": _shaped(Shape(mtbf=20 * DAY, median_repair=DAY, failure_spread=1.0), DAY),
    "daily probes of two": _shaped(Shape(mtbf=10 * DAY, median_repair=DAY), DAY, ("c0", "c1")),
    "hourly probes": _shaped(Shape(mtbf=5 * DAY, median_repair=HOUR), HOUR),
    "wandering": wandering,
}
"""Each gives the rows of so many independent components, from a seed."""
