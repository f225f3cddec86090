"""The command that quantifies a model."""

from typing import Annotated, Any

import typer

from faultwatch.cli.offline import tree_flags as flags
from faultwatch.cli.printing.findings import print_finding
from faultwatch.cli.printing.output import AsJson, print_json
from faultwatch.cli.printing.progress import progress
from faultwatch.cli.printing.trees import print_tree
from faultwatch_models import Budget, InputError, Scenario, compile_model, load
from faultwatch_models.analyses import other_analyses
from faultwatch_models.analyses.fault_trees.study import Study
from faultwatch_models.schema.sections.event_trees import Method, with_risk_settings

commands = typer.Typer()

Files = Annotated[
    list[str],
    typer.Argument(metavar="FILE...", help="Files that form one model, or example:NAME for a shipped one."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A component's status or an event's probability."),
]
RiskMethod = Annotated[
    Method | None, typer.Option(help="How event trees find the distribution of their loss.")
]


def parse_settings(settings: list[str] | None) -> dict[str, str]:
    parsed: dict[str, str] = {}
    for setting in settings or ():
        name, _, value = setting.rpartition("=")
        if not name:
            raise InputError(f"--set {setting}: write NAME=VALUE, as in db1=down or disk=0.01")
        if parsed.setdefault(name, value) != value:
            raise InputError(f"--set {setting}: {name!r} is already set to {parsed[name]}")
    return parsed


@commands.command(epilog="Example: faultwatch analyze example:mail --set mta1=down --cut-sets 5")
def analyze(
    files: Files,
    settings: Settings = None,
    cut_sets: flags.CutSets = None,
    max_order: flags.MaxOrder = None,
    min_probability: flags.MinProbability = 0.0,
    approximation: flags.Approximate = None,
    by_component: flags.ByComponent = False,
    screen: flags.Screen = False,
    samples: flags.Samples = None,
    seed: flags.Seed = None,
    method: RiskMethod = None,
    mission_time: flags.MissionTime = None,
    max_nodes: flags.MaxNodes = Budget.nodes,
    max_seconds: flags.MaxSeconds = Budget.seconds,
    others: flags.Others = None,
    as_json: AsJson = False,
) -> None:
    """Quantify a model's trees exactly, with every event's importance, and its other analyses."""
    study = Study(
        cut_sets, max_order, min_probability, approximation, by_component, screen, samples, seed or 0
    )
    model = load(*files)
    if mission_time is not None:
        model = model.model_copy(update={"mission_time": mission_time})
    model = with_risk_settings(model, method, samples, seed)
    with progress("Analyzing"):
        compiled = compile_model(model, flags.load_others(others), budget=Budget(max_nodes, max_seconds))
        scenario = Scenario.parse(compiled.model, parse_settings(settings))
        trees = {name: study.of(tree, scenario) for name, tree in compiled.trees.items()}
        sections: dict[str, dict[str, Any]] = {}
        for each in other_analyses(compiled):
            sections.setdefault(each.kind.section, {})[each.name] = each.assess(scenario).to_json()
    if as_json:
        print_json({"trees": trees} | sections)
        return
    for name, tree in trees.items():
        print_tree(name, tree, most_events=20)
    for section, findings in sections.items():
        for name, finding in findings.items():
            print_finding(section, name, finding)
