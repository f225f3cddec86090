"""Routes for maintenance windows."""

from fastapi import APIRouter, Request, Response

from faultwatch.api.exchange import ready_monitor, parse_url_name, parse_record, json_response, JsonResponse, JsonRoute
from faultwatch.api.openapi import request_body
from faultwatch.intake.windows import OneOffWindow, add_window, remove_window
from faultwatch.questions.windows import list_windows
from faultwatch.questions.windows import WindowsReply
from faultwatch.intake.windows import WindowReceiptJson

router = APIRouter(prefix="/api/v1/windows", route_class=JsonRoute)


@router.get("")
async def get_windows(request: Request) -> JsonResponse[WindowsReply]:
    """All open and coming maintenance, from every source."""
    monitor = ready_monitor(request)
    return json_response(monitor, {"windows": list_windows(monitor.replica)})


@router.post("", status_code=201, openapi_extra=request_body(OneOffWindow))
async def post_window(request: Request) -> JsonResponse[WindowReceiptJson]:
    """Schedule a one-off window, or move the one of the same name."""
    monitor, window = ready_monitor(request), await parse_record(request, OneOffWindow)
    return json_response(monitor, await add_window(monitor.intake, monitor.replica, window), 201)


@router.delete("/{name:path}", status_code=204)
async def delete_window(request: Request, name: str) -> None:
    """Cancel a one-off window, or end it early."""
    monitor = ready_monitor(request)
    await remove_window(monitor.intake, monitor.replica, parse_url_name(name))
