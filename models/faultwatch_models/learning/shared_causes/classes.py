"""Sorts episodes into classes, within each of which every member has one chance of being hit.

This is a mixture of Bernoulli distributions. A class is split in two for as long as that raises the
marginal likelihood, so a with b and c with d come apart, as do narrow and wide episodes.
"""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count

import numpy as np

from faultwatch_models.learning.pausing import pausable
from faultwatch_models.learning.shared_causes.episodes import Episodes, Mask
from faultwatch_models.learning.shared_causes.results import MAX_CAUSES_EACH

_ROUNDS = 10


def classes_of(episodes: Episodes, most_each: int = MAX_CAUSES_EACH) -> list[Episodes]:
    """The best splits come first, and none is made that puts a member in more classes than `most_each`."""
    used = np.zeros(len(episodes.failures.names), int)
    used[episodes.owners] = 1
    done: list[Episodes] = []
    queue: list[tuple[float, int, Episodes, Mask]] = []
    order = count()

    def consider(each: Episodes) -> None:
        if split := _best_split(each):
            heappush(queue, (-split[0], next(order), each, split[1]))
        else:
            done.append(each)

    consider(episodes)
    while queue:
        *_, whole, side = heappop(queue)
        parts = whole.keeping(side[whole.labels]), whole.keeping(~side[whole.labels])
        in_both = np.intersect1d(parts[0].owners, parts[1].owners)
        if (used[in_both] >= most_each).any():
            done.append(whole)
            continue
        used[in_both] += 1
        for part in parts:
            consider(part)
    return done


class _Table:
    """Which member was in which episode."""

    def __init__(self, episodes: Episodes) -> None:
        self.labels, self.sizes = episodes.labels, episodes.sizes
        members, self.columns = np.unique(episodes.owners, return_inverse=True)
        self.width = len(members)

    def seeds(self) -> Iterator[Mask]:
        """Splits to start from: by size, and by nearness to the member that divides them most evenly."""
        yield self.sizes > np.sqrt(self.sizes.min() * self.sizes.max())
        near = self.columns == np.abs(np.bincount(self.columns) - len(self.sizes) / 2).argmin()
        side = np.bincount(self.labels, near) > 0
        yield side
        yield np.bincount(self.labels, np.isin(self.columns, self.columns[side[self.labels]])) > 0

    def refined(self, side: Mask) -> Mask:
        """Moves each episode to the side that makes it likelier, until none moves."""
        for _ in range(_ROUNDS):
            if side.all() or not side.any():
                break
            scores = []
            for part in (side, ~side):
                hits = np.bincount(self.columns[part[self.labels]], minlength=self.width)
                chances = (hits + self.sizes[part].mean() / (self.width + 1)) / (part.sum() + 1)
                odds = np.log(chances / (1 - chances))[self.columns]
                scores.append(np.bincount(self.labels, odds) + np.log1p(-chances).sum() + np.log(part.sum()))
            before, side = side, scores[0] > scores[1]
            if (side == before).all():
                break
        return side

    def log_likelihood(self, part: Mask) -> float:
        """Marginal: the class has some of the members, and each of those a chance with Jeffreys's prior."""
        from scipy.special import betaln

        hits = np.bincount(self.columns[part[self.labels]])
        hits = hits[hits > 0]
        chosen = betaln(len(hits) + 1, self.width - len(hits) + 1)
        return float(chosen + (betaln(hits + 0.5, part.sum() - hits + 0.5) - betaln(0.5, 0.5)).sum())


def _best_split(episodes: Episodes) -> tuple[float, Mask] | None:
    from scipy.special import betaln

    table = _Table(episodes)
    if table.sizes.min() == table.width:
        return None
    whole, best = table.log_likelihood(np.ones(len(episodes), bool)), None
    for seed in pausable(table.seeds()):
        side = table.refined(seed)
        # One meeting of two components is no class.
        if min(table.sizes[side].sum(), table.sizes[~side].sum()) <= 2:
            continue
        sorting = float(betaln(side.sum() + 1, (~side).sum() + 1))
        gain = table.log_likelihood(side) + table.log_likelihood(~side) + sorting - whole
        if gain > (best[0] if best else 0.0):
            best = gain, side
    return best
