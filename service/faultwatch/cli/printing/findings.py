"""Prints the kinds of analysis beyond fault trees, from their JSON."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from faultwatch.cli.printing.output import figure, print_facts, print_table, say
from faultwatch_models.formatting import format_names
from faultwatch_models.values import format_duration

Json = dict[str, Any]

_MOST_ROWS = 20


def print_finding(section: str, name: str, finding: Json) -> None:
    title, print_detail = _PRINTERS[section]
    say(f"{name} ({title}): {finding['headline']}")
    print_facts({"true now": format_names(finding["true_events"])})
    print_detail(finding)
    say()


def _amount(number: float | None, unit: str | None = None) -> str:
    return "" if number is None else f"{number:,.7g} {unit or ''}".rstrip()


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Leaves out the columns that are empty, and the rows that would not fit a screen."""
    listed = list(rows)
    if not listed:
        return
    filled = [index for index in range(len(headers)) if any(row[index] for row in listed[:_MOST_ROWS])]
    say()
    print_table([headers[i] for i in filled], ([row[i] for i in filled] for row in listed[:_MOST_ROWS]))
    if len(listed) > _MOST_ROWS:
        say(f"... and {len(listed) - _MOST_ROWS} more; --json lists them all")


def _path(steps: Iterable[Json]) -> str:
    return ", ".join("=".join(step.values()) for step in steps)


def _event_tree(tree: Json) -> None:
    facts = {
        "note": "; ".join(tree["notes"]),
        "loss a year": _amount(tree["expected_loss_per_year"], tree["unit"]),
    }
    if risk := tree["risk"]:
        sampled = f", from {risk['samples']:,} samples" if risk["samples"] else ""
        error = f" ± {risk['standard_error']:.3g}" if risk["samples"] else ""
        facts["method"] = risk["method"] + sampled
        facts["mean loss"] = _amount(risk["mean"]) + error
        facts |= {f"{100 * float(q):g}% quantile": _amount(x) for q, x in risk["quantiles"].items()}
    print_facts(facts)
    _table(
        ["End state", "Probability", "Baseline", "A year", "Threshold", "Mean loss", "Likeliest cut set"],
        (
            [
                name,
                figure(end["probability"]),
                figure(end["baseline"]),
                _amount(end["frequency"]),
                _amount(end["threshold"]) + ", exceeded" * end["exceeded"],
                _amount(end["mean_consequence"]),
                "".join(format_names(each["events"]) for each in (end["cut_sets"] or {"top": []})["top"][:1]),
            ]
            for name, end in tree["end_states"].items()
        ),
    )
    ranked = sorted(tree["sequences"], key=lambda sequence: -sequence["probability"])
    _table(
        ["Sequence", "End state", "Probability"],
        ([_path(each["path"]), each["end_state"], figure(each["probability"])] for each in ranked),
    )


def _decision_tree(tree: Json) -> None:
    information = {f"to know {name}": value for name, value in (tree["information"] or {}).items()}
    worth = {"to know everything": tree["value_of_information"]} | information
    print_facts({f"worth {what}": _amount(value, tree["unit"]) for what, value in worth.items()})
    _table(["Option", "Expected value"], ([name, _amount(value)] for name, value in tree["options"].items()))
    _table(
        ["After", "At", "Choose"],
        ([_path(rule["after"]), rule["decision"], rule["choose"]] for rule in tree["policy"]),
    )


def _network(network: Json) -> None:
    _table(
        ["Cause", "Probability", "Prior", "Seen"],
        (
            [
                f"{each['node']}={each['state']}",
                figure(each["probability"]),
                figure(each["prior"]),
                "yes" * each["seen"],
            ]
            for each in network["diagnosis"]["causes"]
        ),
    )
    _table(
        ["Node", "Baseline", "Live", "Diagnosis"],
        (
            [f"{name}={state}", *("" if p is None else figure(p) for p in views.values())]
            for name, node in network["nodes"].items()
            for state, views in node["states"].items()
        ),
    )


def _strategy(point: Json) -> str:
    def rule(when: dict[str, bool], take: list[str]) -> str:
        seen = " and ".join("not " * (not true) + name for name, true in when.items())
        return f"if {seen}: " * bool(when) + ", ".join(take)

    rules = [rule(**each) for each in point["strategy"]]
    return "\n".join(rules[:3] + ["... --json has the other rules"] * (len(rules) > 3)) or "do nothing"


def _attack_tree(tree: Json) -> None:
    print_facts(
        {
            "cheapest at baseline": _amount(tree["baseline_cheapest_cost"], tree["unit"]) or "none",
            "threshold": _amount(tree["threshold"], tree["unit"]),
            "note": "; ".join(tree["notes"]),
        }
    )
    for name, front in tree["fronts"].items():
        _table(
            [f"{name.capitalize()} cost", "Probability", "Strategy"],
            ([_amount(point["cost"]), figure(point["probability"]), _strategy(point)] for point in front),
        )


def _markov_block(block: Json) -> None:
    wait = block["mean_time_to_failure_seconds"]
    print_facts(
        {"mean time to failure": "unbounded" if wait is None else format_duration(float(f"{wait:.4g}"))}
    )
    _table(
        ["State", "Failed", "Baseline", "Live", "Now"],
        (
            [
                name,
                "yes" * state["failed"],
                *(figure(state[key]) for key in ("baseline", "probability", "now")),
            ]
            for name, state in block["states"].items()
        ),
    )
    _table(
        ["From now", "Probability"],
        (
            [format_duration(point["seconds"]), figure(point["probability"])]
            for point in block["transient"][::5]
        ),
    )


_PRINTERS: dict[str, tuple[str, Callable[[Json], None]]] = {
    "event_trees": ("event tree", _event_tree),
    "decision_trees": ("decision tree", _decision_tree),
    "networks": ("Bayesian network", _network),
    "attack_trees": ("attack-fault tree", _attack_tree),
    "markov_blocks": ("Markov block", _markov_block),
}
