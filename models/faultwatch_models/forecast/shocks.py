"""Learned shared causes over time.

Each cause has episodes to come, which begin and end at its rates and hit members afresh. If any member is
seen, it may also have an episode under way, which has spared those that are up, and which only ends.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from faultwatch_models.engine.leaves.shocks import (
    ShockLeaves,
    after_survivors,
    likeliest_states,
    log_spared,
    posterior,
    with_hits,
)
from faultwatch_models.engine.results import Floats
from faultwatch_models.forecast.sojourns import LeafCurves, under_repair
from faultwatch_models.learning.hazard import RepairTimes

_NEGLIGIBLE = 1e-9


class ShockProcesses:
    """Arrays over episodes have one to come for each cause, and then those that may be under way."""

    def __init__(
        self,
        leaves: ShockLeaves,
        totals: Floats,
        failed: Collection[int],
        well: Collection[int],
        outages: Mapping[int, tuple[RepairTimes, float]],
    ) -> None:
        """`failed`, `well` and `outages` go by column."""
        self.columns, self._totals = leaves.columns, totals
        self.own, on, hits = leaves.split(totals)
        self._failed, up = np.isin(self.columns, list(failed)), np.isin(self.columns, list(well))
        seen = hits[:, self._failed | up].any(axis=1)
        prior = after_survivors(on, hits[:, up])
        present = np.flatnonzero(seen & (prior > 0) & hits[:, ~up].any(axis=1))
        self._start = np.append(np.where(seen, 0.0, on), prior[present])
        self._long_run = np.append(on, np.zeros(len(present)))
        repair = np.array([each.repair_rate for each in leaves.shocks])
        self._repair = np.append(repair, repair[present])
        self._speed = self._repair / (1 - self._long_run)
        self._evidence = log_spared(hits[present])
        self._suspects = np.flatnonzero(hits[present][:, self._failed].any(axis=1))
        # A member that is down while an episode is under way is taken to have been hit by it.
        now = np.where(self._failed, hits[present] > 0, hits[present] * ~up)
        self._logs, self._first = log_spared(np.vstack([hits, now])), len(on)
        self._outages = {
            len(on) + at: min(found, key=lambda outage: outage[1])
            for at, row in enumerate(now)
            if (
                found := [outages[c] for c in self.columns[self._failed & (row > 0)].tolist() if c in outages]
            )
        }
        self._overlaps = leaves.overlaps
        self.caveats = []
        if len(likeliest_states(self._start, self._overlaps)) < 1 << len(self._start):
            self.caveats.append("the rarest overlaps of learned shared causes are left out")

    @property
    def fastest(self) -> float:
        return float(self._speed.max())

    def explanations(self, start: Floats, most: int) -> Iterator[tuple[float, Floats, Sequence[float]]]:
        """Which episodes are under way, given the members that `start` has down.

        Each has the start of the leaves and of the episodes. Its weight is relative to independent failures.
        """
        failed, suspects = self._failed & (start[self.columns] == 1) & (self._totals > 0), self._suspects
        prior, logs = self._start[self._first + suspects], self._evidence[suspects][:, failed]
        own = self.own[failed]
        states = np.zeros((1, len(suspects)), np.bool_)
        for at in range(len(suspects)):
            states = np.vstack([states, states | (np.arange(len(suspects)) == at)])
            states = states[np.argsort(-posterior(prior, logs, own, states), kind="stable")[:most]]
        # Dividing each member by its total keeps a product over many from vanishing.
        down = with_hits(own, states @ logs)
        weights = np.where(states, prior, 1 - prior).prod(axis=1) * (down / self._totals[failed]).prod(axis=1)
        for weight, state, chances in zip(weights.tolist(), states, down, strict=True):
            if weight >= _NEGLIGIBLE * weights.max():
                leaves, episodes = start.copy(), self._start.copy()
                leaves[self.columns[failed]] = np.minimum(own / chances, 1.0)
                episodes[self._first + suspects] = state
                yield weight, leaves, episodes.tolist()

    def curves(self, start: Sequence[float], t: Floats) -> LeafCurves:
        """A row for each time, and a column for each episode."""
        moved = -np.expm1(np.multiply.outer(-t, self._speed))
        q = np.array(start) * (1 - moved) + self._long_run * moved
        for at, (repair, age) in self._outages.items():
            if start[at]:
                q[:, at] = under_repair(repair, age, 0.0, self._repair[at], t).q
        return LeafCurves(q, self._speed * self._long_run * (1 - q), self._repair * q)

    def marginals(self, own: Floats, q: Floats) -> Floats:
        """Each member's probability at each time, from its own and the episodes'."""
        return with_hits(
            own, np.log(np.maximum(1 + q[:, :, None] * np.expm1(self._logs), 1e-300)).sum(axis=1)
        )

    def parts(self, leaves: LeafCurves, episodes: LeafCurves) -> Iterator[tuple[Floats, Floats, LeafCurves]]:
        """For each state of the episodes: its weight at each time, its flow, and the leaves in it.

        The flow is what enters the state less what leaves it, by episodes that begin. Summed over the states,
        flow times the top's probability is the rate at which episodes begin outages.
        """
        q, rates = episodes.q, episodes.on / np.maximum(1 - episodes.q, 1e-300)
        certain = (q == 1).all(axis=0)
        moving = np.flatnonzero(~certain & ((q > 0) | (rates > 0)).any(axis=0))
        states = likeliest_states(np.maximum(q.mean(axis=0), self._long_run)[moving], self._overlaps)
        weights = np.array([np.where(state, q[:, moving], 1 - q[:, moving]).prod(axis=1) for state in states])
        flows, places = np.zeros(weights.shape), {state.tobytes(): at for at, state in enumerate(states)}
        for at, state in enumerate(states):
            for episode in np.flatnonzero(state):
                before = state.copy()
                before[episode] = False
                if (source := places.get(before.tobytes())) is not None:
                    flow = weights[source] * rates[:, moving[episode]]
                    flows[at] += flow
                    flows[source] -= flow
        weights /= weights.sum(axis=0)
        for weight, flow, state in zip(weights, flows, states, strict=True):
            logs = self._logs[certain].sum(axis=0) + self._logs[moving[state]].sum(axis=0)
            given = LeafCurves(*(each.copy() for each in leaves))
            given.q[:, self.columns] = with_hits(leaves.q[:, self.columns], logs)
            given.on[:, self.columns] *= np.exp(logs)
            given.off[:, self.columns] *= np.exp(logs)
            yield weight, flow, given
