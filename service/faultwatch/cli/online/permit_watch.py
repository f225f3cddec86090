"""Renews a permit while its command runs, and reports what makes the work unsafe."""

import time
from http import HTTPStatus
from typing import TYPE_CHECKING, NamedTuple

from faultwatch.cli.client import ApiError
from faultwatch.cli.online import permit_client
from faultwatch.cli.online.child_process import Child
from faultwatch.cli.online.permit_client import Grant, RefusedError
from faultwatch.cli.printing.permits import describe_risk, describe_unmodelled, notify
from faultwatch.doubts import doubt_sentences
from faultwatch_models import FaultwatchError
from faultwatch_models.formatting import format_names

if TYPE_CHECKING:
    from faultwatch.permits import PermitReply

BLIND_TOLERANCE = 15.0
"""Seconds for which a service may be away or in doubt before that aborts the command."""

_LONGEST_INTERVAL = 2.0
_RENEWAL_MARGIN = 60.0
_TIMEOUT = 5.0


class Trouble(NamedTuple):
    message: str
    certain: bool
    """False if the risk is only unknown."""


def _troubles_of(permit: "PermitReply") -> list[Trouble]:
    troubles = [Trouble(sentence, certain=False) for sentence in doubt_sentences(permit)]
    if permit["worsened"]:
        troubles.append(Trouble(describe_risk(permit, permit["worsened"]), certain=True))
    elif trees := permit["worsened_if_down"]:
        message = f"if the stale inputs are down, {describe_risk(permit, trees)}"
        troubles.append(Trouble(message, certain=False))
    return troubles


def _remarks_on(permit: "PermitReply") -> list[str]:
    """What the holder should know, and is no reason to abort."""
    remarks = [describe_unmodelled(permit)] if permit["unmodelled"] else []
    if permit["stale_inputs"]:
        remarks.append(f"no fresh observation of {format_names(permit['stale_inputs'])}")
    if already := [each for each in permit["over_limit"] if each not in permit["worsened"]]:
        remarks.append(f"{describe_risk(permit, already)}, as it was at the grant")
    return remarks


class Watch:
    def __init__(self, url: str, grant: Grant, duration: float) -> None:
        self._url, self._id, self._duration = url, grant.permit["id"], duration
        self._ends_at = grant.asked_at + duration
        self._remarks: list[str] = []
        self._remark_on(grant.permit)

    def _remark_on(self, permit: "PermitReply") -> None:
        remarks = _remarks_on(permit)
        for remark in remarks:
            if remark not in self._remarks:
                notify(f"warning: {remark}")
        self._remarks = remarks

    def _renew_if_due(self) -> list[Trouble]:
        # Not sooner, or work that will end in time could be refused for what is scheduled after it.
        if self._ends_at - time.monotonic() > min(self._duration / 2, _RENEWAL_MARGIN):
            return []
        try:
            grant = permit_client.renew(self._url, self._id, self._duration, _TIMEOUT)
        except RefusedError as refusal:
            message = f"the permit was not renewed: {refusal}"
            return [Trouble(message, certain=not refusal.reply.get("doubts"))]
        self._ends_at = grant.asked_at + self._duration
        return []

    def _check(self) -> list[Trouble]:
        troubles: list[Trouble] = []
        try:
            troubles += self._renew_if_due()
            permit = permit_client.read(self._url, self._id, _TIMEOUT)
            self._remark_on(permit)
            return troubles + _troubles_of(permit)
        except FaultwatchError as error:
            if isinstance(error, RefusedError) and not error.reply.get("retry"):
                return [Trouble(f"the command runs with no permit: {error}", certain=True)]
            if isinstance(error, ApiError) and error.status == HTTPStatus.NOT_FOUND:
                return [Trouble("the command runs with no permit: the service has lost it", certain=True)]
            if time.monotonic() >= self._ends_at:
                troubles.append(Trouble("the permit could not be renewed in time", certain=True))
            return [*troubles, Trouble(f"the risk is not known: {error}", certain=False)]

    def follow(self, child: Child, *, abort_on_risk: bool) -> int:
        """Returns the command's exit code, once it has ended."""
        said: list[Trouble] = []
        last_clear = time.monotonic()
        while (code := child.wait(min(self._duration / 8, _LONGEST_INTERVAL))) is None:
            troubles = self._check()
            for trouble in troubles:
                if trouble not in said:
                    notify(f"warning: {trouble.message}")
            if not troubles:
                last_clear = time.monotonic()
                if said:
                    notify("The permit holds again, and the risk is within its limit.")
            said = troubles
            unsafe = any(each.certain for each in troubles) or time.monotonic() - last_clear > BLIND_TOLERANCE
            if unsafe and abort_on_risk and not child.aborted and child.wait(0) is None:
                notify("aborting: the command is sent SIGTERM, because of --abort-on-risk")
                child.abort()
        return code
