"""Permits, their refusals and their risk, as the terminal shows them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from faultwatch.cli.printing.terminal import (
    echo,
    format_timestamp,
    print_json,
    print_table,
    warn,
    warn_of_doubts,
)
from faultwatch.presentation.content import Table
from faultwatch_models.formatting import format_names

if TYPE_CHECKING:
    from faultwatch.permits import PermitReply, PermitsReply
    from faultwatch.permits.replies import TreeLevelJson


def notify(message: str) -> None:
    """A line on standard error. That may have closed with the terminal, and the watch must go on."""
    # rich exits when it meets a closed pipe.
    with suppress(OSError, SystemExit):
        echo(message, stderr=True)


def tree_names(trees: "Sequence[TreeLevelJson]") -> str:
    return format_names(sorted({f"{each['model']}/{each['tree']}" for each in trees}))


def describe_risk(permit: "PermitReply", trees: "Sequence[TreeLevelJson]") -> str:
    return f"the risk is above {permit['max_level']} in {tree_names(trees)}"


def describe_unmodelled(permit: "PermitReply") -> str:
    return (
        f"a model has dropped {format_names(permit['unmodelled'])} from a tree, so its risk is not known; "
        f"unless the model has gone too, that tree gives no other permit until {permit['id']} ends"
    )


def print_permit(permit: "PermitReply", *, as_json: bool) -> None:
    if as_json:
        print_json(permit)
        return
    components, end = format_names(permit["components"]), format_timestamp(permit["end"])
    echo(f"Permit {permit['id']}: {components} until {end}, held by {permit['holder']}.")
    warn_of_doubts(permit)
    if permit["over_limit"]:
        warn(describe_risk(permit, permit["over_limit"]))
    if permit["unmodelled"]:
        warn(describe_unmodelled(permit))


def print_permits(answer: "PermitsReply") -> None:
    if not answer["permits"]:
        echo("No permit is open.")
    warn_of_doubts(answer)
    print_permit_table(answer["permits"])


def print_permit_table(permits: "Sequence[PermitReply]") -> None:
    for each in permits:
        if each["unmodelled"]:
            warn(describe_unmodelled(each))
    rows = (
        [
            each["id"],
            format_names(each["components"]),
            each["holder"],
            each["state"],
            format_timestamp(each["end"]),
            format_names(each["awaiting"]),
            tree_names(each["over_limit"]),
        ]
        for each in permits
    )
    columns = ["Permit", "Components", "Holder", "State", "Ends", "Not yet seen up", "Above its limit"]
    print_table(Table("Permits", columns, rows))
