"""The weighted rows that learned shared causes give their members at one moment.

As with a written cause, one that has spared a member has not taken that member down, but it still can, so it
counts at its baseline. What failures say of an episode under way bears only on members that are not seen.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.dependence import Facts, failures_of_their_own, seen_false
from faultwatch_models.engine.diagram import Ints
from faultwatch_models.engine.leaves.common_cause import SharedCauses
from faultwatch_models.engine.leaves.shocks import (
    Mask,
    ShockLeaves,
    Split,
    after_survivors,
    all_states,
    log_spared,
    posterior,
    weights_of,
    with_hits,
)
from faultwatch_models.engine.results import Floats
from faultwatch_models.schema.model import Model

TOO_MANY = "there are too many learned shared causes to weigh every case, so the probability is bounded"

_MAX_SUSPECTS = 8
_WRITTEN = -1


class ShockCases(NamedTuple):
    """Each row of `states` says which episodes are on. An episode belongs to one of the causes."""

    leaves: ShockLeaves
    columns: Ints
    own: Floats
    weights: Floats
    states: Mask
    logs: Floats
    """A row for each episode: the logarithm of the chance that it spares each column."""
    causes: Sequence[int]
    rows: Floats
    floors: Mask | None = None
    """Where a row stands for several states, `states` has the most that is on, and this has the least."""
    groups: Sequence[SharedCauses] = ()
    """The written groups whose causes compete to explain a failure, and so are among the columns."""

    def rows_of(self, states: Mask) -> Floats:
        return with_hits(self.own, states @ self.logs)

    def episodes_of(self, cause: int) -> Mask:
        return np.asarray(np.equal(self.causes, cause))


class _States(NamedTuple):
    weights: Floats
    states: Mask
    floors: Mask


def shock_cases(
    leaves: ShockLeaves,
    model: Model,
    row: Floats,
    facts: Facts,
    groups: Sequence[tuple[SharedCauses, Ints]],
    on: Floats | None = None,
) -> ShockCases:
    """`row` has every leaf's probability, with no evidence. `groups` have a member that has failed."""
    split = leaves.split(row[leaves.columns], on)
    if not facts.observed.isdisjoint(leaves.events) and (
        found := _with_evidence(leaves, model, row, facts, groups, split)
    ):
        return found
    own, causes = split.own, range(len(split.on))
    if facts.observed or facts.forced:
        for event in leaves.places.keys() & {*facts.observed, *facts.forced}:
            own[leaves.places[event]] = 1.0
    if split.on is leaves.on and leaves.complete:
        rows = own + (1 - own) * leaves.usual_hits
        return ShockCases(
            leaves, leaves.columns, own, leaves.weights, leaves.states, leaves.logs, causes, rows
        )
    (weights, states, floors), logs = _prior(leaves, split.on), log_spared(split.hits)
    rows, bounded = with_hits(own, states @ logs), None if leaves.complete else floors
    return ShockCases(leaves, leaves.columns, own, weights, states, logs, causes, rows, bounded)


def _prior(leaves: ShockLeaves, on: Floats) -> _States:
    """A last row stands for all the states that are left out."""
    weights, states = weights_of(leaves.states, on), leaves.states
    if leaves.complete:
        return _States(weights, states, states)
    rest = max(1 - float(weights.sum()), 0.0)
    return _States(np.append(weights, rest), np.vstack([states, on > 0]), np.vstack([states, states[0]]))


def _with_evidence(
    leaves: ShockLeaves,
    model: Model,
    row: Floats,
    facts: Facts,
    groups: Sequence[tuple[SharedCauses, Ints]],
    split: Split,
) -> ShockCases | None:
    """None if the failures say nothing of any member that is not seen."""
    groups = [(group, at) for group, at in groups if not group.evidence(facts).isdisjoint(leaves.events)]
    members = {*leaves.events, *(member for group, _ in groups for member in group.group.members)}
    working = seen_false(model, members, facts)
    if not (unseen := members - working - facts.observed - facts.forced):
        return None
    column_of = dict(zip(leaves.events, leaves.columns.tolist(), strict=True))
    for group, at in groups:
        column_of.update(zip(group.events, at.tolist(), strict=True))
    events, columns = list(column_of), np.array(list(column_of.values()), np.int32)
    failed, is_unseen, is_working = (
        np.array([event in chosen for event in events])
        for chosen in (failures_of_their_own(model, members, facts), unseen, working)
    )
    own, hits = row[columns], np.pad(split.hits, [(0, 0), (0, len(events) - len(split.own))])
    own[: len(split.own)] = split.own

    # The written causes of the failures are suspects too. Each sets a leaf of its own.
    written = [
        (events.index(cause), [cause in group.inputs(event) for event in events])
        for group, _ in groups
        for cause in sorted({c for member in group.evidence(facts) for c in group.inputs(member)})
        if cause not in group.ruled_out(facts)
    ]
    places = [place for place, _ in written]
    reach = np.vstack([hits, *(each for _, each in written)])
    effects = np.vstack([hits * is_unseen, np.arange(len(events)) == np.array(places, int)[:, None]])
    prior = np.append(after_survivors(split.on, hits[:, is_working]), own[places])
    # A failure that the model holds to be impossible says nothing about its cause.
    failed &= own + prior @ reach > 0
    touches = (reach[:, failed] > 0) & (prior > 0)[:, None]
    chosen = np.asarray(touches.any(axis=1) & reach[:, is_unseen].any(axis=1))
    if not chosen.any():
        return None
    chosen[len(hits) :] = True
    while (more := touches[:, touches[chosen].any(axis=0)].any(axis=1) & ~chosen).any():
        chosen |= more
    failed &= reach[chosen].any(axis=0)
    own[places] = 0.0
    now = _suspects(prior[chosen], log_spared(reach[chosen][:, failed]), own[failed])

    # Where nothing has been spared, the episode under way takes the place of the baseline.
    replaced = chosen[: len(hits)] & ~hits[:, is_working].any(axis=1)
    later = _prior(leaves, np.where(replaced, 0.0, split.on))
    weights = np.outer(later.weights, now.weights)
    first, second = np.nonzero(weights)
    states = np.hstack([later.states[first], now.states[second]])
    floors = np.hstack([later.floors[first], now.floors[second]])
    own[[facts.is_true(event) for event in events]] = 1.0
    logs = log_spared(np.vstack([hits, effects[chosen]]))
    causes = [
        *range(len(hits)),
        *(at if at < len(hits) else _WRITTEN for at in np.flatnonzero(chosen).tolist()),
    ]
    return ShockCases(
        leaves,
        columns,
        own,
        weights[first, second],
        states,
        logs,
        causes,
        with_hits(own, states @ logs),
        None if np.array_equal(states, floors) else floors,
        [group for group, _ in groups],
    )


def _suspects(prior: Floats, logs: Floats, own: Floats) -> _States:
    """The episodes that may be under way, given the failures."""
    if len(prior) <= _MAX_SUSPECTS:
        states = all_states(len(prior))
        if (weights := posterior(prior, logs, own, states)).any():
            return _States(weights / weights.sum(), states, states)
    everything = np.ones((1, len(prior)), np.bool_)
    return _States(np.ones(1), everything, ~everything)
