"""A Bayesian network's nodes, and the likeliest causes of what is seen."""

from faultwatch.presentation.parts import Exhibit, Json, Table, percent, text


def exhibit(network: Json) -> Exhibit:
    causes = Table(
        "Causes",
        [text("Node"), text("State"), percent("Probability", bar=True), percent("Prior"), text("Seen")],
        (
            [each["node"], each["state"], each["probability"], each["prior"], "yes" * each["seen"]]
            for each in network["diagnosis"]["causes"]
        ),
    )
    nodes = Table(
        "Nodes",
        [
            text("Node"),
            text("Parents"),
            text("State"),
            percent("Live", bar=True),
            percent("Baseline"),
            percent("Diagnosis"),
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
    return Exhibit(tables=[causes, nodes])
