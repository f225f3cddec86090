"""Replies that list analyses by kind.

Fault trees are typed in full here. The keys and types of the other kinds come from `KINDS`, so that a new
kind needs no change in this package: `/openapi.json` describes them, and mypy sees their shared fields.
"""

from collections.abc import Callable, Iterable, Mapping
from types import GenericAlias, new_class
from typing import NotRequired, cast

from typing_extensions import TypedDict

from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch_models import Level
from faultwatch_models.analyses import KINDS, LABELS, TREES
from faultwatch_models.analyses.interface import Kind
from faultwatch_models.risk import TreeSummaryJson

OTHER_KINDS = [kind for kind in KINDS if kind is not TREES]


def _extended(name: str, bases: tuple[type, ...], fields: Mapping[str, object]) -> type:
    namespace = {"__annotations__": fields, "__module__": __name__}
    return new_class(name, (*bases, TypedDict), exec_body=lambda body: body.update(namespace))


def kind_record(kind: Kind, suffix: str, *bases: type, **fields: object) -> type:
    """A TypedDict that also holds the model and the name of an analysis of this kind."""
    name = kind.label.title().replace("_", "") + suffix
    return _extended(name, bases, {"model": str, kind.label: str, **fields})


def with_other_kinds(row_type: Callable[[Kind], type]) -> Callable[[type], type]:
    """A decorator that adds to a TypedDict an optional list of rows for each kind other than fault trees."""
    sections = {kind.section: NotRequired[GenericAlias(list, row_type(kind))] for kind in OTHER_KINDS}
    return lambda base: _extended(base.__name__, (base,), sections)


class OtherKindsJson(TypedDict):
    """The lists that `with_other_kinds` declares."""


class TreeNameJson(TypedDict):
    model: str
    tree: str


class TreeRowJson(TreeNameJson, TreeSummaryJson):
    pass


@with_other_kinds(lambda kind: kind_record(kind, "RowJson", kind.summary))
class SectionsJson(TypedDict):
    trees: list[TreeRowJson]


def name_fields(key: AnalysisKey) -> dict[str, str]:
    """The fields that name an analysis in a reply, such as `model` and `event_tree`."""
    return {"model": key.model, LABELS[key.section]: key.name}


def worst_first(tree: TreeSummaryJson) -> tuple[bool, int, float]:
    """A sort key."""
    return not tree["occurred"], -Level[tree["level"].upper()], -tree["probability"]


def other_kinds(
    keys: Iterable[AnalysisKey], row: Callable[[AnalysisKey], Mapping[str, object]]
) -> OtherKindsJson:
    sections: dict[str, list[object]] = {}
    for key in sorted(keys):
        if key.section != TREES.section:
            sections.setdefault(key.section, []).append({**name_fields(key), **row(key)})
    return cast(OtherKindsJson, sections)


def by_section(results: Mapping[AnalysisKey, Result]) -> SectionsJson:
    trees: list[TreeRowJson] = [
        {"model": key.model, "tree": key.name, **risk_of(results[key]).summary()}
        for key in sorted(results)
        if key.section == TREES.section
    ]
    others = other_kinds(results, lambda key: results[key].finding.summary())
    return {"trees": sorted(trees, key=worst_first), **others}
