"""The route for incidents."""

from fastapi import APIRouter, Request

from faultwatch.api.messages import JsonRoute, ready_monitor
from faultwatch.questions.incidents import IncidentsReply, incidents
from faultwatch_models.values import PositiveDuration

router = APIRouter(prefix="/api/v1/incidents", route_class=JsonRoute)


@router.get("")
async def get_incidents(
    request: Request, last: PositiveDuration | None = None, leave_alone: bool = False
) -> IncidentsReply:
    """Each cause with its symptoms and trees, worst first. `last` adds ended ones, timelines and cost.

    `leave_alone` adds to the worst what must not be touched.
    """
    return await incidents(ready_monitor(request), last, leave_alone=leave_alone)
