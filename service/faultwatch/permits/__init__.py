"""Permits: leave to take components out, given only while every tree stays within a level."""

from faultwatch.permits.answers import describe_permit, list_permits, listed_permits, permit_json
from faultwatch.permits.granting import renew_permit, request_permit
from faultwatch.permits.replies import PermitReply, PermitsReply, RefusalJson, Refused

__all__ = [
    "PermitReply",
    "PermitsReply",
    "RefusalJson",
    "Refused",
    "describe_permit",
    "list_permits",
    "listed_permits",
    "permit_json",
    "renew_permit",
    "request_permit",
]
