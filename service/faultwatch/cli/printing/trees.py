"""Prints a tree's figures from their JSON, whether they were computed here or came from a service."""

from collections.abc import Callable
from typing import Any

from faultwatch.cli.printing.output import figure, level, print_facts, print_table, say
from faultwatch_models.formatting import format_names

_IMPORTANCES = ("fussell_vesely", "birnbaum", "raw", "rrw")


def failures_to_outage(tree: dict[str, Any]) -> str:
    return "none can cause it" if tree["failures_to_outage"] is None else str(tree["failures_to_outage"])


def print_tree(name: str, tree: dict[str, Any], *, most_events: int) -> None:
    state = ", outage" * tree["occurred"] + ", planned" * tree["planned"]
    say(f"{name}: ", level(tree["level"]), state)
    lower = None if tree["exact"] else tree["lower_bound"]
    print_facts(
        {
            "probability": figure(tree["probability"])
            if lower is None
            else _between(lower, tree["probability"]),
            "baseline": figure(tree["baseline"]),
            "ratio": figure(tree["ratio"]),
            "true now": format_names(tree["true_events"]),
            "failures to outage": failures_to_outage(tree),
            "single points of failure": format_names(tree["single_points_of_failure"]),
            "with guessed numbers": format_names(tree["guessed_events"]),
            "note": "; ".join(tree["notes"]),
        }
    )
    say()
    ranked = sorted(tree["importance"].items(), key=lambda item: -round(item[1]["fussell_vesely"] or 0, 12))
    print_table(
        ["Event", "Fussell-Vesely", "Birnbaum", "RAW", "RRW"],
        ([event, *(figure(row[key]) for key in _IMPORTANCES)] for event, row in ranked[:most_events]),
    )
    if len(ranked) > most_events:
        say(f"... and {len(ranked) - most_events} more events; --json lists them all")
    say("Fussell-Vesely: its share of the risk. The risk is RAW times higher with it, RRW lower without.")
    say()
    for key, print_part in _PARTS.items():
        if key in tree:
            print_part(tree[key], most_events)
            say()


def _between(lower: float, upper: float) -> str:
    digits = 3 if figure(lower) != figure(upper) else 9
    return f"between {lower:.{digits}e} and {upper:.{digits}e}"


def _print_components(components: dict[str, Any], most: int) -> None:
    ranked = sorted(components.items(), key=lambda item: -round(item[1]["fussell_vesely"] or 0, 12))
    print_table(
        ["Component", "Fussell-Vesely", "RAW", "RRW"],
        (
            [name, *(figure(row[key]) for key in ("fussell_vesely", "raw", "rrw"))]
            for name, row in ranked[:most]
        ),
    )
    if len(ranked) > most:
        say(f"... and {len(ranked) - most} more components; --json lists them all")


def _events(cut_set: dict[str, Any]) -> str:
    return ", ".join(cut_set["events"]) or "nothing more: the top event is true"


def print_cut_sets(cut_sets: dict[str, Any], most: int = 0) -> None:
    """All that are listed are printed, as their number was asked for."""
    count, orders = cut_sets["count"], enumerate(cut_sets["by_order"] or (), 1)
    limited = " within the limits" * ("total" in cut_sets)
    print_facts(
        {
            "minimal cut sets": ("too many to count" if count is None else f"{count:,}") + limited,
            "by order": ", ".join(f"{order}: {sets:,}" for order, sets in orders if sets),
            "most likely path": "".join(_events(each) for each in cut_sets["top"][:1]),
            "note": "" if cut_sets["complete"] else "the tree outgrew its budget; likelier sets may exist",
        }
    )
    if cut_sets["top"]:
        say()
        print_table(
            ["Cut set", "Probability"], ([_events(e), figure(e["probability"])] for e in cut_sets["top"])
        )


def _print_screening(findings: list[dict[str, Any]], most: int) -> None:
    if not findings:
        say("No cut set of two or more failures has a tag that all its components share.")
        return
    print_table(
        ["Shared tag", "Cut sets", "Cut set", "Probability"],
        (
            [
                "" if index else f"{finding['tag']}={finding['value']}",
                "" if index else str(finding["count"] or "many"),
                _events(each),
                figure(each["probability"]),
            ]
            for finding in findings
            for index, each in enumerate(finding["top"])
        ),
    )


def _print_uncertainty(result: dict[str, Any], most: int) -> None:
    if not result["tornado"]:
        say("No number of this tree is uncertain; give an event a distribution or an error_factor.")
        return
    print_facts(
        {
            "samples": f"{result['samples']:,}" + ", of the upper bound" * result["of_upper_bound"],
            "mean": f"{figure(result['mean'])} ± {result['standard_error']:.1e}",
            **{f"{100 * float(q):g}% quantile": figure(p) for q, p in result["quantiles"].items()},
            "clipped": f"{result['clipped']:,} draws fell outside 0 to 1" if result["clipped"] else "",
        }
    )
    say()
    columns = ("low", "high", "at_low", "at_high", "swing")
    print_table(
        ["Uncertain", "5%", "95%", "Top at 5%", "Top at 95%", "Swing"],
        ([row["name"], *(figure(row[key]) for key in columns)] for row in result["tornado"][:most]),
    )


_PARTS: dict[str, Callable[[Any, int], None]] = {
    "component_importance": _print_components,
    "cut_sets": print_cut_sets,
    "screening": _print_screening,
    "uncertainty": _print_uncertainty,
}
