"""Cuts each run of a plan into stages, in which the same tasks are under way."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultwatch_models.engine.results import Floats
from faultwatch_models.forecast.leaf_processes import Mask
from faultwatch_models.plans.schedule.precedence import INSTANT, Times

Indexes = NDArray[np.intp]


class Stages(NamedTuple):
    """An entry for each stage, in the order of the runs. Those with nothing under way are left out."""

    run: Indexes
    start: Floats
    end: Floats
    task_set: Indexes
    """Its row of `task_sets`."""
    task_sets: Mask
    """Each distinct set of tasks that is under way at some time."""
    runs: int


def distinct_rows(rows: Mask) -> tuple[Mask, Indexes]:
    """In order, and which of them each row is. `np.unique` along an axis is many times slower."""
    packed = np.packbits(np.pad(rows, [(0, 0), (0, 1)]), axis=1)
    keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], which


@cache
def _zobrist_keys(tasks: int) -> NDArray[np.uint64]:
    """The XOR of its tasks' tokens names a set, however many tasks there are."""
    return np.tile(np.random.default_rng(0).integers(1, 2**64, tasks, np.uint64), 2)


def stages_of(times: Times, most_sets: int) -> Stages:
    """The stages of the first runs: as many as have at most `most_sets` distinct sets, and two at least."""
    moments = np.hstack(times)
    order = moments.argsort(axis=1)
    moments = np.take_along_axis(moments, order, axis=1)
    keys = np.bitwise_xor.accumulate(_zobrist_keys(times.start.shape[1])[order], axis=1)
    run, place = np.nonzero((np.diff(moments) > INSTANT) & (keys[:, :-1] != 0))
    _, first, task_set = np.unique(keys[run, place], return_index=True, return_inverse=True)
    runs = len(moments)
    if len(first) > most_sets and (enough := max(int(run[np.sort(first)[most_sets]]), 2)) < runs:
        return stages_of(Times(times.start[:enough], times.finish[:enough]), len(first))
    start, end = moments[run, place], moments[run, place + 1]
    middle = (start[first] + end[first])[:, None] / 2
    task_sets = (times.start[run[first]] <= middle) & (middle < times.finish[run[first]])
    return Stages(run, start, end, task_set, task_sets, runs)
