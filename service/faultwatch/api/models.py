"""Routes that register, read and remove models."""

import json

from fastapi import APIRouter, Request, Response

from faultwatch.api.messages import BODY, JsonRoute, parse_url_name, read_body, ready_monitor
from faultwatch.api.openapi import request_body
from faultwatch.questions.models import ModelReply, ModelsReply, describe_model, list_models, stored_model
from faultwatch_models.formats.authoring.model_file import ModelFile

router = APIRouter(prefix="/api/v1/models", route_class=JsonRoute)


@router.get("")
async def get_models(request: Request) -> ModelsReply:
    """Every model, with where it came from."""
    return {"models": list_models(ready_monitor(request).replica.catalog)}


@router.put(
    "/{model}",
    openapi_extra=request_body(ModelFile, "application/yaml"),
    responses={201: {"description": "Created"}},
)
async def put_model(request: Request, response: Response, model: str) -> ModelReply:
    """Register a model, in YAML, JSON or Open-PSA XML. A refused one leaves the old version running."""
    monitor = ready_monitor(request)
    replica = monitor.replica
    name, stored = await replica.compiler.read(
        await read_body(request), BODY, parse_url_name(model), force_name=True
    )
    is_new = name not in replica.catalog.models
    await monitor.registrar.register({name: stored}, from_api=True)
    response.status_code = 201 if is_new else 200
    return await describe_model(replica, name)


@router.get("/{model}", response_model=ModelFile)
async def get_model(request: Request, model: str) -> object:
    """The model as JSON that can be PUT again."""
    return json.loads(stored_model(ready_monitor(request).replica.catalog, parse_url_name(model)).document)


@router.delete("/{model}", status_code=204)
async def delete_model(request: Request, model: str) -> None:
    """Remove a model. Its components keep their history."""
    monitor, name = ready_monitor(request), parse_url_name(model)
    await monitor.replica.follower.catch_up()
    stored_model(monitor.replica.catalog, name)
    await monitor.registrar.register({name: None}, from_api=True)
