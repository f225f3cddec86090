"""Sets aside the episodes that a model's common-cause groups explain, and updates their betas."""

from collections.abc import Iterable

import numpy as np

from faultwatch_models.learning.pausing import pausable
from faultwatch_models.learning.priors import robust_prior
from faultwatch_models.learning.shared_causes.episodes import Episodes, Mask
from faultwatch_models.learning.shared_causes.results import WrittenCause


def explain(
    episodes: Episodes, written: Iterable[WrittenCause], prior_weight: float
) -> tuple[Mask, dict[WrittenCause, float]]:
    """Which failures the groups explain, and each group's beta.

    A beta stands for episodes that take all of the group, and few others. Those that take a part of it,
    or much more than it, are left to be learned, and count against the beta: none is counted twice.
    """
    failures, sizes = episodes.failures, episodes.sizes
    numbers = {name: number for number, name in pausable(enumerate(failures.names))}
    explained, betas = np.zeros(len(failures.starts), bool), {}
    groups = sorted(set(written), key=lambda each: (-len(each.members), sorted(each.members), str(each.beta)))
    for group in pausable(groups):
        members = [numbers[name] for name in sorted(group.members) if name in numbers]
        if len(members) < 2:
            continue
        rows = np.sort(np.concatenate([failures.rows_of(member) for member in members]))
        labels, inverse, present = np.unique(episodes.labels[rows], return_inverse=True, return_counts=True)
        least = 2 if group.beta is None else len(members)
        ours = rows[((present >= least) & (2 * present > sizes[labels]))[inverse] & ~explained[rows]]
        explained[ours] = True
        if group.beta:
            labels = np.unique(episodes.labels[ours], return_inverse=True)[1]
            joint = Episodes(failures, episodes.window, ours, labels)
            together = float(failures.weights[joint.first_rows] @ joint.pair_seconds()) / (len(members) - 1)
            downtime = float(failures.downtime[members].sum())
            # Beta is a share of downtime, and the evidence for it is worth one member's failures.
            trials = float(failures.weights[rows].sum()) / len(members) if downtime else 0.0
            shared = trials * together / downtime if downtime else 0.0
            prior = robust_prior(group.beta, prior_weight, shared, trials)
            betas[group] = min((prior.shape + shared) / (prior.seconds + trials), 1.0)
        elif group.beta == 0:
            explained[ours] = False
    return explained, betas
