"""Prints the review of a plan, with its Gantt chart and the risk beneath it."""

import shutil
import sys
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from math import log
from typing import Any

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from faultwatch.cli.printing.output import figure, level, moment, plain, print_facts, print_table, say
from faultwatch_models.formatting import format_names
from faultwatch_models.values import format_duration

_MOST_TREES = 5
_WIDEST_LABEL = 24
_BLOCKS, _ASCII = "█▒·│▁▂▃▄▅▆▇█", "#=.|_.:-=+*#"


def _time(seconds: float) -> str:
    """To the minute once it is long, since most of these are estimates."""
    if abs(seconds) < 10:
        return f"{seconds:.2g}s" if abs(seconds) < 9.9 else f"{seconds:.0f}s"
    unit = 60 if abs(seconds) >= 600 else 1
    return "-" * (seconds < 0) + format_duration(round(abs(seconds) / unit) * unit)


def _share(probability: float) -> str:
    if 0 < probability < 0.001 or 0.999 < probability < 1:
        return "<0.1%" if probability < 0.5 else ">99.9%"
    return f"{probability:.1%}".replace(".0%", "%")


def print_review(answer: dict[str, Any]) -> None:
    basis = "against the live state" if answer["live"] else "against model files, with no live state"
    say(f"{answer['name']}: ", level(answer["level"]), f", {basis}")
    _print_plan(answer)
    notes = [*answer["notes"], *(note for tree in answer["trees"][:_MOST_TREES] for note in tree["notes"])]
    if better := answer.get("suggestion"):
        search = better["search"]
        say()
        say("Suggestion: ", level(better["level"]), f", starting at {better['start']}")
        for added in better["new_dependencies"]:
            say(f"  run {added['task']} after {added['after']}")
        if not better["new_dependencies"]:
            say("  keep the order as it is")
        _print_plan(better)
        extent = "the best of all" if search["exhaustive"] else "the best found, with no proof, among"
        notes.append(
            f"the suggestion is {extent} {search['orders']} orders, starting every "
            f"{_time(search['step_seconds'])} between {search['from']} and {search['to']}"
        )
    if answer["stale"]:
        notes.append("the service has lost its store, so the live state may be out of date")
    for index, note in enumerate(dict.fromkeys(notes)):
        say("\n" * (index == 0), f"note: {note}")
    if registered := answer.get("registered"):
        say(f"\nRegistered {registered['name']}:")
        for window in registered["windows"]:
            say(f"  {window['component']} from {moment(window['start'])} to {moment(window['end'])}")


def _print_plan(answer: dict[str, Any]) -> None:
    simulation, window = answer["simulation"], answer["window"]
    quantiles = simulation["quantile_seconds"]
    print_facts(
        {
            "schedule": f"{_time(answer['duration_seconds'])}, from {answer['start']}",
            "critical path": " > ".join(answer["critical_path"]),
            "finish": f"half of runs by {_time(quantiles['0.5'])}, 95% by {_time(quantiles['0.95'])}",
            "overrun": window
            and f"{_share(simulation['overrun_probability'])} of runs pass the window of "
            f"{_time(window['duration_seconds'])}",
            "added downtime": f"{_time(answer['added_downtime_seconds'])} expected",
            "overlap": f"{_share(answer['overlap_outage_probability'])} of runs overlap into an outage",
        }
    )
    say()
    print_table(
        ["Task", "Takes out", "Earliest", "Latest", "Slack", "Critical in"],
        (
            [
                task["task"],
                format_names(task["takes_out"], most=3),
                *(
                    f"{_time(task[f'{side}_start_seconds'])} to {_time(task[f'{side}_finish_seconds'])}"
                    for side in ("earliest", "latest")
                ),
                _time(task["slack_seconds"]),
                _share(task["criticality"]),
            ]
            for task in answer["tasks"]
        ),
    )
    say()
    _print_chart(answer)
    for tree in answer["trees"][:_MOST_TREES]:
        _print_tree(tree)
    if len(answer["trees"]) > _MOST_TREES:
        say(f"\nand {len(answer['trees']) - _MOST_TREES} more trees, none of them worse; see --json")


def _print_tree(tree: dict[str, Any]) -> None:
    peak = tree["peak"]
    say()
    say(
        f"{tree['model']}/{tree['tree']}: ",
        level(tree["level"]),
        f", peak {figure(peak['probability'])} at {_time(peak['seconds'])} "
        f"({figure(peak['without_plan'])} without the plan), "
        f"{_share(tree['outage_probability'])} chance of an outage",
    )
    for conflict in tree["conflicts"]:
        tasks, together = conflict["tasks"], len(conflict["tasks"]) > 1
        what = (
            f"{' and '.join(tasks)} run together"
            if together
            else f"{tasks[0]} runs, with what else is out then"
        )
        when = "as scheduled" if conflict["scheduled"] else "if times slip"
        say(
            "  ",
            Text("OUTAGE", "bold red"),
            f" while {what}: {when}, in {_share(conflict['probability'])} of runs",
        )


def _print_chart(answer: dict[str, Any]) -> None:
    try:
        glyphs = _BLOCKS.encode(sys.stdout.encoding or "ascii") and _BLOCKS
    except UnicodeEncodeError:
        glyphs = _ASCII
    out, other, slack, edge, *heights = list(str(glyphs))
    trees, tasks = answer["trees"][:_MOST_TREES], answer["tasks"]
    labels = [*(task["task"] for task in tasks), *(f"{tree['model']}/{tree['tree']}" for tree in trees)]
    margin = min(max(map(cell_len, labels)), _WIDEST_LABEL)
    width = min(max(shutil.get_terminal_size().columns - margin - 6, 20), 100) if sys.stdout.isatty() else 60
    length = max(answer["duration_seconds"], 1.0)

    def column(seconds: float) -> int:
        return round(seconds / length * width)

    def line(label: str, *parts: str | Text) -> None:
        body = Text.assemble(*parts)
        say(
            "  ",
            set_cell_size(plain(label).plain.replace("\n", " "), margin),
            f" {edge}",
            body,
            " " * (width - len(body)),
            edge,
        )

    for task in tasks:
        first = min(column(task["earliest_start_seconds"]), width - 1)
        last = max(column(task["earliest_finish_seconds"]), first + 1)
        bar = Text((out if task["takes_out"] else other) * (last - first), "blue" if task["critical"] else "")
        line(task["task"], " " * first, bar, slack * (column(task["latest_finish_seconds"]) - last))
    for label, tree in zip(labels[len(tasks) :], trees, strict=True):
        peaks = _peaks(tree["profile"], length, width)
        low = max(min(point["without_plan"] for point in tree["profile"]), tree["baseline"] / 10, 1e-12)
        steps = (int((len(heights) - 1) * (1 - log(max(peak, low)) / log(min(low, 0.5)))) for peak in peaks)
        line(label, Text("".join(heights[step] for step in steps), level(tree["level"]).style))
    end = _time(length)
    say(" " * (margin + 3), "0", end.rjust(width + 1))
    say(
        f"  {out} takes something out  {other} other work  {slack} slack",
        f"  {heights[0]}{heights[3]}{heights[-1]} risk, on a log scale up to 1" * bool(trees),
    )


def _peaks(profile: Sequence[dict[str, Any]], length: float, width: int) -> list[float]:
    """The highest risk in each column, so that no brief outage falls between two."""
    times = [point["seconds"] for point in profile]
    peaks = []
    for index in range(width):
        first = max(bisect_right(times, length * index / width) - 1, 0)
        last = max(bisect_left(times, length * (index + 1) / width), first + 1)
        peaks.append(max(point["probability"] for point in profile[first:last]))
    return peaks
