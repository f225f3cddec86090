"""The JSON Schema of a model file, for editors. Run this module to print it."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from faultwatch_models.formats.authoring.model_file import ModelFile


class _AsWritten(GenerateJsonSchema):
    """The reader takes every scalar as text, and an empty entry as one with no keys."""

    def normalize_name(self, name: str) -> str:
        # Classes that share a name are told apart by module. Published references omit the `schema` package.
        return super().normalize_name(name.replace("faultwatch_models.schema.", "faultwatch_models."))

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        return super().str_schema(schema) | {"type": ["string", "number", "boolean"]}

    def dict_schema(self, schema: core_schema.DictSchema) -> JsonSchemaValue:
        result = super().dict_schema(schema) | {"type": ["object", "null"]}
        if isinstance(entry := result.get("additionalProperties"), dict) and "$ref" in entry:
            result["additionalProperties"] = {"anyOf": [entry, {"type": "null"}]}
        return result


def model_schema() -> str:
    schema = ModelFile.model_json_schema(schema_generator=_AsWritten)
    # The pinned interface lists a shared definition where it first stands, which for needs is in topology.
    schema["properties"]["components"] = schema["properties"].pop("components")
    head = {"$schema": _AsWritten.schema_dialect}
    return json.dumps(head | schema | {"title": "faultwatch model"}, indent=1) + "\n"


if __name__ == "__main__":
    print(model_schema(), end="")
