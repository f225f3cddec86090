"""Routes for permits."""

from typing import Any

from fastapi import APIRouter, Request, Response

from faultwatch.api.messages import JsonRoute, parse_record, parse_url_name, ready_monitor
from faultwatch.api.openapi import request_body
from faultwatch.intake.permits import PermitRequest, Renewal
from faultwatch.permits import (
    PermitReply,
    PermitsReply,
    describe_permit,
    list_permits,
    renew_permit,
    request_permit,
)

router = APIRouter(prefix="/api/v1/permits", route_class=JsonRoute)

_REFUSED: dict[int | str, dict[str, Any]] = {409: {"description": "Refused"}}


@router.get("")
async def get_permits(request: Request) -> PermitsReply:
    """The open permits, and ended ones whose components have yet to be seen up."""
    return await list_permits(ready_monitor(request))


@router.post(
    "",
    status_code=201,
    openapi_extra=request_body(PermitRequest),
    responses={200: {"description": "The permit that this holder already has"}, **_REFUSED},
)
async def post_permit(request: Request, response: Response) -> PermitReply:
    """Check that components can be taken out and, in the same step, open their window."""
    monitor, asked = ready_monitor(request), await parse_record(request, PermitRequest)
    permit, is_new = await request_permit(monitor, asked)
    response.status_code = 201 if is_new else 200
    return permit


@router.get("/{id}")
async def get_permit(request: Request, id: str) -> PermitReply:
    """A permit, with the present levels of the trees that it touches."""
    return await describe_permit(ready_monitor(request), parse_url_name(id))


@router.post("/{id}/renew", openapi_extra=request_body(Renewal), responses=_REFUSED)
async def post_renewal(request: Request, id: str) -> PermitReply:
    """Make an open permit last for a duration from now. The added time is checked as for a new one."""
    monitor, renewal = ready_monitor(request), await parse_record(request, Renewal)
    return await renew_permit(monitor, parse_url_name(id), renewal)


@router.delete("/{id}", status_code=204)
async def delete_permit(request: Request, id: str) -> None:
    """Release a permit. Its components count as out until they are seen up."""
    await ready_monitor(request).permits.release(parse_url_name(id))


@router.delete("/{id}/awaiting", status_code=204)
async def delete_awaiting(request: Request, id: str) -> None:
    """Release a permit, and stop waiting for its components to be seen up."""
    await ready_monitor(request).permits.stop_awaiting(parse_url_name(id))
