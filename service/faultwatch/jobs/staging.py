"""Compiles changed models before they are registered, so that a slow one delays only those tied to it."""

import asyncio
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from faultwatch.intake.model_conflicts import Changes
from faultwatch.live.models.cache import Documents
from faultwatch.live.models.catalog import documents_for, with_dependents
from faultwatch.live.models.compiler import Compiler, LoadedModel
from faultwatch.store.changes import StoredModel
from faultwatch_models import FaultwatchError

# While models go on being finished at least this often, they are registered as one batch.
_PATIENCE_SECONDS = 1.0
# The store would not take much more than this many characters of documents before the write timed out.
_LARGEST_PART = 48 * 2**20


class Staged(NamedTuple):
    changes: Changes
    """Those that need not wait."""
    compiled: Mapping[Documents, LoadedModel]


class Staging:
    def __init__(self, compiler: Compiler) -> None:
        self._compiler = compiler
        self._tasks: dict[Documents, asyncio.Task[LoadedModel | None]] = {}

    async def stage(
        self, stored: Mapping[str, StoredModel], changes: Changes, heirs: Mapping[str, str]
    ) -> Staged:
        """What is slow goes on compiling, for as long as later calls ask for it."""
        stored = dict(stored)
        after = {name: model for name, model in {**stored, **changes}.items() if model}
        affected = with_dependents(changes, after)
        # An overlay has no model to compile until it is registered.
        overlaid = with_dependents(
            [name for name, model in changes.items() if model and model.discovered], after
        )
        needed = {name: documents_for(name, after) for name in (affected & after.keys()) - overlaid}
        for documents in self._tasks.keys() - needed.values():
            self._tasks.pop(documents).cancel()
        # The smallest go first, so that they wait for no large one.
        for documents in sorted(needed.values() - self._tasks.keys(), key=lambda each: sum(map(len, each))):
            self._tasks[documents] = asyncio.create_task(self._compile(documents))
        await self._compiler.wait_while_progressing(self._tasks.values(), _PATIENCE_SECONDS)
        slow = [name for name, documents in needed.items() if not self._tasks[documents].done()]
        held = _tied_to(slow, affected, stored, after, heirs) if slow else ()
        finished = {documents: task.result() for documents, task in self._tasks.items() if task.done()}
        return Staged(
            {name: model for name, model in changes.items() if name not in held},
            {documents: loaded for documents, loaded in finished.items() if loaded},
        )

    async def _compile(self, documents: Documents) -> LoadedModel | None:
        try:
            return await self._compiler.compile(documents)
        except FaultwatchError:
            return None  # Registering it says which change is at fault.


def in_parts(changes: Changes, stored: Collection[str], heirs: Mapping[str, str]) -> Iterator[Changes]:
    """One part, unless that is very large. Then new models that nothing is tied to are left for later ones.

    They go in order of name, as priors are chosen, so that no part revises the priors of an earlier one.
    """
    written = {name: model for name, model in changes.items() if model}
    if sum(len(model.document) for model in written.values()) <= _LARGEST_PART:
        yield changes
        return
    tied = set(heirs.values()).union(*(model.transfers for model in written.values()))
    free = {
        name for name, model in written.items() if not (name in stored or name in tied or model.transfers)
    }
    part = {name: model for name, model in changes.items() if name not in free}
    size = sum(len(model.document) for model in part.values() if model)
    for name in sorted(free):
        if part and size + len(written[name].document) > _LARGEST_PART:
            yield part
            part, size = {}, 0
        part[name] = written[name]
        size += len(written[name].document)
    yield part


def _claims(model: StoredModel | None) -> set[tuple[str, object]]:
    return {*model.groups.items(), *model.quorums.items()} if model else set()


def _tied_to(
    slow: Collection[str],
    affected: Collection[str],
    before: Mapping[str, StoredModel],
    after: Mapping[str, StoredModel],
    heirs: Mapping[str, str],
) -> set[str]:
    """These, and all that must change with them: by a transfer, a renaming, or a new group or quorum."""
    revised = {
        component
        for name in affected
        for component, _ in _claims(before.get(name)) - _claims(after.get(name))
    }
    ties: dict[str, set[tuple[str, str]]] = defaultdict(set)
    for name in affected:
        ties[name].add(("model", heirs.get(name, name)))
        ties[name].add(("model", name))
        for model in filter(None, (before.get(name), after.get(name))):
            ties[name].update(("model", other) for other in model.transfers if other in affected)
            ties[name].update(("component", each) for each, _ in _claims(model) if each in revised)
    held, joining, shared = set[str](), set(slow), set[tuple[str, str]]()
    while joining:
        held |= joining
        shared.update(*(ties[name] for name in joining))
        joining = {name for name in affected if name not in held and not shared.isdisjoint(ties[name])}
    return held
