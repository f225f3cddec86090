"""Settings that name a secret instead of holding it."""

import os
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import Discriminator, Tag, model_validator

from faultwatch_models.errors import InputError
from faultwatch_models.formats.text import decode
from faultwatch_models.values import Record

_MAX_BYTES = 64 * 1024


class Secret(Record):
    """`{env: NAME}` or `{file: PATH}`. The value is never kept here, so no repr or dump can show it."""

    env: str | None = None
    file: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _check_env_or_file(cls, given: Any) -> Any:
        places = [key for key, value in given.items() if value] if isinstance(given, dict) else []
        if places not in (["env"], ["file"]):
            raise ValueError("a secret is not written in the config; use {env: NAME} or {file: PATH}")
        return given

    @property
    def place(self) -> str:
        return f"${self.env}" if self.env else str(self.file)

    def read(self, folder: Path) -> str:
        """The value, without the space and line ends around it."""
        value = (os.environ.get(self.env, "") if self.env else self._read_file(folder)).strip()
        if not value:
            raise InputError(f"the secret {self.place} is empty or not set")
        if "\0" in value:
            raise InputError(f"the secret {self.place} is not text")
        return value

    def _read_file(self, folder: Path) -> str:
        path = folder / str(self.file)
        try:
            # Opening a pipe would wait for a writer.
            if not path.is_file() or path.stat().st_size > _MAX_BYTES:
                raise InputError(f"the secret {path} must be a file of at most {_MAX_BYTES // 1024} KiB")
            content = path.read_bytes()
        except OSError as error:
            raise InputError(f"the secret {path} cannot be read: {error.strerror}") from None
        try:
            return decode(content, str(path))
        except InputError:
            raise InputError(f"the secret {path} is not text; save it as UTF-8") from None


T = TypeVar("T")

OrSecret = Annotated[
    Annotated[T, Tag("text")] | Annotated[Secret, Tag("secret")],
    Discriminator(lambda value: "text" if isinstance(value, str) else "secret"),
]
"""A setting that is written out, or names a secret."""
