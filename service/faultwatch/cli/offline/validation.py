"""The command that checks models and config before the service sees them."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypedDict

import typer

from faultwatch.cli.client import call_api
from faultwatch.cli.printing.terminal import AsJson, echo, print_json, warn
from faultwatch_models import InputError, Model, Problem, compile_model, load, loads
from faultwatch_models.errors import unknown
from faultwatch_models.formats.code_pages import code_page_warning
from faultwatch_models.formats.text import read_bytes
from faultwatch_models.formatting import format_names

if TYPE_CHECKING:
    from faultwatch.questions.components import ComponentsReply
    from faultwatch.questions.overview import RiskReply

commands = typer.Typer()


class _ModelJson(TypedDict):
    events: int
    trees: list[str]
    guessed_events: list[str]


class _ValidationJson(TypedDict, total=False):
    collectors: int
    models: dict[str, _ModelJson]
    warnings: list[str]
    unobserved: list[str]
    unused: list[str]


def _load_file(file: Path) -> Model:
    """Of an overlay, only what it says itself can be checked."""
    from faultwatch_models.inventory import outline, read_overlay

    content = read_bytes(file)
    overlay = read_overlay(content, str(file))
    return outline(overlay) if overlay else loads(content, name=file.stem, file=str(file))


def _load_folder(folder: Path) -> list[Model]:
    """Each file is a model of its own, as the service reads them."""
    from faultwatch.intake.model_conflicts import component_conflicts
    from faultwatch.jobs.folder import list_models
    from faultwatch.live.models.compiler import stored_form
    from faultwatch.store.changes import StoredModel

    models, stored, problems = dict[str, Model](), dict[str, StoredModel](), list[Problem]()
    for file in list_models(folder):
        try:
            model = _load_file(folder / file)
        except InputError as error:
            problems += error.problems
            continue
        if model.name in stored:
            message = f"the model {model.name!r} is already defined in {stored[model.name].file}"
            problems.append(Problem(message, file=str(folder / file)))
            continue
        models[model.name], stored[model.name] = model, stored_form(model)._replace(file=str(folder / file))
    problems += [problem for _, error in component_conflicts({}, stored) for problem in error.problems]
    for name, model in models.items():
        problems += _compile_problems(model, models, stored[name].file)
    if problems:
        raise InputError(*problems)
    return list(models.values())


def _compile_problems(model: Model, others: dict[str, Model], file: str | None) -> Iterable[Problem]:
    from faultwatch.intake.models import with_file
    from faultwatch_models.analyses import analyses
    from faultwatch_models.schema.checks import check

    if not model.gates and check(model):
        return ()  # An overlay that leaves every tree to discovery has nothing to compile.
    try:
        analyses(compile_model(model, others))
    except InputError as error:
        return with_file(error, file).problems
    return ()


def _unknown_components(collected: Iterable[str], models: list[Model]) -> list[str]:
    """A misspelt component would be probed for ever, while the model's own is never seen to fail."""
    named = sorted({name for model in models for name in model.component_names()})
    return [
        f"a collector observes the {unknown('component', name, named)}"
        for name in sorted({*collected} - {*named})
    ]


def _file_warnings(paths: Iterable[Path]) -> list[str]:
    from faultwatch.jobs.folder import list_folder

    files, skipped = [], list[Problem]()
    for path in paths:
        if path.is_dir():
            listing = list_folder(path)
            files += [path / name for name in listing.models]
            skipped += listing.foreign
        else:
            files.append(path)
    found = (code_page_warning(read_bytes(file), str(file)) for file in files if file.is_file())
    return [str(warning) for warning in (*found, *skipped) if warning]


def _coverage(url: str, models: list[Model]) -> _ValidationJson:
    """Compares the models' inputs with what the service observes. With none given, it takes the service's."""
    reply: ComponentsReply = call_api(url, "GET", "/components")
    components = reply["components"]
    observed = {each["component"] for each in components if each["status"] != "unknown"}
    used = {each["component"] for each in components if each["used"]}
    wanted = {
        m.component_of(name) for m in models for name, event in m.events.items() if event.when != "never"
    }
    wanted.update(*(model.witnesses() for model in models))
    if not models:
        overview: RiskReply = call_api(url, "GET", "/risk", all=True)
        wanted = {
            name for tree in overview["trees"] for name in tree["unobserved_inputs"] + tree["stale_inputs"]
        }
    named = {name for model in models for name in model.component_names()}
    return {"unobserved": sorted(wanted - observed), "unused": sorted(observed - used - named)}


@commands.command(epilog="Example: faultwatch validate ./models --config faultwatch.yaml")
def validate(
    files: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[FILE...|DIR]", help="Files that form one model, or a folder with one in each file."
        ),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Check this too, with its models.")
    ] = None,
    url: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="Compare with what this service observes; exit 1 if an input is not observed."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check models and config, as the service would."""
    if not (files or config or url):
        raise InputError("give model files, a folder of them, --config or --url")
    answer: _ValidationJson = {}
    collected: list[str] = []
    has_sources = False
    if config:
        from faultwatch.config import load_config

        loaded = load_config(config)
        answer["collectors"] = len(loaded.collectors)
        has_sources = bool(loaded.sources)
        collected = [name for each in loaded.collectors for name in each.components or ()]
        files = files or ([str(loaded.settings.models)] if loaded.settings.models else [])
    models = []
    if files and len(files) == 1 and Path(files[0]).is_dir():
        models = _load_folder(Path(files[0]))
    elif files:
        is_one_yaml = len(files) == 1 and Path(files[0]).is_file() and not files[0].endswith(".xml")
        models = [_load_file(Path(files[0])) if is_one_yaml else load(*files)]
        if problems := _compile_problems(models[0], {}, files[0]):
            raise InputError(*problems)
    answer["models"] = {
        model.name: {
            "events": len(model.events),
            "trees": list(model.all_trees()),
            "guessed_events": sorted(name for name, event in model.events.items() if event.guessed),
        }
        for model in models
    }
    # Which names a source will find is known only to the service; --url lists those that no model uses.
    answer["warnings"] = _unknown_components(collected, models) if models and not has_sources else []
    answer["warnings"] += _file_warnings(Path(each) for each in (config, *(files or ())) if each)
    if url:
        answer |= _coverage(url, models)
    if as_json:
        print_json(answer)
    else:
        _print(answer)
    raise typer.Exit(1 if answer.get("unobserved") else 0)


def _print(answer: _ValidationJson) -> None:
    if "collectors" in answer:
        echo(f"config: valid; collectors: {answer['collectors']}")
    for name, model in answer["models"].items():
        echo(f"{name}: valid; events: {model['events']}; trees: {format_names(model['trees']) or 'none'}")
        if model["guessed_events"]:
            echo(f"  with guessed numbers: {format_names(model['guessed_events'])}")
    for warning in answer["warnings"]:
        warn(warning)
    if "unobserved" in answer:
        echo(f"In a model, but not observed: {format_names(answer['unobserved'], 100) or 'none'}")
        echo(f"Observed, but in no model: {format_names(answer['unused'], 100) or 'none'}")
