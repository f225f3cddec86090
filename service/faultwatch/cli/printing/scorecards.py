"""Prints a tree's scorecard."""

from typing import TYPE_CHECKING

from faultwatch.cli.printing.terminal import echo, print_facts, print_table
from faultwatch.presentation.accuracy import scorecard_facts, scorecard_table

if TYPE_CHECKING:
    from faultwatch_models.accuracy.scorecard import ScorecardJson


def print_scorecard(name: str, card: "ScorecardJson") -> None:
    echo(f"{name}: {card['summary']}")
    print_facts(scorecard_facts(card))
    if table := scorecard_table(card):
        print_table(table)
    for note in card["notes"]:
        echo(f"note: {note}")
