"""A node's conditional probabilities as an array: an axis for each parent, then one for its own states."""

from functools import reduce

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.schema.sections.networks import Network, Node, Table


def table_of(network: Network, node: Node) -> Floats:
    """For a node that stands for an event, a placeholder: its probability changes with the scenario."""
    if node.table is not None:
        array = np.empty([*(len(network.nodes[parent].states) for parent in node.parents), len(node.states)])
        _fill(array, network, node, node.table, 0)
        array /= array.sum(axis=-1, keepdims=True)
        return array
    # The logarithm of the chance that no cause works, so that a weak cause keeps its digits.
    with np.errstate(divide="ignore"):
        logs = [
            np.log1p([0.0] + [-strength] * (len(network.nodes[parent].states) - 1))
            for parent, strength in node.causes.items()
        ]
        spared = reduce(np.add.outer, logs, np.log1p(-(node.leak or 0.0)))
    return np.stack([np.exp(spared), 0.0 - np.expm1(spared)], axis=-1)


def _fill(array: Floats, network: Network, node: Node, table: Table, depth: int) -> None:
    if isinstance(table.root, dict):
        for index, state in enumerate(network.nodes[node.parents[depth]].states):
            _fill(array[index], network, node, table.root[state], depth + 1)
    elif isinstance(table.root, str):
        array[...] = [state == table.root for state in node.states]
    else:
        array[...] = table.root
