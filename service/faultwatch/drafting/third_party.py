"""The base class for other programs' file formats, of which only some fields are read."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator


class ThirdPartyModel(BaseModel):
    model_config = ConfigDict(frozen=True, extra="ignore", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _null_is_absent(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return {key: value for key, value in given.items() if value is not None}
        return {} if given is None else given
