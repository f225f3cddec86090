"""A model's decision diagrams as plain data, from which it is compiled again with no search.

An entry begins with a digest of its own content, of the documents and of the code that compiled them. So one
that is damaged, or was made from anything else, is never read.

A model with another kind of analysis, a tree that has only bounds, or more than `_MAX_NODES` nodes is
compiled at each start.
"""

import os
import sys
import zlib
from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic_core import from_json, to_json

import faultwatch_models
from faultwatch_models import CompiledModel, Model
from faultwatch_models.analyses import KINDS, TREES
from faultwatch_models.engine.building.translate import Translation, translate
from faultwatch_models.engine.diagram import Diagram
from faultwatch_models.engine.forest import Forest
from faultwatch_models.engine.graph import Graph
from faultwatch_models.engine.leaves.expansion import Expansion, expand
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.schema.transfers import link

# Reading the lists of larger diagrams would hold up the service's other threads.
_MAX_NODES = 1 << 18


class _PlainForest(NamedTuple):
    events: Sequence[int]
    """Positions among the model's events."""
    unnamed: Sequence[str]
    """Those of them that no formula names."""
    coherent: bool
    source: Sequence[int]
    first: Sequence[int]
    high: Sequence[int]
    low: Sequence[int]
    tops: Sequence[int]
    is_as_written: bool = False
    """Expanding the model changes nothing, so that need not be done again."""


def _code_digest() -> bytes:
    """Of all the source that a diagram depends on. Without the source, it matches no other process's."""
    library = sorted(Path(faultwatch_models.__file__).parent.rglob("*.py"))
    digest = sha256(f"{sys.version} {np.__version__}".encode())
    try:
        for file in (*library, *sorted(Path(__file__).parent.glob("*.py"))):
            digest.update(sha256(file.read_bytes()).digest())
    except OSError:
        library = []
    return digest.digest() if library else os.urandom(digest.digest_size)


# It is taken on import, since an upgrade may replace the files under a running process.
_CODE = _code_digest()


def _digest(documents: Sequence[str], content: str) -> str:
    digest = sha256(_CODE)
    for text in (*documents, content):
        digest.update(sha256(text.encode()).digest())
    return digest.hexdigest()


def is_entry_of(entry: str, documents: Sequence[str]) -> bool:
    """Whether this code made the entry from these documents, and it is whole."""
    digest, _, content = entry.partition(" ")
    return digest == _digest(documents, content)


def to_entry(compiled: CompiledModel, documents: Sequence[str], written: Model | None = None) -> str | None:
    """None unless the model holds only fault trees, each with an exact diagram of moderate size.

    With `written`, the model of the first document, the entry may be quicker to load.
    """
    has_other_kinds = any(getattr(compiled.model, kind.section) for kind in KINDS if kind is not TREES)
    if has_other_kinds or any(tree.conditioned or not tree.exact for tree in compiled.trees.values()):
        return None
    if sum(len(tree.forest.diagram) for tree in compiled.trees.values()) > _MAX_NODES:
        return None
    expansion = expand(compiled.model)
    positions = {name: position for position, name in enumerate(compiled.model.events)}
    forests, is_as_written = {}, written is not None and expansion == Expansion(written)
    for name, tree in compiled.trees.items():
        named, diagram = translate(expansion, [tree.definition.top]).named, tree.forest.diagram
        source, first, high, low = (array.tolist() for array in diagram.arrays)
        events = [positions[event] for event in tree.events]
        unnamed = [event for event in tree.events if event not in named]
        tops = [int(top) for top in diagram.tops]
        forests[name] = _PlainForest(
            events, unnamed, tree.forest.coherent, source, first, high, low, tops, is_as_written
        )
    content = b64encode(zlib.compress(to_json(forests), 1)).decode()
    return f"{_digest(documents, content)} {content}"


def from_entry(entry: str, model: Model, others: Mapping[str, Model]) -> CompiledModel:
    """The entry must be that of these models' documents."""
    rows = from_json(zlib.decompress(b64decode(entry.partition(" ")[2])))
    forests = {name: _PlainForest(*row) for name, row in rows.items()}
    linked, origins = link(model, others) if others else (model, {})
    is_as_written = any(each.is_as_written for each in forests.values())
    expansion = Expansion(linked) if is_as_written else expand(linked)
    names, trees = list(expansion.model.events), {}
    for name, definition in linked.all_trees().items():
        plain = forests[name]
        events = tuple(map(names.__getitem__, plain.events))
        # Only a tree that has no exact diagram reads its graph.
        translation = Translation(
            Graph(), events, frozenset(events).difference(plain.unnamed), plain.coherent
        )
        first, high, low = (np.array(each, np.uint32) for each in (plain.first, plain.high, plain.low))
        diagram = Diagram(np.array(plain.source, np.int32), first, high, low, tuple(plain.tops))
        trees[name] = CompiledTree(Forest(expansion, translation, diagram), 0, name, definition, origins)
    return CompiledModel(expansion.model, trees, origins)
