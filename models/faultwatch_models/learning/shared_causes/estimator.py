"""Learns shared causes from histories. The same histories and time always give the same causes."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultwatch_models.learning.pausing import pausable
from faultwatch_models.learning.settings import Learning
from faultwatch_models.learning.shared_causes.classes import classes_of
from faultwatch_models.learning.shared_causes.episodes import Episodes, Failures, Mask
from faultwatch_models.learning.shared_causes.results import (
    MAX_CAUSES_EACH,
    LearnedCause,
    LearnedCauses,
    Pattern,
    WrittenCause,
)
from faultwatch_models.learning.shared_causes.shocks import fit_shock
from faultwatch_models.learning.shared_causes.significance import Finding, recurring, wide
from faultwatch_models.learning.shared_causes.spells import find_spell
from faultwatch_models.learning.shared_causes.written import explain
from faultwatch_models.status.history import History
from faultwatch_models.values import DAY

# Probes of one cause differ by minutes; a cause that spreads may take hours.
_AT_ONCE, _SPREADING = 900.0, DAY
# A window is shortened until it holds no more than this many failures by chance.
_MOST_BY_CHANCE = 0.2


class _Class(NamedTuple):
    """The episodes that become one shock."""

    episodes: Episodes
    finding: Finding
    pattern: Pattern


def learn_shared_causes(
    histories: Mapping[str, History], now: float, settings: Learning, written: Iterable[WrittenCause] = ()
) -> LearnedCauses:
    """The shared causes that the histories show up to `now`, those that explain most first.

    Pass only components that learn. `written` holds the common-cause groups that the models have.
    """
    written = list(written)
    betas = {group: group.beta for group in written if group.beta is not None}
    if not settings.shared_causes:
        return LearnedCauses((), betas)
    failures = Failures(histories, now, settings.half_life)
    if not len(failures.starts):
        return LearnedCauses((), betas)
    longest = _MOST_BY_CHANCE * failures.span / len(failures.starts)
    window = min(_AT_ONCE, longest)
    everything = Episodes.of(failures, np.ones(len(failures.starts), bool), window)
    explained, updated = explain(everything, written, settings.prior_weight)
    left = ~explained
    shocks = list(_sets(everything.keeping(left), left))
    if finding := wide(everything.keeping(left)):
        left[finding.episodes.rows] = False
        shocks += [_Class(each, finding, "cascades") for each in classes_of(finding.episodes, most_each=2)]
    # One episode of a shock, however wide and long, must not pass for a spell as well.
    units = np.where(left, failures.owners, len(failures.names) + everything.labels)
    if longest > window:
        shocks += _sets(Episodes.of(failures, left, min(_SPREADING, longest)), left)
    # Only where any component can take another with it is a rise that has not ended more than a trend.
    spell = find_spell(failures, units, may_be_open=finding is not None)
    causes = [cause for cause in (*(fit_shock(*each) for each in pausable(shocks)), spell) if cause]
    return LearnedCauses(_few_for_each(causes), betas | updated)


def _sets(episodes: Episodes, left: Mask) -> Iterator[_Class]:
    """The classes of components that meet repeatedly. Their failures are taken out of `left`."""
    for finding in pausable(recurring(episodes)):
        left[finding.episodes.rows] = False
        yield from (_Class(each, finding, "pairs") for each in classes_of(finding.episodes))


def _few_for_each(causes: list[LearnedCause]) -> tuple[LearnedCause, ...]:
    """Leaves each member in the causes that most often hold it down together with another."""

    def weight(cause: LearnedCause) -> float:
        return cause.probability * (cause.size**2 - sum(hit * hit for hit in cause.hits.values()))

    used: Counter[str] = Counter()
    kept = []
    for cause in sorted(causes, key=lambda each: (-weight(each) / len(each.hits), each.members)):
        hits = {name: hit for name, hit in cause.hits.items() if used[name] < MAX_CAUSES_EACH}
        if len(hits) > 1:
            used.update(hits.keys())
            kept.append(replace(cause, hits=hits))
    return tuple(kept)
