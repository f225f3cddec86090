"""Routes that register, read and remove models."""

import json

from fastapi import APIRouter, Request, Response

from faultwatch.api.exchange import BODY, monitor_of, name_in_url, read_body, reply, takes
from faultwatch.questions.models import describe_model, list_models, stored_model
from faultwatch_models.formats.authoring.model_file import ModelFile

routes = APIRouter(prefix="/api/v1/models")


@routes.get("")
async def get_models(request: Request) -> Response:
    """Every model, with where it came from."""
    monitor = monitor_of(request)
    return reply(monitor, {"models": list_models(monitor.replica.catalog)})


@routes.put(
    "/{model}",
    openapi_extra=takes(ModelFile, "application/yaml"),
    responses={201: {"description": "Created"}},
)
async def put_model(request: Request, model: str) -> Response:
    """Register a model, in YAML, JSON or Open-PSA XML. A refused one leaves the old version running."""
    monitor = monitor_of(request)
    replica = monitor.replica
    name, stored = await replica.compiler.read(
        await read_body(request), BODY, name_in_url(model), force_name=True
    )
    is_new = name not in replica.catalog.models
    await monitor.registrar.register({name: stored}, from_api=True)
    return reply(monitor, await describe_model(replica, name), 201 if is_new else 200)


@routes.get("/{model}")
async def get_model(request: Request, model: str) -> Response:
    """The model as JSON that can be PUT again."""
    monitor = monitor_of(request)
    return reply(monitor, json.loads(stored_model(monitor.replica.catalog, name_in_url(model)).document))


@routes.delete("/{model}", status_code=204)
async def delete_model(request: Request, model: str) -> None:
    """Remove a model. Its components keep their history."""
    monitor, name = monitor_of(request), name_in_url(model)
    await monitor.replica.follower.catch_up()
    stored_model(monitor.replica.catalog, name)
    await monitor.registrar.register({name: None}, from_api=True)
