"""How outages begin, for rows of independent leaves: at a rate, and at the edges of windows."""

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.forecast.coherent_rates import coherent_rates
from faultwatch_models.forecast.crossings import crossing_rates
from faultwatch_models.forecast.sojourns import LeafCurves
from faultwatch_models.forecast.trajectories import Trajectories


def hazard(flow: Floats, p: Floats) -> Floats:
    """A flow into outage, as a share of what is not out already."""
    return np.asarray(flow / np.maximum(1 - p, 1e-15))


class Onsets:
    def __init__(self, trajectories: Trajectories) -> None:
        self.trajectories, self._tree = trajectories, trajectories.tree
        self.netted = trajectories.has_shocks and not self._tree.forest.coherent
        """Whether a change that can both begin and end an outage was counted only by its net effect."""

    def rates(self, curves: LeafCurves) -> tuple[Floats, Floats, Floats]:
        """For each row: the top's probability, the rate at which it turns true, and Birnbaum importances."""
        top, birnbaum = self._tree.sweep_birnbaum(curves.q)
        if self._tree.forest.coherent or not (curves.on.any() or curves.off.any()):
            return top, np.einsum("ij,ij->i", birnbaum, curves.on), birnbaum
        if (rates := crossing_rates(self._tree, curves)) is None:
            self.netted = True
            rates = (birnbaum * np.where(birnbaum > 0, curves.on, -curves.off)).sum(axis=1)
        return top, rates, birnbaum

    def top_rates(self, curves: LeafCurves) -> tuple[Floats, Floats]:
        """The same without the importances, which for many rows takes a fraction of the time."""
        if found := coherent_rates(self._tree, curves):
            return found
        top, rates, _ = self.rates(curves)
        return top, rates

    def steps(self, free: LeafCurves, t: Floats) -> Floats:
        """For each row, at an edge of a window, the chance that it begins an outage if there is none."""
        trajectories, tree = self.trajectories, self._tree
        before, after = trajectories.forced(t, "left"), trajectories.forced(t)
        # A window that closes as another opens must not hide it. With NOT there is no such order.
        p_low = trajectories.probability(free, t, before & after if tree.forest.coherent else before)
        rise = np.maximum(trajectories.probability(free, t, after) - p_low, 0.0)
        if tree.forest.coherent:
            return np.minimum(hazard(rise, p_low), 1.0)
        if not trajectories.independent:
            self.netted = True
        elif (free.q * (1 - free.q)).any():
            low, high = np.where(before, 1.0, free.q), np.where(after, 1.0, free.q)
            alone = (before != after).sum(axis=1) == 1
            step = LeafCurves(low, np.maximum(high - low, 0), np.maximum(low - high, 0))
            rises = crossing_rates(tree, step)
            rise = rise if rises is None else np.where(alone, rises, rise)
            self.netted |= not alone.all()
        return np.minimum(hazard(rise, p_low), 1.0)
