"""Commands that see and set how things are now."""

import time
from contextlib import suppress
from typing import Annotated, Any

import typer
from pydantic import Field

from faultwatch.cli.client import DEFAULT_URL, Url, ask, segment
from faultwatch.cli.flags import parse_flags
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
from faultwatch_models import FaultwatchError, InputError, Status
from faultwatch_models.formats.document import Document
from faultwatch_models.formatting import format_names
from faultwatch_models.formatting import format_rough_duration as duration
from faultwatch_models.status.observation import DEFAULT_WINDOW, Observation
from faultwatch_models.values import PositiveDuration, Record, format_time

commands = typer.Typer()


def _notes(tree: dict[str, Any]) -> str:
    notes = (
        ["OUTAGE"] * tree["occurred"] + ["planned"] * tree["planned"] + ["upper bound"] * (not tree["exact"])
    )
    notes += ["without attacks"] * tree["without_attacks"]
    for word, key in (
        ("out", "true_events"),
        ("stale", "stale_inputs"),
        ("not observed", "unobserved_inputs"),
    ):
        notes += [f"{word}: {format_names(tree[key], 3)}"] if tree[key] else []
    return "; ".join(notes)


def _status(component: dict[str, Any]) -> str:
    return f"{component['status']} (stale)" if component["stale"] else str(component["status"])


def _print_overview(answer: dict[str, Any]) -> None:
    for problem in answer["problems"]:
        say(f"warning: {problem}", stderr=True)
    if not answer["trees"]:
        say("The service has no trees. Start it with --config FILE or --models DIR, or PUT a model.\n")
    print_rows(
        ["Tree", "Level", "Probability", "Ratio", "Failures to outage", "Notes"],
        [
            [
                f"{t['model']}/{t['tree']}",
                level(t["level"]),
                figure(t["probability"]),
                figure(t["ratio"]),
                failures_to_outage(t),
                _notes(t),
            ]
            for t in answer["trees"]
        ],
    )
    print_rows(["Analysis", "Now"], [[name, row["headline"]] for name, row in other_analyses(answer)])
    notable = [c for c in answer["components"] if c["stale"] or c["status"] not in ("up", "unknown")]
    print_rows(
        ["Component", "Status", "Since", "Source", "Detail"],
        [
            [c["component"], _status(c), moment(c["since"]), c["source"] or "", c["detail"] or ""]
            for c in notable
        ],
    )
    print_rows(
        ["Collector", "Error", "Last success"],
        [
            [c["name"], c["error"], moment(c["last_success"]) or "never"]
            for c in answer["collectors"]
            if c["error"]
        ],
    )


def _print_component(answer: dict[str, Any]) -> None:
    say(f"{answer['component']}: {_status(answer)}")
    print_facts(
        {
            "since": moment(answer["since"]),
            "models": format_names(answer["models"]) or "none",
            "failures": str(answer["failures"]),
            "time up": duration(answer["uptime_seconds"]),
            "time down": duration(answer["downtime_seconds"]),
        }
    )
    say()
    print_rows(
        ["Source", "Status", "At", "Until", "Detail"],
        [
            [s["source"], _status(s), moment(s["time"]), moment(s["until"]), s["detail"] or ""]
            for s in answer["sources"]
        ],
    )
    rows = []
    for each in answer["estimates"]:
        for key in ("mtbf", "mttr"):
            prior, estimate, interval = (
                each[part][f"{key}_seconds"] for part in ("prior", "estimate", "interval")
            )
            ends = " to ".join("unbounded" if end is None else duration(end) for end in interval)
            guessed = " (a guess)" * each["guessed"]
            rows.append(
                [
                    f"{each['model']}/{each['event']}",
                    key,
                    duration(prior) + guessed,
                    duration(estimate),
                    ends,
                ]
            )
    print_rows(["Event", "", "Prior", "Estimate", "90% interval"], rows)


@commands.command(epilog="Example: faultwatch status --url http://127.0.0.1:9470")
def status(
    component: Annotated[
        str | None, typer.Argument(help="Show this one's sources, history and rates.")
    ] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Every tree, worst first, with what is out and which collectors fail."""
    if component:
        answer = ask(url, "GET", f"/components/{segment(component)}")
    else:
        answer = (
            ask(url, "GET", "/risk", all=True)
            | ask(url, "GET", "/components")
            | ask(url, "GET", "/collectors")
        )
    (print_json if as_json else _print_component if component else _print_overview)(answer)


class _Lasting(Record):
    for_: PositiveDuration = Field(DEFAULT_WINDOW, alias="for")


def _warn_if_overruled(url: str, component: str) -> None:
    with suppress(FaultwatchError):  # A token that may send observations may not be one that reads.
        now = ask(url, "GET", f"/components/{segment(component)}")
        if now["status"] not in ("up", "unknown"):
            say(
                f"warning: {component} still counts as {now['status']}, since the worst word wins; "
                f"`faultwatch status {component}` shows who says so",
                stderr=True,
            )


@commands.command(epilog="Example: faultwatch observe db1 down --for 30m --detail 'disk swap'")
def observe(
    component: Annotated[str, typer.Argument(help="Its name, as in the models.")],
    status: Annotated[str, typer.Argument(help="up, degraded, down, maintenance, or unknown to withdraw.")],
    lasting: Annotated[str | None, typer.Option("--for", metavar="DURATION", help="Default: 4h.")] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="When it ends, in place of --for.")
    ] = None,
    at: Annotated[
        str | None, typer.Option("--time", metavar="TIME", help="When it began. Default: now.")
    ] = None,
    ttl: Annotated[str | None, typer.Option(metavar="DURATION", help="After this long it is stale.")] = None,
    source: Annotated[str | None, typer.Option(help="Who says so. Default: api.")] = None,
    detail: Annotated[str | None, typer.Option(help="A few words on why.")] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Say how a component is. It holds for 4 hours unless you give an end, so it cannot be forgotten."""
    if lasting and until:
        raise InputError("give --for or --until, not both")
    arguments = {"component": component, "status": status}
    Document(arguments).parse(Observation)  # Apart, so that a fault in these is not blamed on a flag.
    flags = {"time": at, "until": until, "ttl": ttl, "source": source, "detail": detail}
    observation = parse_flags(Observation, arguments | flags)
    if observation.until is None and observation.status is not Status.UNKNOWN:
        seconds = parse_flags(_Lasting, {"for": lasting}).for_
        observation = observation.model_copy(update={"until": (observation.time or time.time()) + seconds})
    answer = ask(url, "POST", "/observations", observation.model_dump(mode="json", exclude_none=True))
    if as_json:
        print_json(answer)
        return
    end = f" until {format_time(round(observation.until))}" if observation.until else ""
    say(f"Stored: {observation.component} is {observation.status}{end}.")
    if answer["unused"]:
        say(f"warning: no model names {observation.component!r}; check the spelling", stderr=True)
    if observation.status is Status.UP:
        _warn_if_overruled(url, observation.component)
