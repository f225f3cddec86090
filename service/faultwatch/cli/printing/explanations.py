"""Prints the answers to `why`: of a tree, of an incident, and that there is none."""

from __future__ import annotations

from typing import TYPE_CHECKING

from faultwatch.cli.printing.terminal import echo, print_table, print_wrapped
from faultwatch.logs import single_line
from faultwatch.page.tables import risk
from faultwatch.presentation import badges
from faultwatch.presentation.analyses import fault_trees
from faultwatch.presentation.content import Table
from faultwatch_models.formatting import format_count, format_names

if TYPE_CHECKING:
    from faultwatch.questions.incident_summary import IncidentJson
    from faultwatch.questions.overview import RiskReply
    from faultwatch.questions.why import WhyReply

_MAX_TREES = 10


def print_why(answer: WhyReply, incident: IncidentJson | None = None) -> None:
    """After an incident, a sentence of its summary is not said again."""
    for sentence in answer["sentences"]:
        if not (
            incident and f" {sentence}" in f" {incident['summary']}" and sentence != incident.get("advice")
        ):
            echo(sentence)
    in_all_trees = incident.get("leave_alone", []) if incident else []
    if set(in_all_trees) - {each["component"] for each in answer["leave_alone"]}:
        names = single_line(", ".join(in_all_trees))
        print_wrapped(f"For the trees that are still up, leave these alone, most needed first: {names}.")
    echo()
    # The sentences have said all that a single row would.
    for table in (risk.restore(answer), fault_trees.cut_sets(answer["cut_sets"])):
        if len(table.rows) > 1:
            print_table(table)
    if answer["runbook"]:
        echo(single_line(f"Runbook: {answer['runbook']}"))


def print_incident(incident: IncidentJson, others: list[IncidentJson], *, advise: bool = True) -> None:
    """Where a tree's explanation follows with its own advice, give none here."""
    echo(incident["summary"].removesuffix("" if advise else incident.get("advice") or "").rstrip())
    if instances := incident.get("instances"):
        print_wrapped(f"Instances that failed together: {format_names(instances, 20)}.", "  ")
    if symptoms := incident["symptoms"]:
        print_wrapped(f"Symptoms: {format_names(symptoms, 20)}.", "  ")
    if others:
        causes = format_names([each["cause"] for each in others], 5)
        echo(f"{format_count(len(others), 'other incident')}: {causes}. `faultwatch incidents` lists them.")
    echo()
    if len(incident["trees"]) > 1:
        rows = (
            [
                badges.badge(tree["level"], long=f"{tree['level']}, OUTAGE" if tree["occurred"] else ""),
                f"{tree['model']}/{tree['tree']}",
                tree["description"],
            ]
            for tree in incident["trees"]
        )
        print_table(Table("Trees", ["Level", "Tree", "Description"], rows), _MAX_TREES)


def print_no_incident(overview: RiskReply) -> None:
    """With what is not seen, so that blindness does not pass for calm."""
    trees = overview["trees"]
    echo("There is no incident: nothing is known to be out.")
    if stale := sorted({name for tree in trees for name in tree["stale_inputs"]}):
        echo(f"No longer observed, so an incident could be hidden: {format_names(stale, 5)}.")
    if unobserved := sorted({name for tree in trees for name in tree["unobserved_inputs"]}):
        echo(f"Nothing reports on {format_names(unobserved, 5)}, so a failure there would not show.")
    echo("`faultwatch why MODEL/TREE` explains the risk of one tree.")
