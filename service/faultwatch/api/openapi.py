"""The OpenAPI document, built on first request from the types of the routes' bodies and replies."""

from collections.abc import Iterable
from importlib.metadata import version
from typing import Any

from fastapi import APIRouter
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute
from pydantic import BaseModel, TypeAdapter

from faultwatch.api.messages import JsonRoute
from faultwatch.api.problems import ProblemReply, RefusalReply

_REFERENCE = "#/components/schemas/{model}"
_BODY_TYPES: set[type[BaseModel]] = set()


def request_body(schema: type[BaseModel], *media_types: str) -> dict[str, object]:
    """A route's `openapi_extra`. Routes read bodies themselves, so that errors have our shape."""
    _BODY_TYPES.add(schema)
    reference = {"schema": {"$ref": _REFERENCE.format(model=schema.__name__)}}
    content = dict.fromkeys(("application/json", *media_types), reference)
    return {"requestBody": {"required": True, "content": content}}


def openapi_document(routers: Iterable[APIRouter]) -> dict[str, Any]:
    routes = [route for router in routers for route in router.routes if isinstance(route, APIRoute)]
    replies = {
        route.unique_id: route.reply_type if isinstance(route, JsonRoute) else route.response_model
        for route in routes
    }
    types = dict.fromkeys([*_BODY_TYPES, *filter(None, replies.values()), ProblemReply, RefusalReply])
    schemas, definitions = TypeAdapter.json_schemas(
        [(each, "validation", TypeAdapter(each)) for each in types], ref_template=_REFERENCE
    )
    problem = {"application/problem+json": {"schema": schemas[ProblemReply, "validation"]}}
    document = get_openapi(title="faultwatch", version=version("faultwatch"), routes=routes)
    for operation in (each for path in document["paths"].values() for each in path.values()):
        responses = operation["responses"]
        responses.pop("422", None)
        if reply := replies.get(operation["operationId"]):
            for response in responses.values():
                response["content"] = {"application/json": {"schema": schemas[reply, "validation"]}}
        if "409" in responses:
            refusal = {"schema": schemas[RefusalReply, "validation"]}
            responses["409"]["content"] = {"application/problem+json": refusal}
        responses["default"] = {"description": "RFC 9457 problem details", "content": problem}
    security = {"token": {"type": "http", "scheme": "bearer"}}
    components = {"schemas": definitions["$defs"], "securitySchemes": security}
    return document | {"components": components, "security": [{}, {"token": []}]}
