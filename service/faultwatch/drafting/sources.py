"""Finds and reads the files that a draft is made from."""

import glob
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from faultwatch.drafting.compose.services import from_compose
from faultwatch.drafting.compose.settings import read_env_file
from faultwatch.drafting.draft import Draft
from faultwatch.drafting.kubernetes.cluster import read_cluster
from faultwatch.drafting.kubernetes.dependencies import from_kubernetes
from faultwatch.drafting.kubernetes.objects import parse_object_name
from faultwatch.drafting.targets import PrometheusServer
from faultwatch_models import InputError, Problem
from faultwatch_models.formats.document import Document
from faultwatch_models.formats.text import read_bytes
from faultwatch_models.formats.yaml import parse_yaml_stream

STANDARD_INPUT = Path("-")

_COMPOSE_NAMES = ("compose.yaml", "compose.yml", "docker-compose.yaml", "docker-compose.yml")
_MANIFEST_SUFFIXES = (".yaml", ".yml", ".json")


def _display_name(path: Path) -> str:
    return "standard input" if path == STANDARD_INPUT else str(path)


def _documents(path: Path) -> list[Document]:
    return parse_yaml_stream(
        sys.stdin.buffer.read() if path == STANDARD_INPUT else read_bytes(path), _display_name(path)
    )


def draft_compose(path: Path) -> Draft:
    if path != STANDARD_INPUT and path.is_dir():
        path = next(
            (path / name for name in _COMPOSE_NAMES if (path / name).exists()), path / _COMPOSE_NAMES[0]
        )
    if len(documents := _documents(path)) != 1:
        message = f"a Compose file holds one document, and this has {len(documents)}"
        raise InputError(Problem(message, file=_display_name(path)))
    folder = path.absolute().parent
    variables = read_env_file(folder / ".env", os.environ) if (folder / ".env").is_file() else {}
    draft = from_compose(documents[0], folder.resolve(), variables | dict(os.environ))
    for override in folder.glob(f"{glob.escape(path.stem)}.override.y*ml"):
        draft.notes.append(
            f"{override.name} is not read; pipe `docker compose config` to --compose - instead"
        )
    return draft


def draft_kubernetes(paths: Sequence[Path], namespace: str, server: PrometheusServer | None) -> Draft:
    try:
        parse_object_name(namespace)
    except ValueError as error:
        raise InputError(f"--namespace: {error}") from None
    documents = (document for path in paths for document in _manifests(path))
    return from_kubernetes(read_cluster(documents, namespace), ", ".join(map(_display_name, paths)), server)


def _manifests(path: Path) -> Iterator[Document]:
    """In a folder, other files stand beside the manifests, and are passed over."""
    if path == STANDARD_INPUT or not path.is_dir():
        yield from _documents(path)
        return
    for file in sorted(path.rglob("*")):
        is_hidden = any(part.startswith(".") for part in file.relative_to(path).parts)
        if file.name in ("Chart.yaml", "kustomization.yaml", "kustomization.yml") and not is_hidden:
            render = "helm template" if file.name == "Chart.yaml" else "kubectl kustomize"
            message = f"render this first: {render} {file.parent} | faultwatch init --kubernetes -"
            raise InputError(Problem(message, file=str(file)))
        if file.suffix.lower() in _MANIFEST_SUFFIXES and file.is_file() and not is_hidden:
            yield from (
                each for each in _documents(file) if isinstance(each.data, dict) and "kind" in each.data
            )
