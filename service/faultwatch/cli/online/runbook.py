"""The runbook's commands: why, what if, what next, and what happened."""

from typing import Annotated, Any

import typer

from faultwatch.cli.client import DEFAULT_URL, Url, ask, segment
from faultwatch.cli.printing.output import (
    AsJson,
    figure,
    level,
    moment,
    other_analyses,
    print_facts,
    print_json,
    print_rows,
    say,
)
from faultwatch.cli.printing.trees import failures_to_outage
from faultwatch_models import InputError
from faultwatch_models.errors import unknown
from faultwatch_models.formatting import format_names
from faultwatch_models.formatting import format_rough_duration as duration

commands = typer.Typer()

TreeName = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="MODEL/TREE", help="Either half will do if it is unique. Default: the worst tree."
    ),
]

_CURVE_ROWS = 12


def _tree_path(url: str, words: list[str] | None) -> str:
    trees = {f"{t['model']}/{t['tree']}": t for t in ask(url, "GET", "/risk", all=True)["trees"]}
    if not trees:
        raise InputError("the service has no trees; start it with --config FILE or --models DIR")
    name = "/".join(words or ()) or next(iter(trees))
    found = [name] if name in trees else [key for key, t in trees.items() if name in (t["model"], t["tree"])]
    if len(found) != 1:
        raise InputError(
            f"{name!r} could be {format_names(found)}; give one" if found else unknown("tree", name, trees)
        )
    return f"/models/{segment(trees[found[0]]['model'])}/trees/{segment(trees[found[0]]['tree'])}"


def _warn_if_stale(answer: dict[str, Any]) -> None:
    if answer["stale"]:
        say("warning: faultwatch has lost its store, so this may be out of date", stderr=True)


@commands.command(epilog="Example: faultwatch why mail/mx1")
def why(tree: TreeName = None, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """What is out, what would come next, what to restore first, and what to leave alone."""
    answer = ask(url, "GET", f"{_tree_path(url, tree)}/why")
    if as_json:
        return print_json(answer)
    for sentence in answer["sentences"]:
        say(sentence)
    say()
    print_rows(
        ["Restore", "Risk removed", "Probability after", "Level after"],
        [
            [
                r["component"],
                figure(r["risk_removed"]),
                figure(r["probability_after"]),
                level(r["level_after"]),
            ]
            for r in answer["restore"]
        ],
    )
    print_rows(
        ["Likeliest cut sets now", "Probability"],
        [[", ".join(each["events"]), figure(each["probability"])] for each in answer["cut_sets"]["top"]],
    )
    print_facts({"runbook": answer["runbook"] or ""})
    return None


def _settings(pairs: list[str]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for pair in pairs:
        name, equals, value = pair.rpartition("=")
        if not equals:
            raise InputError(f"{pair!r} is not NAME=VALUE; write, for example, db1=down or db1.mtbf=30d")
        stem, _, rate = name.rpartition(".")
        if stem and rate in ("mtbf", "mttr") and isinstance(rates := settings.get(stem, {}), dict):
            settings[stem] = rates | {rate: value}
        elif name in settings or (stem in settings and rate in ("mtbf", "mttr")):
            raise InputError(f"{pair!r} sets something that is already set")
        else:
            settings[name] = value
    if not settings:
        raise InputError("say what to suppose, for example: faultwatch what-if db1=down")
    return settings


def _print_what_if(answer: dict[str, Any]) -> None:
    _warn_if_stale(answer)
    others = other_analyses(answer)
    if not (answer["trees"] or others):
        say("That touches no tree.")
    print_rows(
        ["Tree", "Level now", "Then", "Probability now", "Then", "Failures to outage then"],
        [
            [
                f"{row['model']}/{row['tree']}",
                *(level(row[side]["level"]) for side in ("before", "after")),
                *(
                    "≤ " * (not row[side]["exact"]) + figure(row[side]["probability"])
                    for side in ("before", "after")
                ),
                failures_to_outage(row["after"]),
            ]
            for row in answer["trees"]
        ],
    )
    print_rows(
        ["Analysis", "Now", "Then"],
        [[name, row["before"]["headline"], row["after"]["headline"]] for name, row in others],
    )
    if answer["stale_inputs"]:
        say(f"warning: stale, so the risk may be higher: {format_names(answer['stale_inputs'])}", stderr=True)
    if answer["unobserved_inputs"]:
        say(f"Not observed, and taken at baseline: {format_names(answer['unobserved_inputs'])}")
    if gate := answer["gate"]:
        for reason in gate["reasons"]:
            say(f"No: {reason}.")
        if gate["passed"]:
            say(f"Yes: no tree would be above {gate['max_level']}.")


@commands.command("what-if", epilog="Example: faultwatch what-if db1=maintenance --max-level yellow")
def what_if(
    settings: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME=VALUE...", help="A status, a probability, or NAME.mtbf=30d, NAME.mttr=2h."
        ),
    ] = None,
    more: Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="The same.")] = None,
    model: Annotated[str | None, typer.Option(help="Numbers are for this model's events only.")] = None,
    max_level: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="Exit 1 if a tree would be above this level.")
    ] = None,
    fail_on_stale: Annotated[
        bool, typer.Option("--fail-on-stale", help="With --max-level, exit 1 if an input is stale too.")
    ] = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Suppose a change, over the live state, and see every tree that it touches. Nothing is stored."""
    if fail_on_stale and max_level is None:
        raise InputError("--fail-on-stale needs --max-level, or nothing is checked")
    question = {"set": _settings([*(settings or ()), *(more or ())]), "model": model}
    gate = {
        "max_level": None if max_level is None else max_level.strip().lower(),
        "fail_on_stale": fail_on_stale,
    }
    answer = ask(url, "POST", "/what-if", question | gate)
    (print_json if as_json else _print_what_if)(answer)
    raise typer.Exit(1 if max_level is not None and not answer["gate"]["passed"] else 0)


def _budget_facts(budget: dict[str, Any]) -> dict[str, str]:
    total, left = budget["budget_seconds"], budget["allowed_remaining_seconds"]
    facts = {
        "error budget": f"{duration(total)} in {duration(budget['period_seconds'])}",
        "spent": f"{duration(budget['spent_seconds'])} ({budget['spent_seconds'] / total:.0%})",
        "expected to be spent": f"{budget['expected_seconds'] / total:.1%} more",
    }
    if left is not None:
        rest = f"{duration(left)} left" if left >= 0 else f"overrun by {duration(-left)}"
        facts["this may last"] = f"{duration(budget['allowed_seconds'])}; {rest}"
    return facts


@commands.command(epilog="Example: faultwatch forecast mail/mx1 --horizon 7d")
def forecast(
    tree: TreeName = None,
    horizon: Annotated[str, typer.Option(metavar="DURATION", help="How far to look ahead.")] = "24h",
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """The risk in the hours to come, with repair and scheduled maintenance; and the error budget."""
    answer = ask(url, "GET", f"{_tree_path(url, tree)}/forecast", horizon=horizon)
    if as_json:
        return print_json(answer)
    _warn_if_stale(answer)
    say(f"{answer['model']}/{answer['tree']}, over the next {duration(answer['horizon_seconds'])}")
    peak, points, budget = answer["peak"], answer["points"], answer["budget"]
    about = "at least about " if answer["outage_probability_understates"] else "about "
    print_facts(
        {
            "chance of an outage": about + figure(answer["outage_probability"]),
            "expected downtime": duration(answer["expected_downtime_seconds"]),
            "peak": f"{figure(peak['probability'])} in {duration(peak['seconds'])}",
            **(_budget_facts(budget) if budget else {}),
        }
    )
    say()
    # Each row shows the worst of its stretch, so that a short window is not skipped.
    rows: dict[int, dict[str, Any]] = {}
    for point in points:
        row = min(int(point["seconds"] / answer["horizon_seconds"] * _CURVE_ROWS), _CURVE_ROWS - 1)
        rows[row] = max(rows.get(row, point), point, key=lambda each: each["probability"])
    print_rows(
        ["From", "Highest probability", ""],
        [
            [
                f"+{duration(row * answer['horizon_seconds'] / _CURVE_ROWS)}",
                figure(point["probability"]),
                "█" * round(30 * point["probability"] / (peak["probability"] or 1)),
            ]
            for row, point in rows.items()
        ],
    )
    for note in (*answer["notes"], *(budget["notes"] if budget else ())):
        say(f"note: {note}")
    return None


def _cause(step: dict[str, Any]) -> str:
    reasons = {"start": ["recording began"], "model": ["the model changed"], "rates": ["rates were learned"]}
    changes = [
        f"{each['component']} {each['status']}"
        + " (stale)" * each["stale"]
        + (f": {each['detail']}" if each["detail"] else "")
        for each in step["changes"]
    ]
    return "; ".join(reasons.get(step["cause"], []) + changes) or "maintenance began or ended"


@commands.command(epilog="Example: faultwatch history mail/mx1 --last 7d")
def history(
    tree: TreeName = None,
    last: Annotated[str | None, typer.Option(metavar="DURATION", help="Default: 24h.")] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help="In place of --last.")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="Default: now.")] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """A tree's risk over time, with the change that caused each step."""
    answer = ask(url, "GET", f"{_tree_path(url, tree)}/history", last=last, to=end, **{"from": start})
    if as_json:
        return print_json(answer)
    say(
        f"{answer['model']}/{answer['tree']}" + ": nothing is on record for that time" * (not answer["steps"])
    )
    return print_rows(
        ["Time", "Level", "Probability", "State", "Cause"],
        [
            [
                moment(step["time"]),
                level(step["level"]),
                figure(step["probability"]),
                "OUTAGE" if step["occurred"] else "planned" * step["planned"],
                _cause(step),
            ]
            for step in answer["steps"]
        ],
        most=len(answer["steps"]),
    )
