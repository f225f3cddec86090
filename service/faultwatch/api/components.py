"""Routes for components, and for what is said of them."""

from typing import Annotated

from fastapi import APIRouter, Request, Response
from pydantic import RootModel

from faultwatch.api.exchange import (
    monitor_of,
    name_in_url,
    parse_json,
    read_as,
    read_body,
    read_record,
    reply,
    takes,
)
from faultwatch.errors import TooLarge
from faultwatch.questions.components import describe_component, list_components
from faultwatch_models.formats.document import Document
from faultwatch_models.schema.model import Section
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.observation import Observation
from faultwatch_models.values import Name, Record

routes = APIRouter(prefix="/api/v1")


class ObservationList(RootModel[list[Observation]]):
    pass


class Observations(RootModel[Observation | list[Observation]]):
    """One observation, or a list of them."""


class Histories(Record):
    components: Annotated[dict[Name, ImportedHistory], Section]


def _observations(body: bytes, most: int) -> list[Observation]:
    data = parse_json(body)
    if not isinstance(data, list):
        return [Document(data).parse(Observation)]
    if len(data) > most:
        raise TooLarge(f"this is a list of {len(data)} observations", most, "batch")
    return Document(data).parse(ObservationList).root


@routes.post("/observations", openapi_extra=takes(Observations))
async def post_observations(request: Request) -> Response:
    """Store one observation, or a list. A bad entry refuses the whole list."""
    monitor = monitor_of(request)
    found = await read_as(request, lambda body: _observations(body, monitor.settings.limits.batch))
    return reply(monitor, await monitor.intake.observe(found))


@routes.post("/collectors/{name:path}/webhook")
async def post_webhook(request: Request, name: str) -> Response:
    """Hand a notification, such as Alertmanager's, to a collector of the config file."""
    monitor = monitor_of(request)
    receiver = monitor.collecting.receiver(name_in_url(name))
    return reply(monitor, await receiver.receive(await read_body(request)))


@routes.post("/history", openapi_extra=takes(Histories))
async def post_history(request: Request) -> Response:
    """Add outage history from elsewhere. Adding the same again changes nothing."""
    monitor = monitor_of(request)
    return reply(
        monitor, await monitor.intake.add_history((await read_record(request, Histories)).components)
    )


@routes.get("/components")
async def get_components(request: Request) -> Response:
    """Every component that is observed or that a model names, worst first."""
    monitor = monitor_of(request)
    return reply(monitor, {"components": await list_components(monitor.replica)})


@routes.get("/components/{name:path}")
async def get_component(request: Request, name: str) -> Response:
    """A component's status, sources, history and estimated rates."""
    monitor = monitor_of(request)
    return reply(monitor, await describe_component(monitor.replica, name_in_url(name)))


@routes.delete("/components/{name:path}", status_code=204)
async def delete_component(request: Request, name: str, source: str | None = None) -> None:
    """Forget a retired component with its history; or withdraw what one source says, keeping the history."""
    await monitor_of(request).intake.forget(
        name_in_url(name), None if source is None else name_in_url(source)
    )
