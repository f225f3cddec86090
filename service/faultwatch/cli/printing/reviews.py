"""Prints the review of a plan, with its Gantt chart and the risk beneath it."""

import shutil
import sys
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from math import log
from typing import TYPE_CHECKING

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from faultwatch.cli.printing.terminal import (
    LEVEL_STYLES,
    echo,
    format_timestamp,
    print_facts,
    print_table,
)
from faultwatch.doubts import doubt_sentences
from faultwatch.logs import single_line
from faultwatch.presentation import plans
from faultwatch.presentation.badges import badge
from faultwatch.presentation.content import TERMINAL
from faultwatch.presentation.plans import MAX_TREES
from faultwatch_models.formatting import format_signed_duration
from faultwatch_models.plans.results import PlanRiskJson, PlanTreeJson, ProfilePointJson

if TYPE_CHECKING:
    from faultwatch.questions.plans import PlanReply, ReviewReply

_MAX_LABEL_WIDTH = 24
_BLOCKS, _ASCII = "█▒·│▁▂▃▄▅▆▇█", "#=.|_.:-=+*#"


def print_review(review: "ReviewReply", registered: "PlanReply | None") -> None:
    basis = "against the live state" if review["live"] else "against model files, with no live state"
    echo(f"{review['name']}: ", badge(review["level"]), f", {basis}")
    _print_plan(review)
    notes = [*review["notes"], *(note for tree in review["trees"][:MAX_TREES] for note in tree["notes"])]
    if better := review.get("suggestion"):
        search = better["search"]
        echo()
        echo("Suggestion: ", badge(better["level"]), f", starting at {better['start']}")
        for added in better["new_dependencies"]:
            echo(f"  run {added['task']} after {added['after']}")
        if not better["new_dependencies"]:
            echo("  keep the order as it is")
        _print_plan(better)
        extent = "the best of all" if search["exhaustive"] else "the best found, with no proof, among"
        notes.append(
            f"the suggestion is {extent} {search['orders']} orders, starting every "
            f"{format_signed_duration(search['step_seconds'])} between {search['from']} and {search['to']}"
        )
    notes += doubt_sentences(review)
    if notes:
        echo()
    for note in dict.fromkeys(notes):
        echo(f"note: {note}")
    if registered:
        echo(f"\nRegistered {registered['name']}:")
        for window in registered["windows"]:
            start, end = format_timestamp(window["start"]), format_timestamp(window["end"])
            echo(f"  {window['component']} from {start} to {end}")


def _print_plan(review: PlanRiskJson) -> None:
    print_facts(plans.facts(review, TERMINAL))
    print_table(plans.tasks(review), None)
    _print_chart(review)
    for tree in review["trees"][:MAX_TREES]:
        _print_tree(tree)
    if len(review["trees"]) > MAX_TREES:
        echo(f"\nand {len(review['trees']) - MAX_TREES} more trees, none of them worse; see --json")


def _print_tree(tree: PlanTreeJson) -> None:
    peak = tree["peak"]
    echo()
    echo(
        f"{tree['model']}/{tree['tree']}: ",
        badge(tree["level"]),
        f", peak {TERMINAL.percent(peak['probability'])} at {format_signed_duration(peak['seconds'])} "
        f"({TERMINAL.percent(peak['without_plan'])} without the plan), "
        f"{TERMINAL.percent(tree['outage_probability'])} chance of an outage",
    )
    for conflict in tree["conflicts"]:
        tasks, together = conflict["tasks"], len(conflict["tasks"]) > 1
        what = (
            f"{' and '.join(tasks)} run together"
            if together
            else f"{tasks[0]} runs, with what else is out then"
        )
        when = "as scheduled" if conflict["scheduled"] else "if times slip"
        echo(
            "  ",
            Text("OUTAGE", "bold red"),
            f" while {what}: {when}, in {TERMINAL.percent(conflict['probability'])} of runs",
        )


def _glyphs() -> str:
    try:
        _BLOCKS.encode(sys.stdout.encoding or "ascii")
    except UnicodeEncodeError:
        return _ASCII
    return _BLOCKS


def _print_chart(review: PlanRiskJson) -> None:
    out, other, slack, edge, *heights = list(_glyphs())
    trees, tasks = review["trees"][:MAX_TREES], review["tasks"]
    labels = [*(task["task"] for task in tasks), *(f"{tree['model']}/{tree['tree']}" for tree in trees)]
    margin = min(max(map(cell_len, labels)), _MAX_LABEL_WIDTH)
    width = min(max(shutil.get_terminal_size().columns - margin - 6, 20), 100) if sys.stdout.isatty() else 60
    length = max(review["duration_seconds"], 1.0)

    def column(seconds: float) -> int:
        return round(seconds / length * width)

    def line(label: str, *parts: str | Text) -> None:
        name, body = set_cell_size(single_line(label), margin), Text.assemble(*parts)
        echo(f"  {name} {edge}", body, " " * (width - len(body)), edge)

    for task in tasks:
        first = min(column(task["earliest_start_seconds"]), width - 1)
        last = max(column(task["earliest_finish_seconds"]), first + 1)
        bar = Text((out if task["takes_out"] else other) * (last - first), "blue" if task["critical"] else "")
        line(task["task"], " " * first, bar, slack * (column(task["latest_finish_seconds"]) - last))
    for label, tree in zip(labels[len(tasks) :], trees, strict=True):
        profile = tree["profile"] or []
        peaks = _peaks(profile, length, width)
        low = max(min(point["without_plan"] for point in profile), tree["baseline"] / 10, 1e-12)
        steps = (int((len(heights) - 1) * (1 - log(max(peak, low)) / log(min(low, 0.5)))) for peak in peaks)
        line(label, Text("".join(heights[step] for step in steps), LEVEL_STYLES[tree["level"]]))
    end = format_signed_duration(length)
    echo(" " * (margin + 3), "0", end.rjust(width + 1))
    echo(
        f"  {out} takes something out  {other} other work  {slack} slack",
        f"  {heights[0]}{heights[3]}{heights[-1]} risk, on a log scale up to 1" if trees else "",
    )


def _peaks(profile: Sequence[ProfilePointJson], length: float, width: int) -> list[float]:
    """The highest risk in each column, so that no brief outage falls between two."""
    times = [point["seconds"] for point in profile]
    peaks = []
    for index in range(width):
        first = max(bisect_right(times, length * index / width) - 1, 0)
        last = max(bisect_left(times, length * (index + 1) / width), first + 1)
        peaks.append(max(point["probability"] for point in profile[first:last]))
    return peaks
