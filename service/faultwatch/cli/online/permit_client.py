"""The permit routes as a command uses them: with short timeouts, retries, and a wait for its turn."""

import random
import time
from contextlib import suppress
from http import HTTPStatus
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from faultwatch.cli.client import ApiError, Reply, UnavailableError, path_segment, request_api
from faultwatch.cli.online.child_process import SignalRelay
from faultwatch.cli.printing.permits import notify
from faultwatch_models import FaultwatchError

if TYPE_CHECKING:
    from faultwatch.permits import PermitReply, RefusalJson

_TIMEOUT = 10
_ATTEMPTS = 4
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 3.0


class RefusedError(FaultwatchError):
    """The service said no to a permit, or to its renewal."""

    def __init__(self, message: str, reply: "RefusalJson") -> None:
        super().__init__(message)
        self.reply = reply


class SignalledError(Exception):
    """A signal came before the command had started."""

    def __init__(self, number: int) -> None:
        self.number = number


class PermitRequest(NamedTuple):
    components: list[str]
    duration: float
    max_level: str
    holder: str
    detail: str | None


class Grant(NamedTuple):
    permit: "PermitReply"
    asked_at: float
    """On the monotonic clock. The permit lasts for at least its duration from then."""


def _pause(attempt: int) -> float:
    """Exponential backoff, with jitter so that callers who were refused together do not return together."""
    return min(_FIRST_PAUSE * 2.0 ** min(attempt, 10), _LONGEST_PAUSE) * random.uniform(0.5, 1)


def _request(url: str, method: str, path: str, body: Any = None, timeout: float = _TIMEOUT) -> Reply:
    try:
        return request_api(url, method, f"/permits{path}", body, timeout=timeout)
    except ApiError as error:
        if error.status == HTTPStatus.CONFLICT:
            raise RefusedError(error.reply["detail"], cast("RefusalJson", error.reply)) from None
        if error.status == HTTPStatus.SERVICE_UNAVAILABLE:
            raise UnavailableError(str(error)) from None
        raise


def renew(url: str, permit_id: str, duration: float, timeout: float = _TIMEOUT) -> Grant:
    asked_at, path = time.monotonic(), f"/{path_segment(permit_id)}/renew"
    return Grant(_request(url, "POST", path, {"duration": duration}, timeout).body, asked_at)


def read(url: str, permit_id: str, timeout: float) -> "PermitReply":
    """An open permit. The ingest token may not GET, so this asks for a renewal that adds no time."""
    return renew(url, permit_id, 0.001, timeout).permit


def release(url: str, permit_id: str, *, stop_awaiting: bool = False) -> None:
    path = f"/{path_segment(permit_id)}{'/awaiting' if stop_awaiting else ''}"
    for attempt in range(1, _ATTEMPTS):
        with suppress(UnavailableError):
            _request(url, "DELETE", path)
            return
        time.sleep(_pause(attempt))
    _request(url, "DELETE", path)


class Applicant:
    """Asks for one permit until it is granted. Every attempt has the same holder, so only one is opened."""

    def __init__(self, url: str, request: PermitRequest, *, in_full: bool) -> None:
        """With `in_full`, a permit that the holder has already is renewed, since it may be about to end."""
        self._url, self._request, self._in_full = url, request, in_full
        self._unanswered = False
        self.permit_id: str | None = None

    def _ask(self) -> Grant:
        asked_at = time.monotonic()
        try:
            reply = _request(self._url, "POST", "", self._request._asdict())
        except UnavailableError as error:
            self._unanswered |= error.sent
            raise
        except RefusedError as refusal:
            # A replica that is in doubt may not know of the holder's permit.
            self._unanswered &= bool(refusal.reply.get("doubts"))
            raise
        self._unanswered, self.permit_id = False, reply.body["id"]
        if self._in_full and reply.status != HTTPStatus.CREATED:
            return renew(self._url, reply.body["id"], self._request.duration)
        return Grant(reply.body, asked_at)

    def acquire(self, wait: float, signals: SignalRelay) -> Grant:
        try:
            return self._wait_for_turn(wait, signals)
        finally:
            if self._unanswered:
                notify(
                    f"warning: a request got no answer, so {self._request.holder} may hold a permit "
                    "until it expires; see `faultwatch permits list`"
                )

    def _wait_for_turn(self, wait: float, signals: SignalRelay) -> Grant:
        deadline, attempt, failures, said = time.monotonic() + wait, 0, 0, None
        while not signals.received:
            try:
                return self._ask()
            except RefusedError as refusal:
                failures, left = 0, deadline - time.monotonic()
                if left <= 0 or not refusal.reply.get("retry"):
                    raise
                reason, pause = str(refusal), min(_pause(attempt), left)
            except UnavailableError as error:
                failures += 1
                if failures >= _ATTEMPTS and time.monotonic() >= deadline:
                    raise
                reason, pause = str(error), _pause(attempt)
            if reason != said:
                notify(f"waiting: {reason}")
            said, attempt = reason, attempt + 1
            signals.sleep(pause)
        raise SignalledError(signals.received)
