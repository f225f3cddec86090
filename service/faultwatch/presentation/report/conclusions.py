"""What a report opens with: each design against its objective, and what to improve in the worst."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from faultwatch.presentation.improvements import Advice, advice, without_objective
from faultwatch.presentation.report.chapters import Chapter
from faultwatch_models import InputError, TreeRisk
from faultwatch_models.analyses.fault_trees.design import YEAR
from faultwatch_models.formatting import format_names

if TYPE_CHECKING:
    from faultwatch_models.improvements import ImprovementsJson


class Conclusion(NamedTuple):
    tree: str
    meets_objective: bool | None
    summary: str
    advice: Advice | None
    notes: list[str]


def _worst_first(risk: TreeRisk) -> tuple[int, float]:
    return [False, None, True].index(risk.meets_objective), -risk.design.upper


def conclusions(
    chapters: Sequence[Chapter], search: Callable[[str], ImprovementsJson], searched: int
) -> list[Conclusion]:
    """Of the fault trees, worst first. Improvements are sought for the first `searched` of them."""
    trees = [(each, each.states.risk) for each in chapters if each.states]
    found = []
    for rank, (chapter, risk) in enumerate(sorted(trees, key=lambda pair: _worst_first(pair[1]))):
        notes, advised = [], None
        if rank < searched:
            try:
                advised = advice(search(chapter.name))
            except InputError as error:
                notes.append(f"No improvements were sought: {error}")
        elif not chapter.design:
            continue
        if guessed := chapter.event_lists["With guessed numbers"]:
            notes.append(f"The numbers of {format_names(guessed, 8)} are guesses.")
        lower, upper = risk.design
        summary = (
            chapter.design["summary"]
            if chapter.design
            else without_objective(upper * YEAR, exact=lower == upper)
        )
        found.append(Conclusion(chapter.name, risk.meets_objective, summary, advised, notes))
    return found
