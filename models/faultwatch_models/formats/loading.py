"""Files and request bodies to checked models."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path

from faultwatch_models.errors import InputError, Problem, unknown
from faultwatch_models.formats.code_pages import code_page_warning
from faultwatch_models.formats.document import Document
from faultwatch_models.formats.foreign import naming_foreign_format
from faultwatch_models.formats.merging import MergedModel
from faultwatch_models.formats.open_psa import is_xml
from faultwatch_models.formats.text import read_bytes
from faultwatch_models.formats.yaml import parse_yaml
from faultwatch_models.schema.checks import check
from faultwatch_models.schema.model import Model

logger = logging.getLogger(__name__)

MODEL_SUFFIXES = (".yaml", ".yml", ".json", ".xml")

_EXAMPLES = Path(__file__).parent.parent / "examples"


def example_names() -> list[str]:
    """The names of the shipped examples."""
    return sorted(path.stem for path in _EXAMPLES.glob("*.yaml"))


def load(path: str | PathLike[str], *more: str | PathLike[str]) -> Model:
    """Read one model from one or more files. `example:NAME` names a shipped one."""
    files = [_resolve(each) for each in (path, *more)]
    sources = [(read_bytes(file), str(file), file) for file in files]
    model = _read(sources, files[0].stem)
    for content, file, _ in sources:
        if warning := code_page_warning(content, file):
            logger.warning("%s", warning)
    return model


def loads(content: bytes | str, *, name: str = "model", file: str = "<text>") -> Model:
    """Read a model from text. `name` is used if the text gives none; `file` is what errors call it."""
    return _read([(content, file, None)], name)


def _read(sources: Sequence[tuple[bytes | str, str, Path | None]], default_name: str) -> Model:
    with ExitStack() as stack:
        for content, file, _ in sources:
            stack.enter_context(naming_foreign_format(content, file))
        return _assemble(_parse(sources), default_name)


def load_data(data: object, *, name: str = "model") -> Model:
    """Read a model from plain data, such as YAML gives."""
    return _assemble([Document(data)], name)


def read_source(path: str | PathLike[str]) -> bytes:
    """The content of a file that `load` takes."""
    return read_bytes(_resolve(path))


def _parse(sources: Sequence[tuple[bytes | str, str, Path | None]]) -> list[Document]:
    """Open-PSA files refer to each other's definitions, so together they make one document."""
    documents = [parse_yaml(content, file) for content, file, _ in sources if not is_xml(content)]
    if xml := [source for source in sources if is_xml(source[0])]:
        from faultwatch_models.formats.open_psa.reading import parse_open_psa

        documents.insert(sources.index(xml[0]), parse_open_psa(xml))
    return documents


def _resolve(path: str | PathLike[str]) -> Path:
    if not (isinstance(path, str) and path.startswith("example:")):
        return Path(path)
    name = path.removeprefix("example:")
    if name not in example_names():
        raise InputError(unknown("example", name, example_names()))
    return _EXAMPLES / f"{name}.yaml"


def _assemble(documents: Sequence[Document], default_name: str) -> Model:
    """Join the sections of several files. The first file names the model."""
    for document in documents:
        if document.data is None:
            raise document.error([Problem("there is nothing here; a model needs events and gates")])
    first, *others = documents
    if isinstance(first.data, dict):
        first = replace(first, data={"name": default_name} | first.data)
    merged = MergedModel(first)
    if all(
        isinstance(each.data, dict) and each.data.keys() <= Model.model_fields.keys() for each in documents
    ):
        for document in (first, *others):
            merged.add(document, Model)
        model = merged.model()
    else:
        # Most models have none of this, and need not wait for its schema to be built.
        from faultwatch_models.formats.authoring.expansion import expand

        model = expand(merged, [first, *others])
    merged.problems += [merged.document_of(*problem.path).locate(problem) for problem in check(model)]
    merged.raise_problems()
    return model
