"""The commands `status` and `observe`, which read and set the live state."""

import time
from contextlib import suppress
from http import HTTPStatus
from typing import TYPE_CHECKING, Annotated, Any

import typer
from pydantic import Field

from faultwatch.cli.client import DEFAULT_URL, ApiError, Url, call_api, path_segment
from faultwatch.cli.flags import parse_flags
from faultwatch.cli.printing.permits import print_permit_table
from faultwatch.cli.printing.terminal import (
    AsJson,
    echo,
    print_facts,
    print_json,
    print_table,
    print_wrapped,
    warn,
    warn_of_doubts,
)
from faultwatch.page.tables import components, risk
from faultwatch.presentation import badges
from faultwatch.presentation.content import Span
from faultwatch_models import FaultwatchError, InputError, Status
from faultwatch_models.formats.document import Document
from faultwatch_models.formatting import format_names
from faultwatch_models.status.observation import DEFAULT_WINDOW, Observation
from faultwatch_models.values import PositiveDuration, Record, format_time

if TYPE_CHECKING:
    from faultwatch.intake.observations import ReceiptJson
    from faultwatch.permits import PermitsReply
    from faultwatch.questions.components import ComponentReply, ComponentsReply
    from faultwatch.questions.incidents import IncidentsReply
    from faultwatch.questions.overview import CollectorsReply, RiskReply
    from faultwatch.questions.sections import TreeRowJson

commands = typer.Typer()

_MAX_INCIDENTS = 10
_MAX_TREES = 40


def _print_incidents(reply: "IncidentsReply") -> None:
    incidents = reply["incidents"]
    for incident in incidents[:_MAX_INCIDENTS]:
        print_wrapped(incident["summary"], "  ")
    if (more := len(incidents) - _MAX_INCIDENTS) > 0:
        echo(f"... and {more} more; `faultwatch incidents` lists them all")
    if not incidents and (reply["stale"] or reply.get("stale_inputs")):
        echo("No incident is known, but one may be missed.")
    elif not incidents:
        echo("There is no incident: nothing is known to be out.")
    echo()


def _print_trees(trees: "list[TreeRowJson]") -> None:
    """What a tree's figures leave out follows the table, which has no room for it."""
    print_table(risk.trees(trees, caveats=False), _MAX_TREES, narrow=True)
    if qualified := [tree for tree in trees[:_MAX_TREES] if badges.caveats(tree)]:
        for tree in qualified:
            caveats = " ".join(span.long for span in badges.caveats(tree) if isinstance(span, Span))
            print_wrapped(f"{tree['model']}/{tree['tree']} {caveats}", "  ")
        echo()
    if missing := [f"{tree['model']}/{tree['tree']}" for tree in trees if tree["meets_objective"] is False]:
        print_wrapped(
            f"Designs that miss their objective: {format_names(missing, 5)}. See `faultwatch improve`."
        )
        echo()


def _read_if_served(url: str, name: str) -> Any:
    """None, with a warning, from a service of version 0.1 or one that withholds the list."""
    try:
        return call_api(url, "GET", f"/{name}")
    except ApiError as error:
        if error.status not in (HTTPStatus.NOT_FOUND, HTTPStatus.FORBIDDEN):
            raise
        reason = "it is an older version" if error.status == HTTPStatus.NOT_FOUND else "it refuses this token"
        warn(f"the service does not list its {name}, as {reason}")
        return None


def _add_newer_fields(tree: "TreeRowJson") -> None:
    """Those that the table reads, and that a service of version 0.1 does not send."""
    tree.setdefault("caused_by", tree["true_events"])
    tree.setdefault("meets_objective", None)
    tree.setdefault("unexplained", False)
    tree.setdefault("contradicted", False)


def _show_overview(url: str, *, as_json: bool) -> None:
    overview: RiskReply = call_api(url, "GET", "/risk", all=True)
    listed: ComponentsReply = call_api(url, "GET", "/components")
    running: CollectorsReply = call_api(url, "GET", "/collectors")
    incidents: IncidentsReply | None = _read_if_served(url, "incidents")
    permits: PermitsReply | None = _read_if_served(url, "permits")
    if as_json:
        print_json(
            {
                **overview,
                **listed,
                **running,
                **({"incidents": incidents["incidents"]} if incidents else {}),
                **({"permits": permits["permits"]} if permits else {}),
            }
        )
        return
    for problem in overview["problems"]:
        warn(problem)
    if not overview["trees"] and overview["problems"]:
        print_wrapped("The service shows no trees, for the reasons above.")
    elif not overview["trees"]:
        print_wrapped(
            "The service has no trees. Start it with --config FILE or --models DIR, or PUT a model."
        )
    if incidents:
        _print_incidents(incidents)
    for tree in overview["trees"]:
        _add_newer_fields(tree)
    _print_trees(overview["trees"])
    if permits:
        print_permit_table(permits["permits"])
    ongoing = incidents["incidents"] if incidents else []
    # A symptom is counted in its incident, and `why` names it.
    symptoms = {name for incident in ongoing for name in incident["symptoms"]}
    symptoms -= {incident["cause"] for incident in ongoing}
    notable = (
        row
        for row in listed["components"]
        if row["stale"] or (row["status"] not in ("up", "unknown") and row["component"] not in symptoms)
    )
    for table in (
        risk.others(risk.other_analyses(overview)),
        components.components(notable),
        components.collectors(row for row in running["collectors"] if row["error"] or row.get("warnings")),
    ):
        print_table(table, narrow=True)


def _show_component(url: str, name: str, *, as_json: bool) -> None:
    reply: ComponentReply = call_api(url, "GET", f"/components/{path_segment(name)}")
    overview: RiskReply = call_api(url, "GET", "/risk")
    warn_of_doubts(overview)
    if as_json:
        print_json(reply)
        return
    echo(f"{reply['component']}: ", badges.status(reply["status"], stale=reply["stale"]))
    models = format_names(reply["models"]) or "none"
    print_facts(
        {"Since": badges.timestamp(reply["since"]), "Models": models, **components.component_facts(reply)}
    )
    print_table(components.sources(reply))
    for estimate in reply["estimates"]:
        print_table(components.rates(estimate, reply["component"]), titled=True)


@commands.command(epilog="Example: faultwatch status --url http://127.0.0.1:9470")
def status(
    component: Annotated[
        str | None, typer.Argument(help="Show this one's sources, history and rates.")
    ] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """The incidents, then every tree, worst first, with what is out and which collectors fail."""
    if component:
        _show_component(url, component, as_json=as_json)
    else:
        _show_overview(url, as_json=as_json)


class _DurationFlag(Record):
    for_: PositiveDuration = Field(DEFAULT_WINDOW, alias="for")


def _warn_if_overruled(url: str, component: str) -> None:
    with suppress(FaultwatchError):  # A token that may send observations may not be one that reads.
        now: ComponentReply = call_api(url, "GET", f"/components/{path_segment(component)}")
        if now["status"] not in ("up", "unknown"):
            warn(
                f"{component} still counts as {now['status']}, since the worst word wins; "
                f"`faultwatch status {component}` shows who says so"
            )


@commands.command(epilog="Example: faultwatch observe db1 down --for 30m --detail 'disk swap'")
def observe(
    component: Annotated[str, typer.Argument(help="Its name, as in the models.")],
    status: Annotated[str, typer.Argument(help="up, degraded, down, maintenance, or unknown to withdraw.")],
    duration: Annotated[str | None, typer.Option("--for", metavar="DURATION", help="Default: 4h.")] = None,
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
    if duration and until:
        raise InputError("give --for or --until, not both")
    arguments = {"component": component, "status": status}
    Document(arguments).parse(Observation)  # Apart, so that a fault in these is not blamed on a flag.
    flags = {"time": at, "until": until, "ttl": ttl, "source": source, "detail": detail}
    observation = parse_flags(Observation, arguments | flags)
    if observation.until is None and observation.status is not Status.UNKNOWN:
        seconds = parse_flags(_DurationFlag, {"for": duration}).for_
        observation = observation.model_copy(update={"until": (observation.time or time.time()) + seconds})
    answer: ReceiptJson = call_api(
        url, "POST", "/observations", observation.model_dump(mode="json", exclude_none=True)
    )
    if as_json:
        print_json(answer)
        return
    end = f" until {format_time(round(observation.until))}" if observation.until else ""
    echo(f"Stored: {observation.component} is {observation.status}{end}.")
    if answer["unused"]:
        warn(f"no model names {observation.component!r}; check the spelling")
    if observation.status is Status.UP:
        _warn_if_overruled(url, observation.component)
