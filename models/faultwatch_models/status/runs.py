"""Runs of reports that say the same: repeats of a status, and the pieces of a maintenance window."""

from collections.abc import Sequence
from math import inf
from operator import itemgetter

from faultwatch_models.status.reports import Arrival, Report

precedence = itemgetter(slice(Report._fields.index("repeats")))
"""The order of a source's reports: by time, then `seq`, then severity, whenever they arrived."""


def is_run(first: Report, second: Report, third: Report, through: Arrival) -> bool:
    return (
        first.severity == second.severity == third.severity
        and (first.ttl == inf) == (second.ttl == inf) == (third.ttl == inf)
        and not (second.is_silenced or third.is_silenced)
        and max(first.arrival, second.arrival, third.arrival) <= through
        and first.is_fresh_until(second)
        and second.is_fresh_until(third)
    )


def split_run(first: Report, last: Report, late: Report) -> list[Report]:
    """What replaces `last` when a late report falls in its run. Repeats are taken to be evenly spaced."""
    step = (last.time - first.time) / last.repeats
    before = min(int((late.time - first.time) / step), last.repeats - 1) if step else last.repeats - 1

    def repeat(time: float, repeats: int) -> Report:
        return last._replace(time=time, repeats=repeats, dated=last.dated if time == last.time else 0.0)

    # A repeat at the very time of the late report may sort after it, and then cannot end the first part.
    if before and precedence(late) < precedence(repeat(first.time + before * step, 0)):
        before -= 1
    after = last.repeats - before - 1
    resumes = first.time + (before + 1) * step
    pieces = [repeat(first.time + before * step, before)] if before else []
    pieces += [late, repeat(resumes, 0)] if after else [late]
    return sorted([*pieces, repeat(last.time, after)], key=precedence)


def extends(window: Report, later: Report) -> bool:
    return window.status is later.status and (later.repeats > 0 or later.time <= window.end)


def window_start(reports: Sequence[Report], index: int) -> float:
    """The true start of a window, which is split wherever its schedule was replaced while open."""
    first = reports[index]
    for position in reversed(range(index)):
        earlier = reports[position]
        if earlier.time < first.time:
            if not extends(earlier, first):
                break
            first = earlier
    return first.time
