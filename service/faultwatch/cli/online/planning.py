"""The command that reviews, registers and cancels maintenance plans."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from faultwatch.cli.client import DEFAULT_URL, ApiError, call_api, path_segment
from faultwatch.cli.flags import option, parse_flags
from faultwatch.cli.printing.progress import progress
from faultwatch.cli.printing.terminal import AsJson, echo, print_json
from faultwatch.cli.writing import write_file
from faultwatch.doubts import doubt_sentences, trust
from faultwatch_models import FaultwatchError, InputError, Level, Model, Problem, Scenario
from faultwatch_models.errors import unknown
from faultwatch_models.risk.what_if import Assignments, instances_of, parse_assignments, with_literal_names

if TYPE_CHECKING:
    from faultwatch.questions.plans import PlanReply, ReviewReply
    from faultwatch_models.plans import Options, PlanFile
    from faultwatch_models.plans.results import ReviewJson

commands = typer.Typer()


@commands.command(epilog="Example: faultwatch plan example:mail-upgrade --suggest --svg upgrade.svg")
def plan(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A plan, or example:mail-upgrade.")],
    models: Annotated[
        list[str] | None,
        option("--model", "FILE", "Review against this model, with no service. Repeatable."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        option("--set", "NAME=VALUE", "With no service: a status, probability or NAME.mtbf at the start."),
    ] = None,
    url: Annotated[
        str | None,
        option("--url", "URL", "The service, or FAULTWATCH_URL. With neither, the plan's `models` are used."),
    ] = None,
    start: Annotated[str | None, option("--start", "TIME", "In place of the plan's own start.")] = None,
    suggest: Annotated[
        bool, typer.Option("--suggest", help="Find the start and order of least risk.")
    ] = False,
    earliest: Annotated[str | None, option("--from", "TIME", "The earliest start to suggest.")] = None,
    latest: Annotated[str | None, option("--to", "TIME", "The latest finish to suggest.")] = None,
    step: Annotated[str | None, option("--step", "DURATION", "Between the starts that are tried.")] = None,
    write: Annotated[Path | None, option("--write", "FILE", "Save the suggestion as a plan.")] = None,
    svg: Annotated[Path | None, option("--svg", "FILE", "Save the Gantt chart and the risk profile.")] = None,
    samples: Annotated[
        str | None, option("--samples", "N", "Runs of the simulation. Default: 10000.")
    ] = None,
    seed: Annotated[str | None, option("--seed", "N", "Default: 0.")] = None,
    max_level: Annotated[
        str | None, option("--max-level", "LEVEL", "Exit 1 if the plan as written goes above this level.")
    ] = None,
    register: Annotated[bool, typer.Option("--register", help="Make its tasks maintenance windows.")] = False,
    cancel: Annotated[
        bool, typer.Option("--cancel", help="Remove the windows of a registered plan.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Review a maintenance plan: its critical path, when it will finish, and what it puts at risk."""
    from faultwatch.cli.printing.reviews import print_review
    from faultwatch_models.plans import Options, load_plan

    query = {"start": start, "samples": samples, "seed": seed, "from": earliest, "to": latest, "step": step}
    options, limit = parse_flags(Options, query | {"suggest": suggest}), _parse_level(max_level)
    if write and not suggest:
        raise InputError("--write saves a suggestion, so it needs --suggest")
    if [suggest, register, cancel].count(True) > 1:
        raise InputError(
            "give one of --suggest, --register, --cancel; to register a suggestion, --write it first"
        )
    if models and (url or register or cancel):
        raise InputError(
            "--model reviews with no service, so it does not go with --url, --register or --cancel"
        )
    loaded, service = load_plan(file), url or os.environ.get("FAULTWATCH_URL")
    offline = bool(models or (loaded.plan.models and not (service or register or cancel)))
    if settings and not offline:
        raise InputError("--set is for a review against model files; give --model FILE")
    service, path = service or DEFAULT_URL, f"/plans/{path_segment(loaded.plan.name)}"
    if cancel:
        call_api(service, "DELETE", path)
        if as_json:
            print_json({"cancelled": loaded.plan.name})
        else:
            echo(f"Cancelled {loaded.plan.name}.")
        return
    with progress("Reviewing the plan"):
        if offline:
            answer = _offline(loaded, models or _model_paths(file, loaded), settings, options)
        else:
            answer = _send_plan(
                loaded, service, "POST", "/plan", loaded.plan.to_json(), query | {"suggest": suggest}
            )
    if limit is not None and answer["stale"]:
        raise FaultwatchError(f"the plan cannot be passed. {' '.join(doubt_sentences(answer))}")
    passed = None if limit is None else Level[answer["level"].upper()] <= limit
    _save(answer, write, svg, file)
    registered: PlanReply | None = None
    if register and passed is not False:
        accepted = loaded.plan if options.start is None else loaded.plan.starting(options.start)
        registered = _send_plan(loaded, service, "PUT", path, accepted.to_json(), {})
    if as_json:
        print_json({**answer, "passed": passed, **({"registered": registered} if registered else {})})
    else:
        print_review(answer, registered)
    if passed is False:
        outcome = " Nothing was registered." if register else ""
        echo(f"The plan reaches {answer['level']}, above {limit}.{outcome}", stderr=True)
        raise typer.Exit(1)


def _parse_level(name: str | None) -> Level | None:
    try:
        return None if name is None else Level[name.strip().upper()]
    except KeyError:
        raise InputError(f"--max-level: {unknown('level', str(name), map(str, Level))}") from None


def _model_paths(file: str, loaded: "PlanFile") -> list[str]:
    return [
        each if each.startswith("example:") else str(Path(file).parent / each) for each in loaded.plan.models
    ]


def _offline(
    loaded: "PlanFile", files: list[str], settings: list[str] | None, options: "Options"
) -> "ReviewReply":
    """With no live state, the present is the moment at which the work could first begin."""
    from dataclasses import replace
    from math import ceil
    from time import time

    from faultwatch_models import compile_model, load
    from faultwatch_models.causes.dependents import Dependents
    from faultwatch_models.forecast import Situation
    from faultwatch_models.plans import review
    from faultwatch_models.schema.needs import graph_of

    models: dict[str, Model] = {}
    for file in files:
        model = load(file)
        if models.setdefault(model.name, model) != model:
            raise InputError(Problem(f"another model is already named {model.name!r}", file=file))
    compiled = [compile_model(model, models) for model in models.values()]
    loaded.require_components({name for model in models.values() for name in model.component_names()})
    scenario = _scenario(list(models.values()), parse_assignments(settings or ()))
    first, *others = models.values()
    scenario = replace(scenario, needs=Dependents(graph_of(first, others)))
    known = [each for each in (options.start or loaded.plan.window.start, options.from_) if each is not None]
    now = min(known, default=ceil(time() / 60) * 60.0)
    trees = [(tree, Situation(now, scenario)) for each in compiled for tree in each.trees.values()]
    return {**review(loaded.plan, trees, now, options), "live": False, **trust([])}


def _scenario(models: list[Model], settings: Assignments) -> Scenario:
    """Each setting is read by a model that knows its name; or else by the first, to be refused."""
    parts = []
    for name, value in settings.items():
        knowing = (
            model
            for model in models
            for literal in with_literal_names({name: value}, model)
            if literal.strip() in {*model.events, *model.component_names()}
            or instances_of(model, literal.strip())
        )
        parts.append(Scenario.parse(next(knowing, models[0]), {name: value}))
    return Scenario(
        {name: condition for part in parts for name, condition in part.conditions.items()},
        {name: probability for part in parts for name, probability in part.probabilities.items()},
        supposed_rates={name: rates for part in parts for name, rates in part.supposed_rates.items()},
    )


def _send_plan(
    loaded: "PlanFile", url: str, method: str, path: str, body: object, query: Mapping[str, object]
) -> Any:
    """The service saw the plan as JSON, so its problems are given their lines in the user's file here."""
    try:
        return call_api(url, method, path, body, **query)
    except ApiError as error:
        paths = {Problem("", path).key: path for path in loaded.document.lines}

        def placed(problem: Problem) -> Problem:
            path = paths.get(problem.key) or paths.get(problem.key.removesuffix("[0]"))
            return loaded.document.locate(Problem(problem.message, path)) if path else problem

        raise InputError(*map(placed, error.problems)) from None


def _save(answer: "ReviewJson", write: Path | None, svg: Path | None, source: str) -> None:
    files: dict[Path, str] = {}
    if write:
        import yaml

        better = dict(answer["suggestion"]["plan"])
        if isinstance(models := better.get("models"), list):
            better["models"] = [
                each
                if each.startswith("example:")
                else os.path.relpath(Path(source).parent / each, write.parent)
                for each in map(str, models)
            ]
        files[write] = yaml.safe_dump(better, sort_keys=False, allow_unicode=True, default_flow_style=None)
    if svg:
        from faultwatch.presentation.gantt import gantt

        files[svg] = gantt(answer).file()
    for path, text in files.items():
        # Either file may be missing. A path that cannot be looked at is reported by the write.
        with suppress(OSError):
            if path.samefile(source):
                message = "is the plan itself, whose comments would be lost; give another name"
                raise InputError(Problem(message, file=str(path)))
        write_file(path, text)
