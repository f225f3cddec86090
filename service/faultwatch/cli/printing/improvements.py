"""Prints what to improve."""

from collections.abc import Sequence

from faultwatch.cli.printing.terminal import echo, print_facts, print_wrapped
from faultwatch.presentation.improvements import Advice, Suggestion


def _print_edit(edit: str) -> None:
    """Never wrapped, and all lines equally indented, so that a copy of it is the same YAML."""
    for line in edit.split("\n"):
        echo(f"    {line}")
    echo()


def _print_suggestion(number: int, each: Suggestion) -> None:
    print_wrapped(f"{number}. {each.summary} ({each.nature})", "   ")
    for caveat in each.caveats:
        print_wrapped(f"  {caveat}", "  ")
    print_facts(each.facts)


def print_advice(name: str, verdict: Sequence[str], advice: Advice) -> None:
    echo(name)
    for sentence in verdict:
        echo(sentence)
    echo()
    if not advice.suggestions:
        echo("Nothing was found that would save downtime.\n")
    for number, each in enumerate(advice.suggestions, 1):
        _print_suggestion(number, each)
        _print_edit(each.edit)
    if advice.sequence:
        print_wrapped(advice.sequence)
        for number, step in enumerate(advice.steps, 1):
            print_wrapped(
                f"  {number}. {step.summary} ({step.nature}): {step.facts['Availability after']}", "     "
            )
        echo()
    if advice.sequence_edit:
        _print_edit(advice.sequence_edit)
    for sentence in (*advice.guesses, *advice.notes):
        print_wrapped(sentence)
