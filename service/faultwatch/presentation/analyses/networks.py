"""A Bayesian network's nodes, and the likeliest causes of what is seen."""

from faultwatch.presentation.content import (
    Column,
    Content,
    Precision,
    Table,
)
from faultwatch_models.analyses.networks import NetworkJson


def present(network: NetworkJson, precision: Precision) -> Content:
    causes = Table(
        "Causes",
        ["Node", "State", Column("Probability", "percent", bar=True), Column("Prior", "percent"), "Seen"],
        (
            [each["node"], each["state"], each["probability"], each["prior"], "yes" if each["seen"] else ""]
            for each in network["diagnosis"]["causes"]
        ),
    )
    nodes = Table(
        "Nodes",
        [
            "Node",
            "Parents",
            "State",
            Column("Live", "percent", bar=True),
            Column("Baseline", "percent"),
            Column("Diagnosis", "percent"),
        ],
        (
            [
                name,
                ", ".join(node["parents"]),
                state,
                views["probability"],
                views["baseline"],
                views["diagnosis"],
            ]
            for name, node in network["nodes"].items()
            for state, views in node["states"].items()
        ),
    )
    return Content(tables=[causes, nodes])
