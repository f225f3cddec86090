"""The sets of tasks that take a service down if they run together, and the runs in which they do."""

from typing import NamedTuple

import numpy as np

from faultwatch_models.forecast.leaf_processes import Mask
from faultwatch_models.plans.exposure import Exposure
from faultwatch_models.plans.schedule.precedence import INSTANT
from faultwatch_models.plans.stages import Stages, distinct_rows

MAX_LISTED = 20


class Conflict(NamedTuple):
    tasks: list[int]
    """None of them can be left out."""
    runs: Mask


class Conflicts(NamedTuple):
    listed: list[Conflict]
    """Those of the first run come first, and then the likeliest."""
    any_outage: Mask
    overlap: Mask
    """The runs with an outage that takes two tasks or more."""


def conflicts_of(exposure: Exposure, stages: Stages, begin: float) -> Conflicts:
    edges = exposure.epochs[0]
    # A stage may reach over several epochs, and counts in each.
    first = np.maximum(np.searchsorted(edges, begin + stages.start + INSTANT, side="right") - 1, 0)
    counts = np.maximum(np.searchsorted(edges[:-1], begin + stages.end - INSTANT) - first, 0)
    stage = np.repeat(np.arange(len(first)), counts)
    epoch = first[stage] + np.arange(len(stage)) - np.repeat(np.cumsum(counts) - counts, counts)
    codes, meeting = np.unique(stages.task_set[stage] * len(edges) + epoch, return_inverse=True)
    task_sets, epoch, run = stages.task_sets[codes // len(edges)], codes % len(edges), stages.run[stage]

    def runs_with(chosen: Mask) -> Mask:
        return np.bincount(run[chosen[meeting]], minlength=stages.runs) > 0

    out = exposure.causes_outage(task_sets, epoch)
    least = task_sets & out[:, None]
    for task in np.flatnonzero(least.any(axis=0)):
        rows = np.flatnonzero(least[:, task])
        least[rows, task] = False
        least[rows, task] = ~exposure.causes_outage(least[rows], epoch[rows])
    distinct, which = distinct_rows(least[out])
    # The first run is the schedule itself, so what happens in it is never left off the list.
    weights = np.bincount(meeting, np.where(run == 0, len(run), 1), len(codes))
    listed, overlap = [], runs_with(least.sum(axis=1) > 1)
    for task_set in distinct[np.argsort(-np.bincount(which, weights[out]), kind="stable")[:MAX_LISTED]]:
        enough = exposure.causes_outage(np.tile(task_set, (len(edges) - 1, 1)), np.arange(len(edges) - 1))
        conflict = Conflict(
            np.flatnonzero(task_set).tolist(),
            runs_with(out & task_sets[:, task_set].all(axis=1) & enough[epoch]),
        )
        listed.append(conflict)
        overlap |= conflict.runs & (len(conflict.tasks) > 1)
    listed.sort(key=lambda conflict: (not conflict.runs[0], -conflict.runs.sum()))
    return Conflicts(listed, runs_with(out), overlap)
