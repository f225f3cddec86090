"""All the text that configures a Compose service: variables, commands, and the files that it is given."""

import io
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from dotenv import dotenv_values

from faultwatch.drafting.compose.schema import ComposeFile, ComposeService, Config, interpolate
from faultwatch_models import InputError
from faultwatch_models.formats.text import decode, read_bytes

_CONFIG_FILE = re.compile(
    r".*\.(conf|cfg|ini|toml|ya?ml|json|properties|template|vcl|env)|Caddyfile", re.IGNORECASE
)
_MAX_FILE_BYTES = 256 * 1024
_MAX_FOLDER_ENTRIES = 200
# Unlike those of `Path`, these do not raise for a name that is too long, or a folder that is closed to us.
_is_file, _is_folder = os.path.isfile, os.path.isdir


def read_env_file(path: Path, variables: Mapping[str, str]) -> dict[str, str]:
    """Its values may use `variables`, and the lines above them."""
    text = decode(read_bytes(path), str(path))
    values: dict[str, str] = {}
    for key, value in dotenv_values(stream=io.StringIO(text), interpolate=False).items():
        if value is not None:
            values[key] = interpolate(value, {**values, **variables})
        elif key in variables:
            values[key] = variables[key]
    return values


@dataclass(frozen=True)
class Project:
    file: ComposeFile
    folder: Path
    variables: Mapping[str, str]
    notes: list[str]
    """Where to say what could not be read."""

    def settings(self, name: str) -> Iterator[tuple[str, str]]:
        """Each setting of a service, with a name for it that is safe to show."""
        service = self.file.services[name]
        yield from self._environment(name, service).items()
        yield "its command", " ".join(service.entrypoint + service.command)
        paths = []
        for mount in service.configs:
            config = self.file.configs.get(mount.source, Config())
            yield f"the config {mount.source}", config.content
            if config.file:
                paths.append(self.folder / config.file)
        for mount in service.volumes:
            if mount.source.startswith((".", "/")):
                paths += self._mounted(self.folder / mount.source, mount.target)
        for path in paths:
            yield f"the file {path.name}", self._text(path)

    def _environment(self, name: str, service: ComposeService) -> dict[str, str]:
        values: dict[str, str] = {}
        for env_file in service.env_file:
            try:
                if _is_file(path := self.folder / env_file.path):
                    values |= read_env_file(path, self.variables)
                elif env_file.required:
                    self.notes.append(f"{name} may need more than is drafted: {env_file.path} is not there")
            except InputError as error:
                self.notes.append(f"{name} may need more than is drafted: {error}")
        for key, value in service.environment.items():
            values[key] = self.variables.get(key, values.get(key, "")) if value is None else value
        return values

    def _mounted(self, source: Path, target: str) -> list[Path]:
        # A folder that is mounted elsewhere holds code or data, and often the Compose file itself.
        if "/etc/" in target and _is_folder(source) and self._is_inside(source):
            found = sorted(islice(source.rglob("*"), _MAX_FOLDER_ENTRIES))
            return [path for path in found if _CONFIG_FILE.fullmatch(path.name)]
        return [source] if _CONFIG_FILE.fullmatch(source.name) or _CONFIG_FILE.fullmatch(target) else []

    def _is_inside(self, path: Path) -> bool:
        return Path(os.path.realpath(path)).is_relative_to(self.folder)

    def _text(self, path: Path) -> str:
        """Only small files of the project itself are read."""
        if not (_is_file(path) and self._is_inside(path) and path.stat().st_size <= _MAX_FILE_BYTES):
            return ""
        try:
            return decode(read_bytes(path), path.name)
        except InputError as error:
            self.notes.append(f"a mounted file is not searched for addresses: {error}")
            return ""
