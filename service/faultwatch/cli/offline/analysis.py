"""The command that quantifies a model."""

from typing import Annotated

import typer

from faultwatch.cli.offline import tree_flags as flags
from faultwatch.cli.printing.analyses import print_finding, print_tree
from faultwatch.cli.printing.progress import progress
from faultwatch.cli.printing.terminal import AsJson, print_json
from faultwatch_models import Budget, Scenario, compile_model, load
from faultwatch_models.analyses import OtherJson, other_analyses
from faultwatch_models.analyses.fault_trees.study import Study
from faultwatch_models.risk.what_if import parse_assignments
from faultwatch_models.schema.sections.event_trees import Method

commands = typer.Typer()

Files = Annotated[
    list[str],
    typer.Argument(metavar="FILE...", help="Files that form one model, or example:NAME for a shipped one."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="A status, a probability, or NAME.mtbf=30d, NAME.mttr=2h."
    ),
]
AllMeasures = Annotated[
    bool,
    typer.Option("--all-measures", help="Show Birnbaum, RAW and RRW too, and events by their own names."),
]
RiskMethod = Annotated[
    Method | None, typer.Option(help="How event trees find the distribution of their loss.")
]


@commands.command(epilog="Example: faultwatch analyze example:mail --set mta1=down --cut-sets 5")
def analyze(
    files: Files,
    settings: Settings = None,
    cut_sets: flags.CutSets = None,
    max_order: flags.MaxOrder = None,
    min_probability: flags.MinProbability = 0.0,
    approximation: flags.Approximate = None,
    by_component: flags.ByComponent = False,
    all_measures: AllMeasures = False,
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
    model = model.with_risk_settings(method, samples, seed)
    with progress("Analyzing"):
        compiled = compile_model(model, flags.load_others(others), budget=Budget(max_nodes, max_seconds))
        scenario = Scenario.parse(compiled.model, parse_assignments(settings or ()))
        trees = {name: study.of(tree, scenario) for name, tree in compiled.trees.items()}
        sections: dict[str, dict[str, OtherJson]] = {}
        for each in other_analyses(compiled):
            sections.setdefault(each.kind.section, {})[each.name] = each.assess(scenario).to_json()
    if as_json:
        print_json({"trees": trees, **sections})
        return
    for name, tree in trees.items():
        print_tree(name, tree, compiled.trees[name].model, all_measures=all_measures)
    for section, findings in sections.items():
        for name, finding in findings.items():
            print_finding(section, name, finding)
