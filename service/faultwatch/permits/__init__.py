"""Permits: leave to take components out, given only while every tree stays within a level.

A host that runs nothing but what is down can be had for repair too. If a model renames or drops a permit's
component, the trees that had it give no other permit until that one ends; if such a tree has gone too, nor
does any tree of its model. If the model has gone, the permit can only say so. Discovered components are
exempt, since the tree shows whether a successor is up.

A holder that asks again for longer, or over a minute later, renews its permit. In a reply, `over_limit`
lists the trees that are above the limit, and `worsened` those of them that are worse than at the grant.
"""

from faultwatch.permits.answers import describe_permit, list_permits
from faultwatch.permits.granting import renew_permit, request_permit
from faultwatch.permits.replies import PermitReply, PermitsReply, RefusalJson, Refused

__all__ = [
    "PermitReply",
    "PermitsReply",
    "RefusalJson",
    "Refused",
    "describe_permit",
    "list_permits",
    "renew_permit",
    "request_permit",
]
