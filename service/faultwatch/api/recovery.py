"""The route by which a person decides how to go on after the store has lost data."""

from fastapi import APIRouter, Request

from faultwatch.api.messages import JsonRoute, ready_monitor
from faultwatch.live.state.recovery import Decision, RecoveryReply, recover

router = APIRouter(prefix="/api/v1", route_class=JsonRoute)


@router.post("/recover")
async def post_recover(request: Request, decision: Decision) -> RecoveryReply:
    """After a loss of data, `keep` what this replica remembers, or `accept` the store as it is."""
    return await recover(ready_monitor(request).replica.follower, decision)
