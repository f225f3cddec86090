"""Commands that produce reports and dashboards."""

import os
import sys
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from faultwatch.cli.offline import tree_flags as flags
from faultwatch.cli.offline.analysis import Files, Settings
from faultwatch.cli.printing.progress import progress
from faultwatch.cli.printing.terminal import AsJson, echo, print_json
from faultwatch.cli.writing import write_file
from faultwatch_models import Budget, InputError, Problem, Scenario, compile_model, load
from faultwatch_models.errors import unknown
from faultwatch_models.formats.loading import read_source
from faultwatch_models.formatting import format_names
from faultwatch_models.risk.what_if import parse_assignments

if TYPE_CHECKING:
    from faultwatch.presentation.report.chapters import Chapter

commands = typer.Typer()

_LISTED = 3
_SEARCH_SECONDS = 10.0


class Dashboard(StrEnum):
    OVERVIEW = "overview"
    TREE = "tree"


class Format(StrEnum):
    HTML = "html"
    SVG = "svg"
    DOT = "dot"
    CSV = "csv"


@commands.command(
    epilog="Example: faultwatch dashboard tree --external-url https://risk.example.org > tree.json"
)
def dashboard(
    which: Annotated[Dashboard, typer.Argument(help="Of every tree, or of one.")] = Dashboard.OVERVIEW,
    external_url: Annotated[
        str,
        typer.Option(
            metavar="URL", envvar="FAULTWATCH_EXTERNAL_URL", help="Where a browser finds faultwatch."
        ),
    ] = "http://127.0.0.1:9470",
    as_json: Annotated[bool, typer.Option("--json", help="It is JSON anyway.")] = False,
) -> None:
    """Print a Grafana dashboard. It names no model, so it need not change when models do."""
    from faultwatch.cli.flags import parse_flags
    from faultwatch.integrations.alert_rules import RuleOptions
    from faultwatch.integrations.grafana import DASHBOARDS

    print_json(DASHBOARDS[which](parse_flags(RuleOptions, {"external_url": external_url}).external_url))


def _format_of(output: Path | None) -> Format:
    ending = output.suffix.lower().removeprefix(".") if output else ""
    try:
        return Format({"": "html", "htm": "html", "gv": "dot"}.get(ending, ending))
    except ValueError:
        raise InputError(
            f"--output {output}: end it in .html, .svg, .dot or .csv, or give --format"
        ) from None


def _today() -> date:
    """In UTC. A build that must be reproducible fixes it with SOURCE_DATE_EPOCH."""
    fixed = os.environ.get("SOURCE_DATE_EPOCH")
    try:
        return (datetime.fromtimestamp(int(fixed), UTC) if fixed else datetime.now(UTC)).date()
    except (ValueError, OverflowError, OSError):
        raise InputError(f"SOURCE_DATE_EPOCH must be whole seconds since 1970, not {fixed!r}") from None


def _one_part(chapters: Sequence["Chapter"], form: Format, name: str | None) -> str:
    candidates = [chapter for chapter in chapters if chapter.parts(form)]
    if name is not None:
        names = {part: None for chapter in candidates for part in chapter.parts(form)}
        if not (candidates := [chapter for chapter in candidates if name in chapter.parts(form)]):
            raise InputError(f"--part: {unknown(f'{form.upper()} part', name, names)}")
    if len(candidates) > 1:
        listed = format_names([chapter.name for chapter in candidates])
        raise InputError(
            f"one {form.upper()} file holds one analysis; give --folder, or --tree with one of {listed}"
        )
    parts = candidates[0].parts(form)
    return parts[name or next(iter(parts))]()


def _all_parts(chapters: Sequence["Chapter"], form: Format | None) -> dict[str, str]:
    from faultwatch.presentation.files import slug, writers

    contents, stems = dict[str, str](), set[str]()
    for number, chapter in enumerate(chapters, 1):
        if (stem := slug(chapter.name)) in stems:
            stem += f".{number}"
        stems.add(stem)
        for name, write in writers(chapter.content, chapter.states).items():
            if form is None or name.endswith(f".{form}"):
                contents[f"{stem}.{name}"] = write()
    return contents


def _write(contents: Mapping[Path, str], sources: Sequence[str], *, as_json: bool) -> None:
    inputs = {Path(source).resolve() for source in sources}
    for path in contents:
        if path.resolve() in inputs:
            raise InputError(Problem("is the model itself; write to another file", file=str(path)))
    for path, content in contents.items():
        write_file(path, content, make_folder=True)
        if not as_json:
            echo(f"wrote {path}", stderr=True)
    if as_json:
        print_json({"written": list(map(str, contents))})


@commands.command(epilog="Example: faultwatch report example:mail --set mta1=down --output mail.html")
def report(
    files: Files,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: standard output.")
    ] = None,
    folder: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the report, and each drawing and table, here.")
    ] = None,
    form: Annotated[
        Format | None, typer.Option("--format", help="Default: by the file's ending, or html.")
    ] = None,
    tree: Annotated[str | None, typer.Option(metavar="NAME", help="Only this analysis, of any kind.")] = None,
    part: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which drawing or table. Default: the first.")
    ] = None,
    settings: Settings = None,
    cut_sets: flags.CutSets = 30,
    samples: flags.Samples = None,
    seed: flags.Seed = None,
    improve: Annotated[
        int, typer.Option(metavar="N", min=0, help="Say what to improve in the N worst trees.")
    ] = 3,
    costs: flags.CostsFile = None,
    hour_down: flags.HourDown = None,
    exclude: flags.Exclude = None,
    max_nodes: flags.MaxNodes = Budget.nodes,
    max_seconds: flags.MaxSeconds = Budget.seconds,
    others: flags.Others = None,
    as_json: AsJson = False,
) -> None:
    """Write a model's analysis as one HTML file, or a drawing as SVG or DOT, or a table as CSV."""
    from faultwatch.presentation.report.chapters import chapter
    from faultwatch.presentation.report.conclusions import conclusions
    from faultwatch.presentation.report.document import document
    from faultwatch_models import improvements
    from faultwatch_models.analyses import analyses
    from faultwatch_models.analyses.fault_trees.study import Study

    if folder and (output or part):
        raise InputError("--folder writes every part; leave out --output and --part")
    form = form if folder else form or _format_of(output)
    if part and form is Format.HTML:
        raise InputError("--part picks a drawing or a table; add --format svg or --format csv")
    model, assignments = load(*files), parse_assignments(settings or ())
    study = Study(cut_sets, by_component=True, samples=samples, seed=seed or 0)
    priced, transferred = flags.load_costs(costs, hour_down, exclude), flags.load_others(others)
    with progress("Reporting") as report_progress:
        compiled = compile_model(model, transferred, budget=Budget(max_nodes, max_seconds))
        scenario, found = Scenario.parse(compiled.model, assignments), analyses(compiled)
        if not (wanted := [each for each in found if tree in (None, each.name)]):
            raise InputError(f"--tree: {unknown('analysis', tree or '', [each.name for each in found])}")
        chapters = []
        for analysis in wanted:
            chapters.append(chapter(analysis, scenario, study))
            report_progress(len(chapters), len(wanted) + 1)
        contents = _all_parts(chapters, form) if folder else {}
        if form is None or form is Format.HTML:
            search = partial(
                improvements.improve,
                model,
                sources=[read_source(file) for file in files],
                others=transferred,
                costs=priced,
                limit=_LISTED,
                seconds=min(max_seconds, _SEARCH_SECONDS),
            )
            supposed, concluded = list(dict.fromkeys(settings or ())), conclusions(chapters, search, improve)
            contents["report.html"] = content = document(model, supposed, chapters, concluded, _today())
        elif not any(each.parts(form) for each in chapters):
            raise InputError(f"nothing here can be written as {form.upper()}; try --format html")
        elif not folder:
            content = _one_part(chapters, form, part)
    sources = [*files, *(others or ())]
    if folder:
        _write({folder / name: text for name, text in contents.items()}, sources, as_json=as_json)
    elif output:
        _write({output: content}, sources, as_json=as_json)
    elif as_json:
        print_json({"format": form, "content": content})
    else:
        sys.stdout.buffer.write(content.encode())
