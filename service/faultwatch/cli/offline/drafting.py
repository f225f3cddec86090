"""The command that drafts a first model."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from faultwatch.cli.printing.terminal import AsJson, echo, print_json
from faultwatch_models import InputError
from faultwatch_models.formatting import format_names

commands = typer.Typer()

_MAX_GUESSES_SHOWN = 15


@commands.command(epilog="Example: faultwatch init --prometheus http://127.0.0.1:9090")
def init(
    prometheus: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="Draft from its targets. With --kubernetes, the one that scrapes kube-state-metrics.",
        ),
    ] = None,
    compose: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draft from a Compose file, or - for standard input.")
    ] = None,
    kubernetes: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH", help="Draft from manifests or `kubectl get -o json`: a file, a folder or -."
        ),
    ] = None,
    follow: Annotated[
        bool,
        typer.Option(
            "--follow", help="With --prometheus: follow the system live, and write only an overlay."
        ),
    ] = False,
    jobs: Annotated[
        list[str] | None, typer.Option("--job", metavar="JOB", help="Take only these jobs of the Prometheus.")
    ] = None,
    token_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Holds the bearer token for the Prometheus.")
    ] = None,
    ca_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Holds the authority of the Prometheus's certificate.")
    ] = None,
    headers: Annotated[
        list[str] | None,
        typer.Option(
            "--header", metavar="'NAME: VALUE'", help="Send this to the Prometheus, as for a tenant."
        ),
    ] = None,
    namespace: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="For manifests that name none. With --follow, the only one to follow."
        ),
    ] = None,
    name: Annotated[str | None, typer.Option("--name", metavar="NAME", help="The model's name.")] = None,
    folder: Annotated[Path, typer.Option("--dir", metavar="DIR", help="Where to write.")] = Path(),
    force: Annotated[bool, typer.Option("--force", help="Move files that are in the way to .bak.")] = False,
    as_json: AsJson = False,
) -> None:
    """Draft a model and a config that observes it. Every guess is marked in them."""
    if bool(compose) == bool(prometheus or kubernetes):
        raise InputError("give one source: --prometheus URL, --compose FILE or --kubernetes PATH")
    for flags, given, fits, source in (
        ("--follow", follow, prometheus and not kubernetes, "--prometheus alone"),
        ("--job", jobs, prometheus and not kubernetes, "a draft from --prometheus"),
        ("--token-file and --ca-file", token_file or ca_file, prometheus, "--prometheus"),
        ("--header", headers, prometheus, "--prometheus"),
        ("--namespace", namespace, kubernetes or follow, "--kubernetes or --follow"),
    ):
        if given and not fits:
            raise InputError(f"{flags}: only for {source}")

    from faultwatch.drafting import following
    from faultwatch.drafting.prometheus import draft_prometheus
    from faultwatch.drafting.saving import save
    from faultwatch.drafting.sources import draft_compose, draft_kubernetes
    from faultwatch.drafting.targets import PrometheusServer, parse_headers

    server = (
        PrometheusServer(prometheus, token_file, ca_file, parse_headers(headers or ()))
        if prometheus
        else None
    )
    if compose:
        draft = draft_compose(compose)
    elif server and follow:
        draft = following.follow(server, jobs or (), namespace)
    elif server and not kubernetes:
        draft = draft_prometheus(server, jobs or ())
    else:
        draft = draft_kubernetes(kubernetes or (), namespace or "default", server)
    draft.name = name or draft.name
    saved, guesses = save(draft, folder, force=force), draft.guesses()
    if as_json:
        files = {
            "model": str(saved.model),
            "config": str(saved.config),
            "backups": list(map(str, saved.backups)),
        }
        found = {"services": list(draft.services), "trees": list(draft.trees), "notes": draft.notes}
        print_json(files | found | {"guesses": [guess._asdict() for guess in guesses]})
        return
    for backup in saved.backups:
        echo(f"Kept the old file as {backup}")
    echo(f"Wrote {saved.model}; services: {len(draft.services)}; trees: {format_names(list(draft.trees))}")
    observers = f"it follows {draft.source}" if follow else f"collectors: {len(draft.collectors)}"
    echo(f"Wrote {saved.config}; {observers}")
    if guesses:
        echo("\nGuessed, and marked GUESS in the files:")
    for guess in guesses[:_MAX_GUESSES_SHOWN]:
        echo(f"  {guess.about}: {guess.text}")
    if len(guesses) > _MAX_GUESSES_SHOWN:
        echo(f"  ... and {len(guesses) - _MAX_GUESSES_SHOWN} more")
    for note in draft.notes:
        echo(f"Note: {note}")
    echo(f"\nNext: faultwatch serve --config {shlex.quote(str(saved.config))}")
