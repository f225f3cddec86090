"""Routes for components, collectors, observations and imported history."""

from typing import Annotated

from fastapi import APIRouter, Request
from pydantic import RootModel

from faultwatch.api.messages import (
    JsonRoute,
    check_webhook,
    parse_body,
    parse_json,
    parse_record,
    parse_url_name,
    ready_monitor,
)
from faultwatch.api.openapi import request_body
from faultwatch.errors import TooLarge
from faultwatch.intake.batches import Batch, read_batch
from faultwatch.intake.importer import Importer, ImportReceiptJson
from faultwatch.intake.receipts import ReceiptJson
from faultwatch.questions.components import (
    ComponentReply,
    ComponentsReply,
    describe_component,
    list_components,
)
from faultwatch.questions.overview import CollectorsReply, collectors
from faultwatch_models.formats.document import Document
from faultwatch_models.schema.sections.fields import Section
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.observation import Observation
from faultwatch_models.values import Name, Record

router = APIRouter(prefix="/api/v1", route_class=JsonRoute)


class ObservationList(RootModel[list[Observation]]):
    pass


class Observations(RootModel[Observation | list[Observation]]):
    """One observation, or a list of them."""


class Histories(Record):
    components: Annotated[dict[Name, ImportedHistory], Section]


def _observations(body: bytes, limit: int) -> Batch | list[Observation]:
    data = parse_json(body)
    if not isinstance(data, list):
        return read_batch([data]) or [Document(data).parse(Observation)]
    if len(data) > limit:
        raise TooLarge(f"this is a list of {len(data)} observations", limit, "batch")
    return read_batch(data) or Document(data).parse(ObservationList).root


@router.post("/observations", openapi_extra=request_body(Observations))
async def post_observations(request: Request) -> ReceiptJson:
    """Store one observation, or a list. A bad entry refuses the whole list."""
    monitor = ready_monitor(request)
    found = await parse_body(request, lambda body: _observations(body, monitor.settings.limits.batch))
    return await monitor.intake.observe(found)


@router.get("/collectors")
async def list_collectors(request: Request) -> CollectorsReply:
    """Each collector, and how its last run went."""
    return {"collectors": await collectors(ready_monitor(request))}


@router.post("/collectors/{name:path}/webhook")
async def post_webhook(request: Request, name: str) -> ReceiptJson:
    """Hand a notification, such as Alertmanager's, to a collector of the config file."""
    monitor = ready_monitor(request)
    receiver = monitor.collectors.receiver(parse_url_name(name))
    return await receiver.receive(await parse_body(request, check_webhook))


@router.post("/history", openapi_extra=request_body(Histories))
async def post_history(request: Request) -> ImportReceiptJson:
    """Add outage history from elsewhere. Adding the same again changes nothing."""
    monitor, histories = ready_monitor(request), await parse_record(request, Histories)
    return await Importer(monitor.replica.follower, monitor.intake).add_history(histories.components)


@router.get("/components")
async def get_components(request: Request) -> ComponentsReply:
    """Every component that is observed or that a model names, worst first."""
    return {"components": await list_components(ready_monitor(request).replica)}


@router.get("/components/{name:path}")
async def get_component(request: Request, name: str) -> ComponentReply:
    """A component's status, sources, history and estimated rates."""
    return await describe_component(ready_monitor(request).replica, parse_url_name(name))


@router.delete("/components/{name:path}", status_code=204)
async def delete_component(request: Request, name: str, source: str | None = None) -> None:
    """Forget a retired component with its history; or withdraw what one source says, keeping the history."""
    await ready_monitor(request).intake.forget(
        parse_url_name(name), None if source is None else parse_url_name(source)
    )
