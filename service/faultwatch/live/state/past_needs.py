"""The needs that models once stated, kept so that a past symptom keeps its causes."""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from pydantic_core import from_json, to_json

from faultwatch.store.changes import Superseded
from faultwatch_models.causes.dependencies import Version
from faultwatch_models.schema.needs import Node, Prior, Ref, Rule

KEY_PREFIX = "\n"
"""Begins a node's key in the checkpoint. No component's name can."""


class PastNeeds:
    """Applying a run of changes again gives the same result, so a checkpoint may hold unsettled ones."""

    def __init__(self) -> None:
        self.versions: dict[Ref, Sequence[Version]] = {}
        """It is replaced at each change, so threads may share it."""

    def apply(self, change: Superseded) -> list[str]:
        """Returns the keys of the nodes that changed."""
        edits: dict[Ref, dict[float, Node]] = {}

        def versions_of(ref: Ref) -> dict[float, Node]:
            return edits.setdefault(ref, dict(self.versions.get(ref, ())))

        for ref, until, node in change.nodes:
            versions_of(Ref(*ref))[until] = _node(node)
        for ref, until in change.dropped:
            versions_of(Ref(*ref)).pop(until, None)
        edited = {ref: sorted(each.items(), key=itemgetter(0)) for ref, each in edits.items()}
        self.versions = {ref: each for ref, each in {**self.versions, **edited}.items() if each}
        return [_key(ref) for ref in edits]

    def checkpoint_keys(self) -> list[str]:
        return [_key(ref) for ref in self.versions]

    def dump(self, key: str) -> bytes:
        versions = self.versions.get(Ref(*from_json(key)))
        return to_json(versions) if versions else b""

    def load(self, key: str, text: str) -> None:
        """Only for a ledger that nothing reads yet."""
        self.versions[Ref(*from_json(key))] = [(until, _node(node)) for until, node in from_json(text)]


def _key(ref: Ref) -> str:
    return KEY_PREFIX + to_json(ref).decode()


def _node(row: Sequence[Any]) -> Node:
    kind, needs, prior = row
    return Node(kind, tuple(map(_need, needs)), Prior(*prior) if prior else None)


def _need(row: Sequence[Any]) -> Ref | Rule:
    return Ref(*row) if isinstance(row[2], str) else Rule(row[0], row[1], tuple(map(_need, row[2])))
