"""The evidence of components that have left, folded into one record whose size does not grow."""

from collections.abc import Iterable
from math import exp, log
from operator import attrgetter
from typing import NamedTuple

from faultwatch_models.learning.evidence import Evidence
from faultwatch_models.learning.settings import Learning

MAX_DURATIONS = 8
"""The totals are exact. Only the shape of repair times rests on these latest outages."""


class Folded(NamedTuple):
    time: float
    evidence: Evidence
    """As it stood then. It has no open outage, and no last repair."""

    def at(self, time: float, settings: Learning) -> Evidence:
        """The evidence at a later time. Every weight falls off exponentially, so totals can be aged."""
        age, old = max(time - self.time, 0.0), self.evidence
        slow = exp(-log(2) * age / settings.half_life)
        fast = exp(-log(2) * age / settings.recent_half_life)
        return Evidence(
            failures=old.failures * slow,
            up=old.up * slow,
            repairs=old.repairs * slow,
            down=old.down * slow,
            noise=old.noise * slow * slow,
            recent_failures=old.recent_failures * fast,
            recent_up=old.recent_up * fast,
            relapses=old.relapses * slow,
            relapse_exposure=old.relapse_exposure * slow,
            relapse_delay=old.relapse_delay * slow,
            durations=tuple(d._replace(ago=d.ago + age, weight=d.weight * slow) for d in old.durations),
        )


def fold(records: Iterable[Folded], settings: Learning) -> Folded:
    """One record for one or more, as of the latest of them."""
    records = list(records)
    time = max(each.time for each in records)
    parts = [each.at(time, settings) for each in records]
    durations = sorted((each for part in parts for each in part.durations), key=attrgetter("ago"))
    total = Evidence(
        failures=sum(each.failures for each in parts),
        up=sum(each.up for each in parts),
        repairs=sum(each.repairs for each in parts),
        down=sum(each.down for each in parts),
        noise=sum(each.noise for each in parts),
        recent_failures=sum(each.recent_failures for each in parts),
        recent_up=sum(each.recent_up for each in parts),
        relapses=sum(each.relapses for each in parts),
        relapse_exposure=sum(each.relapse_exposure for each in parts),
        relapse_delay=sum(each.relapse_delay for each in parts),
        durations=tuple(reversed(durations[:MAX_DURATIONS])),
    )
    return Folded(time, total)
