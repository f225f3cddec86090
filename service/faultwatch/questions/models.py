"""The registered models."""

from typing import Literal

from typing_extensions import TypedDict

from faultwatch.errors import NotFound
from faultwatch.live.models.catalog import Catalog
from faultwatch.live.replica import Replica
from faultwatch.questions.sections import SectionsJson, by_section
from faultwatch.store.changes import StoredModel
from faultwatch_models.errors import unknown


class OriginJson(TypedDict):
    model: str
    origin: Literal["file", "api", "discovery"]
    file: str | None


class ModelsReply(TypedDict):
    models: list[OriginJson]


class ModelReply(OriginJson, SectionsJson):
    shared_components: dict[str, list[str]]


def stored_model(catalog: Catalog, name: str) -> StoredModel:
    if name not in catalog.models:
        raise NotFound(unknown("model", name, catalog.models))
    return catalog.models[name]


def _origin(name: str, model: StoredModel) -> OriginJson:
    if model.discovered:
        return {"model": name, "origin": "discovery", "file": model.file}
    return {"model": name, "origin": "file" if model.file else "api", "file": model.file}


def list_models(catalog: Catalog) -> list[OriginJson]:
    return [_origin(name, catalog.models[name]) for name in sorted(catalog.models)]


async def describe_model(replica: Replica, name: str) -> ModelReply:
    """Its figures, and the components that it shares: a name used by accident would mix two things up."""
    results = {key: await replica.result(key) for key in (await replica.models.get(name)).subjects}
    model, users = stored_model(replica.catalog, name), replica.catalog.users
    shared = {each: sorted(users[each].keys() - {name}) for each in model.components if len(users[each]) > 1}
    return {**_origin(name, model), **by_section(results), "shared_components": shared}
