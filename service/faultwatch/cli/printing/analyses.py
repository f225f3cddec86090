"""Prints the results of `analyze`."""

from faultwatch.cli.printing.terminal import echo, print_facts, print_table
from faultwatch.presentation import badges
from faultwatch.presentation.analyses import PRESENTERS, fault_trees
from faultwatch.presentation.content import TERMINAL, Table
from faultwatch_models import Model
from faultwatch_models.analyses import TITLES, OtherJson
from faultwatch_models.analyses.fault_trees.study import StudyJson
from faultwatch_models.formatting import format_names

_MAX_ROWS = 20


def print_tree(name: str, tree: StudyJson, model: Model, *, all_measures: bool = False) -> None:
    def show(table: Table, max_rows: int | None) -> None:
        print_table(table.full if all_measures and table.full else table, max_rows)

    echo(f"{name}: ", badges.level(tree))
    if design := tree["design"]:
        echo("  ", design["summary"])
    facts = fault_trees.study_facts(tree, TERMINAL)
    span = ", while this lasts" if tree["probability"] != tree["baseline"] else ""
    facts["Probability"] = f"{facts['Probability']} of the time{span}"
    facts["Baseline"] = f"{facts['Baseline']} of the time, in the long run"
    lists = {title: format_names(names) for title, names in fault_trees.event_lists(tree, model).items()}
    print_facts({**facts, **lists, "Note": "; ".join(tree["notes"])})
    show(fault_trees.importance(tree, model), _MAX_ROWS)
    if "component_importance" in tree:
        show(fault_trees.components(tree["component_importance"]), _MAX_ROWS)
    if "cut_sets" in tree:
        print_facts(fault_trees.cut_set_facts(tree["cut_sets"], model))
        # The user chose how many cut sets are listed.
        show(fault_trees.cut_sets(tree["cut_sets"], model), None)
    if "screening" in tree:
        if not tree["screening"]:
            echo("No cut set of two or more failures has a tag that all its components share.\n")
        print_table(fault_trees.screening(tree["screening"], model), None)
    if "uncertainty" in tree:
        if tree["uncertainty"]["tornado"]:
            print_facts(fault_trees.uncertainty_facts(tree["uncertainty"], TERMINAL))
            print_table(fault_trees.tornado(tree["uncertainty"]), _MAX_ROWS)
        else:
            echo("No number of this tree is uncertain; give an event a distribution or an error_factor.\n")


def print_finding(section: str, name: str, finding: OtherJson) -> None:
    content = PRESENTERS[section](finding, TERMINAL)
    echo(f"{name} ({TITLES[section]}): {finding['headline']}")
    print_facts(
        {**content.facts, "True": format_names(finding["true_events"]), "Note": "; ".join(finding["notes"])}
    )
    for table in (*content.tables, *content.terminal_tables):
        print_table(table, _MAX_ROWS, titled=True)
