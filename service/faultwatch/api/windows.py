"""Routes for maintenance windows."""

from fastapi import APIRouter, Request

from faultwatch.api.messages import JsonRoute, parse_record, parse_url_name, ready_monitor
from faultwatch.api.openapi import request_body
from faultwatch.intake.windows import OneOffWindow, remove_window
from faultwatch.questions.windows import WindowReply, WindowsReply, schedule_window, windows

router = APIRouter(prefix="/api/v1/windows", route_class=JsonRoute)


@router.get("")
async def get_windows(request: Request) -> WindowsReply:
    """All open and coming maintenance, from every source, and the outages that it will bring."""
    return await windows(ready_monitor(request))


@router.post("", status_code=201, openapi_extra=request_body(OneOffWindow))
async def post_window(request: Request) -> WindowReply:
    """Schedule a one-off window, or move the one of the same name. The reply warns of any outage."""
    monitor, window = ready_monitor(request), await parse_record(request, OneOffWindow)
    return await schedule_window(monitor, window)


@router.delete("/{name:path}", status_code=204)
async def delete_window(request: Request, name: str) -> None:
    """Cancel a one-off window, or end it early."""
    monitor = ready_monitor(request)
    await remove_window(monitor.intake, monitor.replica, parse_url_name(name))
