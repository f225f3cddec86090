"""From files with modules or topology to an ordinary model."""

from collections.abc import Iterable

from faultwatch_models.errors import Problem
from faultwatch_models.formats.authoring.model_file import ModelFile
from faultwatch_models.formats.authoring.modules import expand_parts
from faultwatch_models.formats.authoring.topology import expand_topology
from faultwatch_models.formats.document import Document
from faultwatch_models.formats.merging import MergedModel
from faultwatch_models.schema.model import Model

_OTHER_FILES = {
    "collectors": "a config; give it with --config",
    "tasks": "a maintenance plan; give it to `faultwatch plan`",
}


def _refuse_other_files(document: Document) -> None:
    keys = set(document.data) if isinstance(document.data, dict) else set()
    if keys.isdisjoint(("events", "gates", "services", "parts")):
        for key, kind in _OTHER_FILES.items():
            if key in keys:
                raise document.error([Problem(f"this file is no model, but looks like {kind}", (key,))])


def _refuse_overlay(document: Document) -> None:
    data = document.data if isinstance(document.data, dict) else {}
    if "discover" in data:
        name = data["discover"] if isinstance(data["discover"], str) else "NAME"
        message = (
            "this file is an overlay, which the service lays over what it discovers; keep it in the models "
            f"folder, and get the whole model with `curl URL/api/v1/models/{name} > whole.json`"
        )
        raise document.error([Problem(message, ("discover",))])
    if keys := [key for key in ("ignore", "optional", "entrances") if key in data]:
        message = "this applies to what discovery finds; name the source, as in discover: prod"
        raise document.error(Problem(message, (key,)) for key in keys)


def expand(merged: MergedModel, documents: Iterable[Document]) -> Model:
    """Parts go first, since a module may hold topology."""
    for document in documents:
        _refuse_other_files(document)
        _refuse_overlay(document)
        merged.add(document, ModelFile)
    merged.raise_problems()
    expand_parts(merged)
    supporting = expand_topology(merged)
    model = merged.model()
    if model.trees or not supporting:
        return model
    trees = {name: tree for name, tree in model.all_trees().items() if name not in supporting}
    return model.model_copy(update={"trees": trees})
