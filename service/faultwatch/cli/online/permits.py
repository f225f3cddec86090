"""The commands that take, list, renew and release permits."""

import os
import secrets
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand

from faultwatch.cli.client import DEFAULT_URL, Url, call_api
from faultwatch.cli.online import permit_client
from faultwatch.cli.online.child_process import Child, SignalRelay, StartError, check_program
from faultwatch.cli.online.permit_client import Applicant, PermitRequest, RefusedError, SignalledError
from faultwatch.cli.online.permit_watch import Watch
from faultwatch.cli.printing.permits import notify, print_permit, print_permits
from faultwatch.cli.printing.terminal import AsJson, echo, print_json
from faultwatch_models import FaultwatchError, InputError, Problem
from faultwatch_models.values import parse_duration

if TYPE_CHECKING:
    from faultwatch.permits import PermitsReply

commands = typer.Typer()
permits = typer.Typer(
    help="List, renew and release permits.",
    epilog="Example: faultwatch permits list",
    no_args_is_help=True,
    rich_markup_mode=None,
)
commands.add_typer(permits, name="permits")

_COMMAND = "faultwatch.command"

PermitId = Annotated[str, typer.Argument(metavar="ID", help="As `permit` or `permits list` printed it.")]


class _WithCommand(TyperCommand):
    """Sets aside what follows `--`, which the parser would add to the components."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if "--" in args:
            split = args.index("--")
            args, ctx.meta[_COMMAND] = args[:split], args[split + 1 :]
        return super().parse_args(ctx, args)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*super().collect_usage_pieces(ctx), "[-- COMMAND...]"]


def _seconds(flag: str, text: str) -> float:
    try:
        return parse_duration(text)
    except ValueError as error:
        raise InputError(Problem(str(error), file=flag)) from None


def _unique_holder() -> str:
    """Host and process show who it is. They alone can repeat, as in containers."""
    return f"{os.uname().nodename[:60]}:{os.getpid()}:{secrets.token_hex(6)}"


def _refuse(refusal: RefusedError, code: int, *, as_json: bool, indent: int | None = 2) -> NoReturn:
    notify(f"refused: {refusal}")
    if as_json:
        print_json(refusal.reply, indent=indent)
    raise typer.Exit(code)


def _release_or_warn(url: str, permit_id: str) -> None:
    try:
        permit_client.release(url, permit_id)
    except FaultwatchError as error:
        notify(f"warning: permit {permit_id} was not released, and stays until it expires: {error}")


@commands.command(cls=_WithCommand, epilog="Example: faultwatch permit db1 --for 30m --wait 1h -- ./patch.sh")
def permit(
    context: typer.Context,
    components: Annotated[list[str], typer.Argument(metavar="COMPONENT...", help="What the work takes out.")],
    duration: Annotated[
        str, typer.Option("--for", metavar="DURATION", help="How long the work should take.")
    ] = "30m",
    wait: Annotated[str, typer.Option(metavar="DURATION", help="How long to wait for its turn.")] = "0s",
    max_level: Annotated[str, typer.Option(metavar="LEVEL", help="No tree may go above this.")] = "orange",
    holder: Annotated[
        str | None, typer.Option(help="The same holder gets the same permit. Default: unique to this run.")
    ] = None,
    detail: Annotated[str | None, typer.Option(help="A few words on why.")] = None,
    abort_on_risk: Annotated[
        bool, typer.Option("--abort-on-risk", help="Stop the command if the work is no longer safe.")
    ] = False,
    grace: Annotated[
        str, typer.Option(metavar="DURATION", help="The time from an abort's SIGTERM to its SIGKILL.")
    ] = "30s",
    refusal_code: Annotated[
        int, typer.Option(min=1, max=255, metavar="CODE", help="The exit code if the permit is refused.")
    ] = 1,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Take components out only if that is safe. With a command, hold the permit while it runs."""
    command: list[str] | None = context.meta.get(_COMMAND)
    if command == []:
        raise InputError("give a command after --, or leave -- out to take only the permit")
    if abort_on_risk and not command:
        raise InputError("--abort-on-risk needs a command, after --")
    request = PermitRequest(
        components,
        _seconds("--for", duration),
        max_level.strip().lower(),
        _unique_holder() if holder is None else holder,
        detail,
    )
    wait_seconds, grace_seconds = _seconds("--wait", wait), _seconds("--grace", grace)
    applicant = Applicant(url, request, in_full=bool(command))
    # A permit of a holder that the user named may be that of an earlier step, which still needs it.
    must_release = holder is None
    with SignalRelay() as signals:
        try:
            if command:
                check_program(command[0])
            grant = applicant.acquire(wait_seconds, signals)
            if signals.received:
                raise SignalledError(signals.received)
            if not command:
                print_permit(grant.permit, as_json=as_json)
                must_release = False
                return
            must_release = True
            if as_json:
                print_json(grant.permit, indent=None)
            child = Child(command, {"FAULTWATCH_PERMIT": grant.permit["id"]}, grace_seconds)
            signals.attach(child)
            # Should the watch itself fail, the command is still at work, and the permit must outlast it.
            must_release = False
            code = Watch(url, grant, request.duration).follow(child, abort_on_risk=abort_on_risk)
            must_release = True
            raise typer.Exit(1 if child.aborted and code == 0 else code)
        except RefusedError as refusal:
            _refuse(refusal, refusal_code, as_json=as_json, indent=None if command else 2)
        except SignalledError as stop:
            raise typer.Exit(128 + stop.number) from None
        except StartError as error:
            notify(f"error: {error}")
            raise typer.Exit(error.exit_code) from None
        finally:
            if must_release and applicant.permit_id:
                _release_or_warn(url, applicant.permit_id)


@permits.command("list", epilog="Example: faultwatch permits list")
def list_permits(url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Open permits, and ended ones whose components have not been seen up since."""
    answer: PermitsReply = call_api(url, "GET", "/permits")
    if as_json:
        print_json(answer)
    else:
        print_permits(answer)


@permits.command(epilog="Example: faultwatch permits renew ID --for 1h")
def renew(
    permit_id: PermitId,
    duration: Annotated[str, typer.Option("--for", metavar="DURATION", help="Counted from now.")] = "30m",
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Extend a permit, if the added time is safe."""
    try:
        grant = permit_client.renew(url, permit_id, _seconds("--for", duration))
    except RefusedError as refusal:
        _refuse(refusal, 1, as_json=as_json)
    print_permit(grant.permit, as_json=as_json)


@permits.command(epilog="Example: faultwatch permits release ID")
def release(
    permit_id: PermitId,
    stop_awaiting: Annotated[
        bool,
        typer.Option("--stop-awaiting", help="Do not wait to see them up. This needs the admin token."),
    ] = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """End a permit. Its components count as out until they are seen up."""
    permit_client.release(url, permit_id, stop_awaiting=stop_awaiting)
    if as_json:
        print_json({"released": permit_id})
    else:
        echo(f"Released permit {permit_id}.")
