"""Validates a draft as the service will, and writes it without overwriting any file."""

from itertools import count
from pathlib import Path
from typing import NamedTuple

from faultwatch.drafting.draft import Draft, slug
from faultwatch_collectors.registry import parse_collector, parse_source
from faultwatch_models import InputError, Problem, loads
from faultwatch_models.formats.text import read_bytes
from faultwatch_models.formats.yaml import parse_yaml
from faultwatch_models.inventory import read_overlay

CONFIG = "faultwatch.yaml"
MODELS = "models"


class SavedFiles(NamedTuple):
    model: Path
    config: Path
    backups: list[Path]


def save(draft: Draft, folder: Path, *, force: bool) -> SavedFiles:
    """With `force`, a file that is in the way is kept under another name."""
    model, config = folder / MODELS / f"{slug(draft.name)}.yaml", folder / CONFIG
    texts = {model: draft.model_text(), config: draft.config_text(MODELS)}
    _check(draft, texts[model], texts[config])
    try:
        changed = {path: text.encode() for path, text in texts.items() if not _has_content(path, text)}
        existing = [path for path in changed if path.exists() or path.is_symlink()]
        if existing and not force:
            message = "exists, so nothing was written; choose another --dir, or --force to keep it as a .bak"
            raise InputError(*(Problem(message, file=str(path)) for path in existing))
        model.parent.mkdir(parents=True, exist_ok=True)
        backups = [path.rename(_backup_name(path)) for path in existing]
        for path, content in changed.items():
            with path.open("xb") as file:
                file.write(content)
    except OSError as error:
        raise InputError(
            Problem(f"cannot be written: {error.strerror}", file=str(error.filename or folder))
        ) from None
    return SavedFiles(model, config, backups)


def _check(draft: Draft, model: str, config: str) -> None:
    try:
        document = parse_yaml(config, "the drafted config")
        if read_overlay(model, "the drafted overlay"):
            parse_source(document, ("discovery", 0), "prometheus")
        else:
            loads(model, file="the drafted model")
        for index, collector in enumerate(draft.collectors):
            parse_collector(document, ("collectors", index), str(collector.value["type"]))
    except InputError as error:
        raise InputError(f"no valid draft can be made from {draft.source}", *error.problems) from None


def _has_content(path: Path, text: str) -> bool:
    return path.is_file() and read_bytes(path) == text.encode()


def _backup_name(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.bak{number or ''}") for number in count())
    return next(name for name in names if not (name.exists() or name.is_symlink()))
