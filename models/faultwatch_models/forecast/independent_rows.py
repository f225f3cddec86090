"""Splits leaves that symptoms, blocks or networks link into weighted cases of independent leaves."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, product

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.forecast.leaf_processes import LeafProcesses, Mask
from faultwatch_models.forecast.markov_blocks import BlockTrajectory
from faultwatch_models.forecast.sojourns import LeafCurves


def independent_rows(
    leaves: LeafProcesses,
    blocks: Sequence[BlockTrajectory],
    free: LeafCurves,
    t: Floats,
    held: Mask,
    taken: Mapping[str, float],
) -> Iterator[tuple[Mask | slice, Floats | float, LeafCurves]]:
    """For each case: the times at which it is possible, its weight at those, and the leaves in it."""
    if not leaves.symptoms.outages:
        yield from _with_links(leaves, blocks, free, t, held, taken)
        return
    first = len(leaves.tree.events)
    lasts = free.q[:, first : first + len(leaves.symptoms.outages)]
    for states in product((False, True), repeat=len(leaves.symptoms.outages)):
        share = np.where(states, lasts, 1 - lasts).prod(axis=1)
        if not (possible := share > 0).any():
            continue
        also = held[possible]
        also[:, leaves.symptoms.held_by(compress(leaves.symptoms.outages, states))] = True
        own = LeafCurves(*(each[possible, :first] for each in free))
        for rows, weight, curves in _with_links(leaves, blocks, own, t[possible], also, taken):
            chosen = np.zeros(len(t), np.bool_)
            chosen[np.flatnonzero(possible)[rows]] = True
            yield chosen, weight * share[chosen], curves


def _with_links(
    leaves: LeafProcesses,
    blocks: Sequence[BlockTrajectory],
    free: LeafCurves,
    t: Floats,
    held: Mask,
    taken: Mapping[str, float],
) -> Iterator[tuple[Mask | slice, Floats | float, LeafCurves]]:
    if not leaves.linked:
        yield slice(None), 1.0, _held_true(free, held)
        return
    networks = leaves.networks
    for pattern in np.unique(held[:, leaves.linked], axis=0):
        rows = (held[:, leaves.linked] == pattern).all(axis=1)
        events = frozenset(leaves.tree.events[column] for column in np.compress(pattern, leaves.linked))
        curves = LeafCurves(*(each[rows] for each in free))
        for block in blocks:
            if block.has_windows or events & block.members:
                for whole, part in zip(curves, block.curves(t[rows], events, taken), strict=True):
                    whole[:, block.column] = part
        curves.on[:, networks.columns] = curves.off[:, networks.columns] = 0.0
        for weight, row in networks.rows(events, curves.q[:, networks.causes]):
            possible, chosen = weight > 0, rows.copy()
            chosen[rows] = possible
            given = LeafCurves(*(each[possible] for each in curves))
            given.q[:, networks.columns] = row
            yield chosen, weight[possible], _held_true(given, held[chosen])


def _held_true(curves: LeafCurves, held: Mask) -> LeafCurves:
    if not held.any():
        return curves
    return LeafCurves(np.where(held, 1.0, curves.q), curves.on * ~held, curves.off * ~held)
